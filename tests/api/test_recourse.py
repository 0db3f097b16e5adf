"""Recourse and equalities, against published indices, closed forms and an LP at every vertex."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

from condflex import CondflexError, flexibility_index, load_set, make_cube, make_ellipsoid
from condflex.experiments.textbook import WATSON, problems

TEXTBOOK = problems()
SLOW = ("norm", "0.2", "0.3")  # these repeat others; benchmarks/textbook.py runs them all


def assert_recourse_serves(result, g, h, uncertainty, bounds):
    """At the set's corners or edge, and inside it."""
    latent = np.random.default_rng(0).normal(size=(60, uncertainty.dimensions))
    if uncertainty.kind == "cube":
        latent = np.vstack((np.sign(latent[:30]), np.tanh(latent[30:]))) * result.delta
    else:
        latent *= math.sqrt(result.delta) / np.linalg.norm(latent, axis=1, keepdims=True)
        latent[30:] *= np.linspace(0, 1, 30)[:, None]
    points = uncertainty.transform(latent)
    for y, z in zip(points, result.recourse(points), strict=True):
        values = [function(result.x, y, z) if function else [] for function in (g, h)]
        below, equal = (list(v.values()) if isinstance(v, dict) else v for v in values)
        assert (np.append(below, np.abs(equal)) <= result.tolerance).all()
        assert all(lower <= value <= upper for value, (lower, upper) in zip(z, bounds, strict=True))


@pytest.mark.parametrize("name", [name for name in TEXTBOOK if not any(s in name for s in SLOW)])
def test_published_indices(name):
    published, g, uncertainty, options = TEXTBOOK[name]
    result = TEXTBOOK[name].solve()
    assert result.status == "optimal"
    assert (result.delta, result.delta_upper) == pytest.approx((published, published), rel=0.01)
    assert_recourse_serves(result, g, options.get("equalities"), uncertainty, options["recourse"])


@pytest.mark.parametrize("name", WATSON)
def test_semi_infinite_programs_fall_on_the_right_side(name):
    problem = WATSON[name]
    assert problem.solve(1.001 * problem.optimum).status == "capped"
    assert problem.solve(0.999 * problem.optimum).delta_upper <= 1


def random_linear(seed):
    """Rows A y + B z + C x <= b and equalities, in awkward units, and their index by one LP.

    On a box the vertices decide, so: the largest index with one x, and a z for every vertex.
    """
    rng = np.random.default_rng(seed)
    k, nz, nx = rng.integers(1, 4), rng.integers(1, 5), rng.integers(0, 3)
    count, equal = 2 * nz + 3, rng.integers(0, nz)
    a, b, c = (rng.normal(size=(count + equal, n)) for n in (k, nz, nx))
    limit = np.append(rng.uniform(0.5, 2, count), np.zeros(equal))
    above, below = rng.uniform(0.2, 2, (2, k))
    vertices = np.array(list(itertools.product(*zip(above, -below, strict=True))))
    matrix = np.hstack(
        ((vertices @ a.T).reshape(-1, 1), np.tile(c, (2**k, 1)), np.kron(np.eye(2**k), b))
    )
    is_equal, limits = np.tile(np.arange(count + equal) >= count, 2**k), np.tile(limit, 2**k)
    z_reach, x_reach = rng.choice([1.0, 1e3, 1e9]), rng.choice([1.0, 1e6])
    bounds = [(0, 50)] + [(-x_reach, x_reach)] * nx + [(-z_reach, z_reach)] * (nz * 2**k)
    rows = matrix[~is_equal], limits[~is_equal], matrix[is_equal], limits[is_equal]
    exact = -linprog(-np.eye(matrix.shape[1])[0], *rows, bounds).fun
    units, y_units = 10 ** rng.uniform(-12, 6, count + equal), 10 ** rng.uniform(-9, 3, k)

    def every(x, y, z):
        return units * (a @ (y / y_units) + b @ z + (c @ x if nx else 0) - limit)

    cube = make_cube(np.zeros(k), above * y_units, below * y_units)
    options = {"bounds": bounds[1 : 1 + nx], "recourse": bounds[-nz:], "max_index": 50}
    options["equalities"] = (lambda *point: every(*point)[count:]) if equal else None
    return (lambda *point: every(*point)[:count]), cube, options, exact


@pytest.mark.parametrize("seed", range(10))
def test_random_linear_problems_agree_with_vertex_lps(seed):
    g, cube, options, exact = random_linear(seed)
    result = flexibility_index(g, cube, **options)
    assert result.status == ("capped" if exact == 50 else "optimal")
    assert 0.99 * exact <= result.delta <= exact <= result.delta_upper
    assert_recourse_serves(result, g, options["equalities"], cube, options["recourse"])


def random_nonconvex(seed):
    """Two rows that are convex in neither y nor z."""
    weights = np.random.default_rng(seed).normal(size=(2, 5))

    def g(x, y, z):
        return [
            (-1) ** i * (z[0] - w[0] * y[0] - w[1] * y[1] + 0.3 * np.sin(3 * z[0] + w[2] * y[0]))
            + 0.3 * w[3] * y[1] * z[0]
            + 0.2 * w[4] * y[0] ** 2
            - 0.5
            for i, w in enumerate(weights)
        ]

    return g


@pytest.mark.parametrize("seed", range(4))
def test_random_nonconvex_problems_agree_with_brute_force(seed):
    g, disc = random_nonconvex(seed), make_ellipsoid([0, 0], 1)
    result = flexibility_index(g, disc, recourse=[(-2, 2)])
    assert result.status == "optimal"
    assert_recourse_serves(result, g, None, disc, [(-2, 2)])
    angles = np.linspace(0, 2 * np.pi, 500)[:, None]
    edge = math.sqrt(result.delta_upper) * np.array([np.cos(angles), np.sin(angles)])
    assert np.max(g([], edge, [np.linspace(-2, 2, 2001)]), axis=0).min(axis=1).max() > 0


# name: g, equalities, recourse, and the index on the cube 1 +- 1 by hand
EXACT = {
    "implicit state": (
        lambda x, y, z: [z[0] - 1],
        lambda x, y, z: [z[0] * np.exp(z[0]) + z[0] - y[0]],
        [(-9, 9)],
        math.e,
    ),
    "a root ends": (None, lambda x, y, z: [z[0] ** 2 - y[0]], [(-9, 9)], 1),
    "repeated equality": (None, lambda x, y, z: [z[0] - y[0], 2 * y[0] - 2 * z[0]], [(-9, 3)], 2),
    "as two inequalities": (
        lambda x, y, z: [z[0] ** 3 - y[0], y[0] - z[0] ** 3],
        None,
        [(0.5, 3)],
        0.875,
    ),
    "fixed recourse": (lambda x, y, z: [y[0] - z[0] - z[1]], None, [(1, 1), (0, 2)], 2),
    "a kink": (lambda x, y, z: [abs(y[0] - z[0]) + abs(z[0]) - 3], None, [(-9, 9)], 2),
    "a jump": (lambda x, y, z: [1 - z[0] ** 2, (z[0] - y[0]) ** 2 - 2.25], None, [(-3, 9)], 5.5),
}


@pytest.mark.parametrize("name", EXACT)
def test_closed_forms(name):
    g, h, bounds, exact = EXACT[name]
    result = flexibility_index(g, cube := make_cube([1.0]), recourse=bounds, equalities=h)
    assert result.status == "optimal"
    assert 0.99 * exact <= result.delta <= exact <= result.delta_upper
    assert_recourse_serves(result, g, h, cube, bounds)


def test_equalities_among_design_variables():
    result = flexibility_index(
        lambda x, y: y - x,
        make_cube([1, 1]),
        bounds=[(0, 9)] * 2,
        equalities=lambda x, y: x[0] * x[1] - 9,
    )
    assert (result.status, result.delta) == ("optimal", pytest.approx(2, rel=0.01))
    assert abs(result.x.prod() - 9) <= result.tolerance[2] < 1e-4


def test_constraints_keep_their_names():
    result = flexibility_index(
        {"tank": lambda x, y, z: {"level": z - [9, 4]}, "spare": lambda x, y, z: y[0] - 99},
        make_cube([5.0]),
        recourse=[(0, 3), (0, None)],
        equalities=lambda x, y, z: z.sum() - y[0],
    )
    assert result.names == ("tank.level[0]", "tank.level[1]", "spare", "h[0]")
    assert (result.limiting, result.limiting_name) == (1, "tank.level[1]")
    assert set(result.active) == {"tank.level[1]", "z[0] <= 3"}
    assert result.recourse([6.9]).sum() == pytest.approx(6.9)
    with pytest.raises(CondflexError, match=r"y\[1\] = \[7.5\] lies outside"):
        result.recourse([[5.0], [7.5]])


def test_a_centre_without_recourse_is_infeasible():
    result = flexibility_index(
        lambda x, y, z: y[0] - np.sin(z[0]), make_cube([1.1]), recourse=[(-9, 9)]
    )
    assert (result.status, result.delta_upper) == ("infeasible", 0)
    with pytest.raises(CondflexError, match="index is 0"):
        result.recourse([1.1])


def test_skew_boxes_and_ellipsoids_survive_their_files(tmp_path):
    covariance, y = np.array([[4e-12, 1e-3], [1e-3, 9e6]]), np.array([[1e-6, 7e3], [-3e-6, 1e3]])
    offsets = y - [0, 5e3]
    cube = make_cube([0, 5e3], [1e-6, 4e3], below=[0, 2e3])
    squares = (offsets * np.linalg.solve(covariance, offsets.T).T).sum(axis=1)
    for sets, sizes in ((cube, [1, np.inf]), (make_ellipsoid([0, 5e3], covariance), squares)):
        sets.save(tmp_path / "set.onnx")
        assert load_set(tmp_path / "set.onnx").size_of(y) == pytest.approx(sizes, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"g": lambda x, y: y[0]}, r"\(x, y, z\)"),
        ({"recourse": None}, "pass its bounds as `recourse`"),
        ({"recourse": [(1, 0)]}, r"recourse\[0\]: the lower end"),
        ({"recourse": [(0, math.nan)]}, "is nan"),
        ({"recourse": [(0, 1, 2)]}, "2 column"),
        ({"equalities": 3}, "equalities must be a function"),
        ({"equalities": lambda x, y, z: z[0] == y[0]}, "return a - b"),
        ({"solver": "gurobi"}, "takes no recourse"),
        ({"g": lambda x, y, z: 1e12 * y[0] - z[0], "recourse": [(0, None)]}, "finite bounds"),
    ],
)
def test_bad_arguments(arguments, message):
    usual = {"g": lambda x, y, z: y[0] - z[0], "uncertainty": make_cube([0]), "recourse": [(0, 1)]}
    with pytest.raises(CondflexError, match=message):
        flexibility_index(**usual | arguments)
