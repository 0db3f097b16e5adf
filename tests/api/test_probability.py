"""The two bounds on the probability hold closed forms and large samples between them."""

import doctest

import numpy as np
import pytest
from scipy.special import chndtr, ndtr

import condflex.api.fit
import condflex.api.index
import condflex.api.result
import condflex.api.sets
from condflex import CondflexError, fit_flow, flexibility_index, make_cube, make_ellipsoid
from condflex.experiments.coverage import in_region
from condflex.experiments.examples import himmelblau, moons
from condflex.experiments.textbook import linear_exchangers
from condflex.sets.tape import affine
from condflex.solve.kernels.normal import SUPPORT, exceedances

PLANE = make_ellipsoid([0, 0], 1)

# name: g, options, and the probability for a standard normal y in the plane
EXACT = {
    "half plane": (lambda y: 3 * y[0] + 4 * y[1] - 5, {}, ndtr(1)),
    "quadrant": (lambda y: y - [1, 2], {}, ndtr(1) * ndtr(2)),
    "disc off centre": (lambda y: (y[0] - 1) ** 2 + y[1] ** 2 - 4, {}, chndtr(4, 2, 1)),
    "without the centre": (lambda y: 1 - y @ y, {}, np.exp(-0.5)),
    "domain": (lambda y: np.sqrt(y[0] + 1) - 9, {}, ndtr(1)),
    "design": (lambda x, y: y[0] - x[0], {"bounds": [(1, 1)]}, ndtr(1)),
    "recourse": (lambda x, y, z: abs(y[0] - z[0]) - 1, {"recourse": [(0, 1)]}, ndtr(2) - ndtr(-1)),
    "equality": (
        None,
        {"recourse": [(0, 1)], "equalities": lambda x, y, z: np.exp(z[0]) - 2 - y[0]},
        ndtr(np.e - 2) - ndtr(-1),
    ),
}


@pytest.mark.parametrize("name", EXACT)
def test_closed_forms(name):
    g, options, exact = EXACT[name]
    lower, upper = flexibility_index(g, PLANE, **options).probability()
    assert lower - 1e-5 <= exact <= upper + 1e-5  # the tolerance moves the edge by a millionth
    assert upper - lower <= 0.005


def test_two_moons():
    y, moon = moons(3000, 0)
    flow = fit_flow(y, moon, blocks=4, hidden_units=8, max_epochs=15, batch_size=256)
    result = flexibility_index(himmelblau, flow, 1.0, tolerance=0.05)
    region = result._safe_region()
    sample = flow.transform(np.random.default_rng(0).normal(size=(200_000, 2)), 1.0)
    safe, proven = himmelblau(sample.T) <= 0, in_region(result, region, sample)
    assert result.coverage < region.lower <= safe.mean() <= region.upper <= region.lower + 0.005
    assert safe[proven].all()
    assert proven.mean() >= region.lower - 0.002


def test_linear_recourse_against_its_exact_rule():
    normal = make_ellipsoid([620, 388, 583, 313], 11.11)
    result = flexibility_index(linear_exchangers, normal, recourse=[(None, None)])
    y = normal.transform(np.random.default_rng(0).normal(size=(400_000, 4))).T
    at_zero = linear_exchangers([], y, [0.0])
    least = np.maximum(at_zero[0] / 0.67, at_zero[4])
    share = (np.max(linear_exchangers([], y, [least]), axis=0) <= 1e-9).mean()
    lower, upper = result.probability(gap=0.01)
    assert lower <= share <= upper <= lower + 0.01


@pytest.mark.parametrize("seed", range(12))
def test_a_plane_s_share_of_a_box_is_bounded_closely(seed):
    rng = np.random.default_rng(seed)
    k = int(rng.integers(1, 5))
    lower, upper = rng.uniform(-2, -0.2, k), rng.uniform(0.2, 2, k)
    lower[: seed % 3], upper[: seed % 3] = -SUPPORT, SUPPORT
    slopes, points = rng.normal(size=(1, k)), rng.normal(size=(100_000, k))
    share = (
        ((lower <= points) & (points <= upper)).all(axis=1) & (points @ slopes[0] > 0.1)
    ).mean()
    bound = exceedances(affine(slopes, np.array([-0.1])), lower[None], upper[None])[0].item()
    assert share - 0.005 <= bound <= share + 0.04


def test_little_work_gives_wider_bounds_that_hold():
    g, _, exact = EXACT["disc off centre"]
    lower, upper = flexibility_index(g, PLANE).probability(max_boxes=10)
    assert lower <= exact <= upper
    assert upper - lower > 0.005


def test_a_cube_has_no_probability():
    with pytest.raises(CondflexError, match="no distribution"):
        flexibility_index(lambda y: y[0] - 1, make_cube([0])).probability()


def test_the_docstrings_examples_run():
    modules = condflex.api.index, condflex.api.result, condflex.api.sets, condflex.api.fit
    failed, attempted = np.sum([doctest.testmod(module)[:2] for module in modules], axis=0)
    assert (failed, attempted > 20) == (0, True)
