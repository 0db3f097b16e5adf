"""The bounds behind every proof hold at sampled points."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from solver_support import FEATURES, random_flow, run_onnx

from condflex.sets import expression as ex
from condflex.sets.compile import Images
from condflex.sets.tape import COS, EXP, LOG, MAXIMUM, POWER, SIN, TANH
from condflex.solve.kernels.bound import cover_violations, plane_above, plane_maximum
from condflex.solve.kernels.enclose import CENTRE, ERROR, HIGH, LOW, enclose, workspace
from condflex.solve.kernels.intervals import supporting_lines, tighten
from condflex.solve.kernels.point import evaluate, gradient, outputs_at

seeds = st.integers(0, 10**6)


def formulas(a, b, f):
    return [
        a * b - a**2 + 3,
        f.exp(0.5 * a - b) * abs(b),
        (a + b) ** 3 - b**4,
        f.maximum(a, b * b) - f.minimum(a * b, 0.3),
        (a * a + b * b) ** 0.5,
        (1 + a * a) ** 1.5 / (2 + b * b),
        a / (b - 7),
        2.0**a,
    ]


def formula_tape():
    recorder = ex.Recorder(2)
    return recorder.finish(formulas(*recorder.inputs, ex)).tape


def curves_tape():
    """Every further operator, on both sides of each change of curvature."""
    recorder = ex.Recorder(2)
    a, b = recorder.inputs
    smooth = [(3 * a - b).apply(op) for op in (TANH, SIN, COS)]
    powers = [(a + b).apply(POWER, exponent) for exponent in (3.0, 4.0, 5.0)]
    powers += [(a + side).apply(POWER, e) for side in (-5, 5) for e in (-1.0, -2.0, -3.0)]
    largest = recorder.add(MAXIMUM, [(recorder.node(v), 1.0) for v in (a * b, smooth[1] - a)])
    return recorder.finish([*smooth, *powers, (a + 5).apply(LOG), largest]).tape


def random_tape(rng):
    if (kind := rng.uniform()) < 0.6:
        return formula_tape() if kind < 0.3 else curves_tape()
    model = random_flow(rng, int(rng.integers(1, 6)), blocks=int(rng.integers(1, 6)))
    return Images(model, lower=0.0).at(rng.normal(size=FEATURES)).tape


def random_box(rng, k):
    middle, half = rng.uniform(-2, 2, k), 10 ** rng.uniform(-7, 0.4, k)
    half = np.full(k, half[0]) if rng.uniform() < 0.5 else half
    share = np.vstack([rng.uniform(-1, 1, (300, k)), rng.choice([-1.0, 1.0], (50, k))])
    lower, upper = middle - half, middle + half
    return lower, upper, np.clip(middle + half * share, lower, upper)


@given(seeds)
def test_a_tape_equals_its_onnx_graph(seed):
    rng = np.random.default_rng(seed)
    model, context = random_flow(rng, int(rng.integers(1, 6))), rng.normal(size=FEATURES)
    latent = rng.normal(size=(50, model.dimensions))
    found = outputs_at(Images(model).at(context).tape, latent)
    np.testing.assert_allclose(found, run_onnx(model, latent, context), atol=2e-6)


def test_a_recorded_formula_equals_numpy():
    points = np.random.default_rng(0).uniform(-3, 3, (200, 2))
    expected = np.transpose(formulas(*points.T, np))
    np.testing.assert_allclose(outputs_at(formula_tape(), points), expected, atol=1e-11)


@given(seeds)
def test_gradients_match_finite_differences(seed):
    rng = np.random.default_rng(seed)
    tape = random_tape(rng)
    point, (value, slope, pull) = rng.normal(size=tape.inputs), np.zeros((3, len(tape.op)))
    step = 1e-7 * np.eye(tape.inputs)
    expected = (outputs_at(tape, point + step) - outputs_at(tape, point - step)) / 2e-7
    evaluate(tape, point, value, slope)
    for j, output in enumerate(tape.outputs):
        gradient(tape, output, value, slope, pull)
        np.testing.assert_allclose(pull[: tape.inputs], expected[:, j], rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("seed", range(150))
def test_enclosures_contain_sampled_values(seed):
    rng = np.random.default_rng(seed)
    tape = random_tape(rng)
    k, (node, form), pull = tape.inputs, workspace(tape), np.zeros(len(tape.op))
    lower, upper, points = random_box(rng, k)
    assert enclose(tape, lower, upper, node, form)
    values = outputs_at(tape._replace(outputs=np.arange(len(tape.op))), points)
    assert np.all((node[:, LOW] <= values) & (values <= node[:, HIGH]))
    affine = node[:, CENTRE] + (2 * points - upper - lower) / (upper - lower) @ form[:, :k].T
    assert np.all(np.abs(values - affine) <= node[:, ERROR] + np.abs(form[:, k:]).sum(axis=1))
    for output in range(k, len(tape.op)):
        constant = plane_above(tape, output, node, pull)
        assert np.all(values[:, output] <= constant + points @ pull[:k])


def test_the_slack_of_a_smooth_bound_falls_with_the_square_of_the_box():
    tape = formula_tape()
    (node, form), pull, slack = workspace(tape), np.zeros(len(tape.op)), []
    middle = np.array([0.7, -1.1])
    for half in (1e-2, 1e-3):
        enclose(tape, middle - half, middle + half, node, form)
        bounds = [plane_above(tape, j, node, pull) + pull[:2] @ middle for j in tape.outputs]
        slack.append(bounds - outputs_at(tape, middle[None])[0])
    assert np.all(slack[1] <= slack[0] / 50 + 1e-9)


def test_a_pole_is_not_enclosed():
    recorder = ex.Recorder(1)
    tape = recorder.finish([1 / recorder.inputs[0]]).tape
    assert not enclose(tape, np.array([-1.0]), np.array([1.0]), *workspace(tape))


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_over_box_and_ball_is_true_and_tight(seed):
    rng = np.random.default_rng(seed)
    k = int(rng.integers(1, 6))
    inside, slope = rng.normal(size=k), rng.normal(size=k) * (rng.uniform(size=k) < 0.9)
    lower, upper = inside - rng.uniform(0, 2, k), inside + rng.uniform(0, 2, k)
    square, summit = inside @ inside * rng.uniform(1, 1.5), np.zeros(k)
    bound, multiplier = plane_maximum(slope, lower, upper, square, summit)
    best = minimize(
        lambda t: -slope @ t,
        inside,
        bounds=list(zip(lower, upper, strict=True)),
        constraints={"type": "ineq", "fun": lambda t: square - t @ t},
        tol=1e-10,
    )
    assert -best.fun - 1e-6 <= bound <= -best.fun + 1e-2

    points = np.vstack([rng.uniform(lower, upper, (3000, k)), best.x * (1 - 1e-7) + 1e-7 * inside])
    suspects = points[((points**2).sum(axis=1) <= square) & (points @ slope > bound - 0.5)]
    keep_low, keep_high = np.full(k, np.inf), np.full(k, -np.inf)
    cover_violations(slope, multiplier, summit, 0.5, keep_low, keep_high)
    assert len(suspects) > 0
    assert np.all((keep_low <= suspects) & (suspects <= keep_high))


CURVES = [(op, 1.0) for op in (EXP, LOG, TANH, SIN, COS)]
CURVES += [(POWER, exponent) for exponent in (2.0, 3.0, -1.0, -2.0, 0.5, 1.84, -0.3)]


@pytest.mark.parametrize(("op", "exponent"), CURVES)
def test_lines_and_ranges_hold_on_any_scale(op, exponent):
    rng, recorder = np.random.default_rng(op), ex.Recorder(1)
    tape = recorder.finish([recorder.inputs[0].apply(op, exponent)]).tape
    plain = {EXP: np.exp, LOG: np.log, TANH: np.tanh, SIN: np.sin, COS: np.cos}
    for _ in range(150):
        low, high = np.sort(rng.choice([-1, 0, 1, 1], 2) * 10 ** rng.uniform(-9, 2.5, 2))
        u = np.linspace(low, high, 400)
        with np.errstate(all="ignore"):
            values = plain.get(op, lambda base: base**exponent)(u)
        u, values = u[np.isfinite(values)], values[np.isfinite(values)]
        if not len(u):
            continue
        for slope, under, over in supporting_lines(op, exponent, low, high, rng.choice(u, 3)):
            with np.errstate(invalid="ignore"):
                assert not ((values - slope * u < under) | (values - slope * u > over)).any()
        least, most = np.sort(rng.choice(values, 2))
        rounding = 1e-15 * np.abs([least, most]) + 1e-323  # of `values` themselves
        lows, highs = np.array([low, least - rounding[0]]), np.array([high, most + rounding[1]])
        assert tighten(tape, lows, highs)
        kept = u[(least <= values) & (values <= most)]
        assert lows[0] <= kept.min()
        assert kept.max() <= highs[0]
