"""Networks against ONNX Runtime, their own inverse, and densities worked out by other means."""

import numpy as np
import onnxruntime
import pytest
from flow_support import random_samples
from onnx import numpy_helper
from scipy.stats import multivariate_normal, norm

from condflex.config.models import Flow
from condflex.flow.draws import Draws
from condflex.flow.export import check_export, export
from condflex.flow.model import Model
from condflex.flow.network import ContextFlow, RealNVP
from condflex.flow.samples import Samples
from condflex.flow.scaling import Baseline, Inputs

KINDS = ["paper", "deep", "context", "ellipsoid", "linear ellipsoid"]
SHAPES = [(1, 0), (1, 2), (2, 0), (3, 4), (6, 1)]
every_network = pytest.mark.parametrize(
    ("kind", "k", "m"), [(kind, *shape) for kind in KINDS for shape in SHAPES]
)


def shaken(kind, k, m):
    """A network with random weights, its model with an unused first output, and some samples."""
    draws, rng = Draws(k + m), np.random.default_rng(k + m)
    samples = random_samples(300, k, m)
    samples = Samples(samples.y, samples.context * 10.0 ** np.arange(m))
    if kind in ("paper", "deep"):
        flow = Flow(hidden_layers=2, scale_ceiling=0.8) if kind == "deep" else Flow()
        network = RealNVP(k, Inputs.where_needed(samples.context), flow, draws)
    else:
        baseline = Baseline.fit(samples[np.arange(200)], samples[np.arange(200, 300)])
        layers = [] if kind == "linear ellipsoid" else [8, 8]
        network = ContextFlow(baseline, layers, Flow(blocks=3 if kind == "context" else 0), draws)
    for parameter in network.parameters:
        parameter.value += rng.normal(0, 0.1, parameter.value.shape)
    name = "ellipsoid" if "ellipsoid" in kind else "flow"
    return network, export(network, [False] + [True] * k, samples.context, name), samples


def exact(network):
    """The network without the noise that it adds to what it learns from."""
    if isinstance(network, ContextFlow):
        network.baseline.jitter[:] = 0
    return network


@every_network
def test_the_network_onnxruntime_and_the_reader_agree(kind, k, m):
    network, model, samples = shaken(kind, k, m)
    context = 2 * samples.context  # also beyond what training saw
    latent = np.random.default_rng(1).normal(size=(len(context), k))
    session = onnxruntime.InferenceSession(model.proto.SerializeToString())
    feed = {"latent": latent.astype(np.float32), "context": context.astype(np.float32)}
    expected = np.pad(network.generate(latent, context), ((0, 0), (1, 0)))
    np.testing.assert_allclose(session.run(["y"], feed)[0], expected, atol=1e-4, rtol=1e-4)
    np.testing.assert_allclose(model.forward(latent, context), expected, atol=1e-4, rtol=1e-4)


@every_network
def test_inverse_undoes_forward(kind, k, m):
    _, model, samples = shaken(kind, k, m)
    latent = np.random.default_rng(1).normal(size=(300, k))
    y = model.forward(latent, samples.context)
    np.testing.assert_allclose(model.inverse(y, samples.context), latent, atol=1e-8)
    np.testing.assert_allclose(model.size_of(y, samples.context), (latent**2).sum(1), atol=1e-7)


@every_network
def test_likelihood_is_the_change_of_variables(kind, k, m):
    network, model, samples = shaken(kind, k, m)
    context, latent = samples.context[:5], np.random.default_rng(1).normal(size=(5, k))
    y = model.forward(latent, context)[:, 1:]
    steps = [model.forward(latent + 1e-7 * axis, context)[:, 1:] - y for axis in np.eye(k)]
    volume = np.linalg.slogdet(np.stack(steps, axis=1) / 1e-7)[1]
    expected = np.mean(volume - norm.logpdf(latent).sum(axis=1))
    found = network.loss(exact(network).prepare(Samples(y, context)))
    assert found == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(("k", "m"), SHAPES)
def test_an_ellipsoid_is_affine_with_a_normal_likelihood(k, m):
    network, model, samples = shaken("ellipsoid", k, m)
    centre, matrix = model.affine(samples.context[0])
    latent = np.random.default_rng(1).normal(size=(20, k))
    y = model.forward(latent, samples.context[0])
    far = model.forward(9 * latent, samples.context[0])
    np.testing.assert_allclose(far, centre + 9 * latent @ matrix.T, atol=1e-10)
    contexts = samples.context[[0] * 20]
    np.testing.assert_allclose(model.described(layers=[]).inverse(y, contexts), latent, atol=1e-7)
    density = multivariate_normal(centre[1:], matrix[1:] @ matrix[1:].T)
    found = network.loss(exact(network).prepare(Samples(y[:, 1:], contexts)))
    assert found == pytest.approx(-density.logpdf(y[:, 1:]).mean(), rel=1e-4)


@pytest.mark.parametrize("kind", ["paper", "context"])
@pytest.mark.parametrize("factor", [1.01, np.nan])
def test_the_export_check_notices_a_wrong_weight(kind, factor):
    network, model, samples = shaken(kind, 3, 4)
    last = model.proto.graph.initializer[-1]
    wrong = numpy_helper.to_array(last) * np.float32(factor)
    last.CopyFrom(numpy_helper.from_array(wrong, last.name))
    with pytest.raises(RuntimeError, match="differs from the trained network"):
        check_export(Model(model.proto, model.about), network, samples.context)


@pytest.mark.parametrize("kind", KINDS)
def test_the_latent_is_only_ever_multiplied_by_constant_matrices(kind):
    _, model, _ = shaken(kind, 3, 4)
    products = [node for node in model.nodes if node.op == "MatMul"]
    assert products
    assert all(node.inputs[1] in model.weights for node in products)


def test_features_of_order_one_reach_the_papers_flow_unchanged():
    context = np.random.default_rng(0).uniform(0, 1, (100, 4)) * [1, -1, 1e6, 1e-6]
    seen = Inputs.where_needed(context)(context)
    np.testing.assert_array_equal(seen[:, :2], context[:, :2])
    np.testing.assert_allclose(seen[:, 2:].std(axis=0), 1, rtol=1e-5)
