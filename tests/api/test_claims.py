"""No claim is false, however badly the problem is scaled."""

import math

import numpy as np
import pytest

from condflex import CondflexError, flexibility_index, make_cube, make_ellipsoid


def assert_index(result, exact):
    assert result.status == "optimal"
    assert 0.99 * exact <= result.delta <= exact <= result.delta_upper <= 1.01 * exact


def tanh_by_division(u):
    return (np.exp(2 * u) - 1) / (np.exp(2 * u) + 1)


# name: g, the cube's arguments, the bounds, and the index by hand
AWKWARD = {
    "wide": (lambda x, y: [x[0] * y[0] - 3, 1 - x[0]], ([1],), [(0, 1e9)], 2),
    "wide and square": (lambda x, y: [(x[0] * y[0]) ** 2 - 9, 1 - x[0]], ([1],), [(0, 1e6)], 2),
    "wide difference": (
        lambda x, y: [y[0] - x[0] + x[1], x[0] - x[1] - 3],
        ([1],),
        [(-1e9, 1e9)] * 2,
        2,
    ),
    "far solution": (lambda x, y: abs(y[0] - x[0] + 7e8) - 2, ([1],), [(0, 1e9)], 2),
    "large quotient": (
        lambda y: [0.5 - tanh_by_division(40 * abs(y[0]) + 1), y[0] - 6],
        ([0],),
        None,
        6,
    ),
    "huge other side": (lambda y: max(y[0], -np.exp(60 + y[0])) - 2, ([0],), None, 2),
    "pole of x": (lambda x, y: y[0] / x[0] - 2, ([1],), [(0, 4)], 7),
    "pole of y": (lambda y: y[0] ** -2 - 4, ([1],), None, 0.5),
    "Arrhenius": (lambda y: np.exp(-3000 / y[0]) - np.exp(-6), ([350], 10), None, 15),
    "overflow far out": (lambda y: np.exp(y[0]) - np.exp(300), ([0],), None, 300),
    "steep on the safe side": (lambda y: 1 - np.exp(60 * y[0]), ([1],), None, 1),
    "edge of a root": (lambda y: np.sqrt(y[0]) - 3, ([2],), None, 2),
    "edge of a tiny root": (lambda y: np.sqrt(y[0]) - 3e-6, ([2e-12], 1e-12), None, 2),
    "edge of a logarithm": (lambda y: math.log(y[0]) - 9, ([2],), None, 2),
    "root of x": (lambda x, y: y[0] + np.sqrt(x[0] - 999) - 2, ([0],), [(0, 1000)], 2),
    "tiny index": (lambda y: y[0] - 3e-12, ([1e-12],), None, 2e-12),
    "tiny units": (lambda y: y[0] / 1e-28 - 2, ([0], 1e-28), None, 2),
    "flat at the limit": (lambda y: (y[0] - 2) ** 9, ([0],), None, 2),
    "zero up to the limit": (lambda y: 1e-12 * max(y[0] - 2, 0), ([0],), None, 2),
    "touches zero on a line": (
        lambda y: [2 * y[0] * y[1] - y[0] ** 2 - y[1] ** 2, y[0] - 2],
        ([0, 0],),
        None,
        2,
    ),
    "waves": (lambda y: np.sin(y[0]) - 0.5, ([0],), None, math.pi / 6),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_problems_have_their_index(name):
    g, cube, bounds, exact = AWKWARD[name]
    assert_index(flexibility_index(g, make_cube(*cube), bounds=bounds), exact)


SHAPES = [
    lambda u: u,
    lambda u: np.exp(25 * u) - 1,
    lambda u: 1 - np.exp(-25 * u),
    lambda u: u**3,
    lambda u: np.tanh(50 * u),
    lambda u: u / (1 + abs(u)),
]


def badly_scaled(seed):
    """Two rows that mean |slopes . y - x| <= room in disguise; the index is room / sum |slopes|."""
    rng = np.random.default_rng(seed)
    k = int(rng.integers(1, 4))
    slopes, room, shift = rng.normal(size=k), rng.uniform(0.2, 3), rng.normal()
    y_units, row_units = 10 ** rng.uniform(-12, 6, k), 10 ** rng.uniform(-12, 12, 2)
    x_unit, centre = 10 ** rng.uniform(-3, 3), rng.normal(size=k)
    up, down = (SHAPES[i] for i in rng.integers(len(SHAPES), size=2))

    def g(x, y):
        error = slopes @ (y / y_units - centre) - x[0] / x_unit + shift
        return [row_units[0] * up(error - room), row_units[1] * down(-error - room)]

    reach = 10 ** rng.uniform(4, 9)
    return g, make_cube(centre * y_units, y_units), [(-reach, reach)], room / np.abs(slopes).sum()


@pytest.mark.parametrize("seed", range(20))
def test_badly_scaled_problems_have_their_index(seed):
    g, cube, bounds, exact = badly_scaled(seed)
    result = flexibility_index(g, cube, bounds=bounds)
    assert_index(result, exact)
    corners = np.array(np.meshgrid(*[[-1, 0, 1]] * cube.dimensions)).reshape(cube.dimensions, -1).T
    for y in cube.transform(result.delta * corners):
        assert (g(result.x, y) <= result.tolerance).all()


def test_a_larger_cap_loses_no_proof():
    def g(y):
        return y[0] * y[1] * y[2] - y[2] * y[1] * y[0] - 1

    small, large = (
        flexibility_index(g, make_cube([0, 0, 0]), max_index=cap, max_boxes=2000)
        for cap in (1, None)
    )
    assert (small.status, large.status, large.delta_upper) == ("capped", "limit", math.inf)
    assert large.delta >= small.delta


def test_a_root_may_reach_zero_on_the_edge_of_the_set():
    result = flexibility_index(lambda t: np.sqrt(t[0]) - 2, make_cube([0.5], 0.5), max_index=1)
    assert result.status == "capped"


def test_a_centre_without_a_value_is_infeasible():
    result = flexibility_index(lambda y: np.log(y[0]), make_cube([-1.0]))
    assert result.status == "infeasible"
    assert "domain of g[0]" in result.active


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: make_cube([0], 1e-42), "rescale"),
        (lambda: make_cube([0], 1, below=1e-42), "below: .*rescale"),
        (lambda: make_cube([1e40], 1e35), "rescale"),
        (lambda: make_cube([1.0], 1e-14), "lost in rounding"),
        (lambda: make_cube([1, 2], [1, 0], below=0), r"both 0 for y\[1\]"),
        (lambda: make_cube([1], 1, below=-1), "below must be 0 or a positive"),
        (lambda: make_ellipsoid([0], 1e-80), "rescale"),
        (lambda: make_ellipsoid([0, 0], np.eye(3)), "2 by 2"),
        (lambda: make_ellipsoid([0, 0], [[1, 0.5], [0.4, 1]]), "symmetric"),
        (lambda: make_ellipsoid([0, 0], [[1, 1], [1, 1]]), "positive definite"),
        (lambda: make_ellipsoid([0, 0], [[1, 0], [0, -1]]), "diagonal"),
    ],
)
def test_sets_that_a_file_cannot_hold_are_refused(call, message):
    with pytest.raises(CondflexError, match=message):
        call()
