"""Fitting, saving and loading sets, and the package's public names."""

import re
import subprocess
import sys

import numpy as np
import onnxruntime
import pandas as pd
import pytest

import condflex
from condflex import CondflexError, fit_flow, flexibility_index, load_set, make_cube
from condflex.paths import workflow_root

ORIGIN, UNIT = np.array([5.0, -3e7]), np.array([1e-4, 2e3])
SMALL = {"blocks": 2, "hidden_units": 8, "batch_size": 256}


def draw(count, seed):
    """Normal, in awkward units, with a mean that follows the context."""
    latent = np.random.default_rng(seed).normal(size=(count, 3))
    y = ORIGIN + UNIT * (latent[:, :2] + [0, 2] * latent[:, 2:])
    return y, 1.7e9 + 50 * latent[:, 2]


@pytest.fixture(scope="module")
def flow():
    return fit_flow(*draw(6000, 0), max_epochs=40, **SMALL)


def test_index_matches_the_normal_distribution_in_any_units(flow):
    limit = ORIGIN[1] + UNIT[1] * (2 + 1.5)  # 1.5 deviations above the mean at this context
    result = flexibility_index(lambda y: y[1] - limit, flow, 1.7e9 + 50)
    assert result.delta == pytest.approx(1.5**2, rel=0.15)
    fresh = ORIGIN + UNIT * (np.random.default_rng(1).normal(size=(20_000, 2)) + np.array([0, 2]))
    assert result.contains(fresh).mean() == pytest.approx(result.coverage, abs=0.04)


def test_size_of_undoes_transform(flow):
    latent, context = np.random.default_rng(2).normal(size=(50, 2)), draw(50, 3)[1]
    sizes = flow.size_of(flow.transform(latent, context), context)
    assert sizes == pytest.approx((latent**2).sum(axis=1), rel=1e-6)


def test_a_cube_follows_a_flow(flow):
    cube, context = make_cube(flow, UNIT), 1.7e9 - 30
    corner = flow.transform([0, 0], context) + UNIT * [2, -3]
    assert cube.transform([2, -3], context) == pytest.approx(corner)
    assert cube.size_of(corner, context) == pytest.approx([3])


def test_saved_sets_load_and_run_as_onnx(flow, tmp_path):
    latent, context = np.array([[0.5, -1.0]], np.float32), np.array([[1.7e9]], np.float32)
    for sets, known in ((flow, context), (make_cube(ORIGIN, UNIT), context[:, :0])):
        sets.save(path := tmp_path / "new" / f"{sets.kind}.onnx")
        y = sets.transform(latent, known)
        assert (load_set(path).transform(latent, known) == y).all()
        assert load_set(path).size_of(y, known) == sets.size_of(y, known)
        session = onnxruntime.InferenceSession(path)
        outside = session.run(["y"], {"latent": latent, "context": known})[0]
        assert (np.abs(outside - y) <= 0.02 * UNIT).all()


def test_the_best_seed_on_the_validation_data_is_kept():
    y, held = (np.random.default_rng(seed).gamma(2.0, size=300) for seed in (0, 1))

    def fitted(**seeds):
        return fit_flow(y, validation_y=held, max_epochs=2, **SMALL, **seeds)

    def surprise(one):
        centre, ahead = one.transform([0, 1])[:, 0]  # in one dimension the flow is affine
        return np.mean(one.size_of(held)) / 2 + np.log(ahead - centre)

    each = [surprise(fitted(seed=seed)) for seed in range(4)]
    assert np.argmin(each) > 0
    assert surprise(fitted(seeds=4)) == min(each)


def test_tables_and_a_constant_context_are_taken():
    y = pd.DataFrame(draw(100, 0)[0], columns=["a", "b"])
    fitted = fit_flow(y, pd.Series(np.full(100, 7)), max_epochs=1)
    assert np.isfinite(fitted.size_of(y, 7)).all()


Y = np.random.default_rng(0).normal(size=(50, 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_flow(np.vstack([Y, [0, np.nan]])), r"y\[50, 1\] is nan"),
        (lambda: fit_flow(np.ma.masked_less(Y, 0)), "masked"),
        (lambda: fit_flow(Y * 1j), "complex"),
        (lambda: fit_flow([["a"]] * 50), "array of numbers"),
        (lambda: fit_flow(Y.T), "2 row"),
        (lambda: fit_flow(Y * [1, 0]), r"y\[:, 1\] is constant"),
        (lambda: fit_flow(Y * 1e40), "rescale"),
        (lambda: fit_flow(Y, Y[:9]), "context has 9 rows"),
        (lambda: fit_flow(Y, Y, validation_y=Y), "validation_context has 0 column"),
        (lambda: fit_flow(Y, Y, validation_context=Y), "without validation_y"),
        (lambda: fit_flow(Y, hidden_unit=3), "Did you mean 'hidden_units'"),
        (lambda: fit_flow(Y, seeds=0), "seeds: Input should be greater"),
        (lambda: fit_flow(Y, blocks=0), "blocks"),
        (lambda: make_cube(Y), "one point"),
        (lambda: make_cube([1, 2], [1, 0]), "deviations must be"),
        (lambda: make_cube([1, 2]).size_of([1, 2, 3]), "2 column"),
        (lambda: load_set(__file__), "cannot be read as ONNX"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(CondflexError, match=message):
        call()


def test_a_conditional_set_needs_one_context(flow):
    with pytest.raises(CondflexError, match="needs a context of 1"):
        flexibility_index(lambda y: y[0], flow)
    with pytest.raises(CondflexError, match="context has 2 rows"):
        flexibility_index(lambda y: y[0], flow, [1.0, 2.0])


def test_public_names_exist_and_cost_nothing_until_used():
    assert all(hasattr(condflex, name) for name in condflex.__all__)
    code = "import sys, condflex; assert not {'numpy', 'torch', 'onnx'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_manual_s_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (workflow_root() / "docs" / "python-api.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names)
    assert names["result"].status == "optimal"
