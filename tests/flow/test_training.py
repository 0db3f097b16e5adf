from functools import partial

import numpy as np
import pytest
from flow_support import quick_config, random_samples

from condflex import fit_flow
from condflex.config.models import Flow, Training
from condflex.errors import CondflexError
from condflex.flow.learn import learn
from condflex.flow.network import RealNVP
from condflex.flow.samples import Samples
from condflex.flow.scaling import Inputs
from condflex.flow.train import train

FITTING, VALIDATION = random_samples(600, 2, 2), random_samples(200, 2, 2, seed=1)


def learned(variant, fitting=FITTING, validation=VALIDATION, **training):
    recipe = quick_config(variants={variant: {"training": training}}).recipe(variant)
    return learn(fitting, validation, recipe, [True] * fitting.y.shape[1])


def graph(model):
    return model.proto.graph.SerializeToString()


def parts(samples):
    held = np.arange(len(samples.y)) % 5 == 0
    return samples[~held], samples[held]


@pytest.mark.parametrize("variant", ["nf", "nf_rich", "ellipsoid"])
def test_the_seed_alone_decides_the_model(variant):
    first = learned(variant, seed=3)
    assert graph(learned(variant, seed=3)) == graph(first) != graph(learned(variant, seed=4))


def test_the_best_seed_is_judged_on_the_validation_data():
    elsewhere = Samples(VALIDATION.y + np.array([0.3, -0.3]), VALIDATION.context)
    singles = [learned("nf", validation=elsewhere, seed=seed) for seed in range(5)]
    best = min(singles, key=lambda model: min(model.about.validation_loss))
    assert best is not min(singles, key=lambda model: min(model.about.train_loss))
    chosen = learned("nf", validation=elsewhere, seeds=5)
    assert (chosen.about.seed, graph(chosen)) == (best.about.seed, graph(best))


def test_training_stops_when_idle_and_returns_to_its_best_epoch():
    training = Training(stop_patience=4, stop_gain=0, learning_rate=0.05)
    run = train(
        partial(RealNVP, 2, Inputs.where_needed(FITTING.context), Flow()),
        FITTING,
        VALIDATION,
        training,
    )
    assert np.argmin(run.validation_loss) == len(run.validation_loss) - 5
    assert run.network.loss(run.network.prepare(VALIDATION)) == min(run.validation_loss)


@pytest.mark.parametrize(("dimensions", "epochs"), [(3, 4), (30, 3)])
def test_a_large_covariance_must_gain_more_to_go_on(dimensions, epochs):
    samples = random_samples(600, dimensions, 2)

    def losses(gain):
        rule = {"stop_gain": gain, "stop_patience": 2, "max_epochs": 4}
        return learned("ellipsoid", samples, samples, **rule).about.validation_loss

    first, _, third, _ = losses(0)
    assert len(losses((first - third) / 2)) == epochs


def test_divergence_names_the_setting():
    with pytest.raises(CondflexError, match="learning_rate"):
        learned("nf", learning_rate=1e30)


def test_the_ellipsoid_recovers_a_centre_and_correlation_that_follow_the_context():
    def truth(c):
        return np.array([c, c**2]), 0.05 * np.array([[1.0, 0.0], [0.9 * c, 0.6]])

    rng = np.random.default_rng(0)
    context = rng.uniform(-1, 1, (6000, 1))
    y = np.array([a + b @ rng.normal(size=2) for a, b in map(truth, context[:, 0])])
    model = learned("ellipsoid", *parts(Samples(y, context)), max_epochs=60)
    for c in (-0.7, 0.0, 0.7):
        (centre, matrix), (mean, root) = model.affine(np.array([c])), truth(c)
        np.testing.assert_allclose(centre, mean, atol=0.02)
        np.testing.assert_allclose(matrix @ matrix.T, root @ root.T, atol=0.2 * 0.05**2)


@pytest.mark.parametrize("variant", ["nf_rich", "ellipsoid"])
def test_tied_and_constant_outputs_give_a_thin_set_that_holds_them(variant):
    base = random_samples(2000, 2, 2)
    nearly = base.y[:, 0] + 1e-4 * np.random.default_rng(1).normal(size=2000)
    y = np.column_stack([base.y, base.y[:, 0], nearly, np.full(2000, 0.3)])
    fitting, validation = parts(Samples(y, base.context))
    model = learned(variant, fitting, validation, max_epochs=15)
    assert 1 < model.size_of(validation.y, validation.context).mean() < 5
    drawn = model.forward(np.random.default_rng(2).normal(size=(400, 5)), validation.context)
    assert np.std(drawn[:, 0] - drawn[:, 2]) < 0.05 * np.std(drawn[:, 0])
    np.testing.assert_allclose(drawn[:, 4], 0.3, atol=1e-3)


def test_a_few_faulty_readings_do_not_widen_the_sets():
    rng = np.random.default_rng(0)
    y = rng.normal(0.5, 0.01, (2000, 1))
    y[::199] = 0.0
    samples = Samples(y, np.zeros((2000, 0)))
    model = learned("ellipsoid", *parts(samples), max_epochs=60, learning_rate=0.02)
    assert y.std() > 0.03
    assert abs(model.affine(np.zeros(0))[1].item()) == pytest.approx(0.01, rel=0.2)


@pytest.mark.parametrize("variant", ["nf", "nf_rich", "ellipsoid"])
def test_the_unit_of_a_feature_changes_nothing(variant):
    def loss(unit, zero):
        both = (Samples(s.y, unit * (s.context + zero)) for s in (FITTING, VALIDATION))
        return learned(variant, *both, max_epochs=10).about.validation_loss[-1]

    assert loss(1e9, 3) == pytest.approx(loss(1e-6, 0), abs=0.01)
    assert loss(1e9, 3) == pytest.approx(loss(1e3, 100), abs=0.01)


@pytest.mark.parametrize(("learning_rate", "stalls"), [(1e-9, True), (0.02, False)])
def test_a_training_that_ends_far_worse_than_a_regression_is_told(caplog, learning_rate, stalls):
    rng = np.random.default_rng(0)
    context = rng.uniform(size=600)
    y = context + 0.02 * rng.normal(size=600)
    fit_flow(y, context, blocks=2, learning_rate=learning_rate, batch_size=128, stop_patience=8)
    assert ("Training stalled" in caplog.text) == stalls
