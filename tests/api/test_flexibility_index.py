"""The index of a caller's constraints, against closed forms and brute force."""

import math

import numpy as np
import pytest
from gurobi_support import needs_gurobi

from condflex import CondflexError, fit_flow, flexibility_index, make_cube

CUBE = make_cube([1.0, 2.0])
FREE = [(-5, 5)]

# name: g, bounds, the index on CUBE, and x where it is unique
EXACT = {
    "linear": (lambda y: y[0] + y[1] - 5, None, 1.0, []),
    "exp": (lambda y: math.exp(y[0]) - 10, None, math.log(10) - 1, []),
    "pole": (lambda y: 1 / y[0] - 5, None, 0.8, []),
    "far": (lambda y: max(y) - 302, None, 300.0, []),
    "hole": (lambda y: 0.01**2 - (y[0] - 1.7) ** 2 - (y[1] - 2.3) ** 2, None, 0.69, []),
    "disc": (lambda x, y: np.linalg.norm(y - x) - 2, FREE * 2, math.sqrt(2), [1, 2]),
    "budget": (lambda x, y: [*(y - x), x.sum() - 6], [(0, 10)] * 2, 1.5, [2.5, 3.5]),
    "equation": (lambda x, y: [*(y - x), abs(x.sum() - 6)], [(0, 10)] * 2, 1.5, [2.5, 3.5]),
    "at a bound": (lambda x, y: y[0] - x[0] - x[1], [(0, 2), (1, 1)], 2.0, [2, 1]),
    "many optima": (lambda x, y: abs(y.sum() - x.sum()) - 1, FREE * 4, 0.5, None),
    "narrow well": (
        lambda x, y: min((x[0] - 1) ** 2 - 1, 50 * (x[0] + 8) ** 2 - 2) + abs(y[0] - 1),
        [(-10, 10)],
        2.0,
        [-8],
    ),
}


def assert_brackets(result, exact):
    assert result.status == "optimal"
    assert 0.99 * exact <= result.delta <= exact * (1 + 1e-3)
    assert result.delta_upper >= exact * (1 - 1e-9)


@pytest.mark.parametrize("name", EXACT)
def test_closed_forms(name):
    g, bounds, exact, x = EXACT[name]
    result = flexibility_index(g, CUBE, bounds=bounds, tolerance=1e-5)
    assert_brackets(result, exact)
    assert x is None or result.x == pytest.approx(x, abs=0.03)
    assert CUBE.size_of(result.witness)[0] <= result.delta * (1 + 1e-9)
    assert math.isnan(result.coverage)


@needs_gurobi
@pytest.mark.parametrize("name", ["linear", "exp", "budget", "narrow well"])
def test_closed_forms_with_gurobi(name):
    g, bounds, exact, _ = EXACT[name]
    result = flexibility_index(g, CUBE, bounds=bounds, solver="gurobi", tolerance=1e-3)
    assert_brackets(result, exact)


@needs_gurobi
def test_gurobi_takes_every_function():
    def g(y):
        curves = np.log(y[1]) + np.sin(y[0]) + np.cos(y[1]) + np.tanh(y[0] - 2)
        return max(curves + (y[0] - 2) ** 3 + 1 / (y[1] - 9), y[0] - 9) - 1

    ours, theirs = (flexibility_index(g, CUBE, solver=name) for name in ("native", "gurobi"))
    assert ours.status == theirs.status == "optimal"
    assert theirs.delta == pytest.approx(ours.delta, rel=0.02)


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_units_of_each_constraint_do_not_matter(unit):
    g = [lambda x, y: unit * (y[0] - x[0]), lambda x, y: x[0] - y[1] - 3, lambda x, y: y[0] - 9]
    result = flexibility_index(g, CUBE, bounds=FREE)
    assert_brackets(result, 2.0)
    assert result.limiting in (0, 1)


def test_witness_limiting_and_deviations():
    result = flexibility_index(lambda y: [y[0] - 9, y[0] - y[1] - 4], make_cube([1, 2], [2, 0.5]))
    assert_brackets(result, 2.0)
    assert result.limiting == 1
    assert result.witness == pytest.approx([5, 1], abs=0.05)
    assert result.contains([[4.9, 2.9], [5.1, 2], [1, 3.1]]).tolist() == [True, False, False]


def test_infeasible_gives_the_least_violation():
    def g(x, y):
        return min((x[0] - y[0]) ** 2 + 3, 20 * (x[0] + 4) ** 2 + 1)

    result = flexibility_index(g, CUBE, bounds=FREE)
    assert (result.status, result.delta, result.delta_upper) == ("infeasible", 0, 0)
    assert result.x == pytest.approx([-4], abs=0.01)
    assert not result.contains([1, 2]).any()


def test_capped_takes_the_largest_margin():
    result = flexibility_index(lambda x, y: abs(y[0] - x[0]) - 3, CUBE, bounds=FREE, max_index=0.5)
    assert (result.status, result.delta, result.delta_upper) == ("capped", 0.5, math.inf)
    assert result.x == pytest.approx([1], abs=0.01)


@pytest.fixture(scope="module")
def banana():
    latent = np.random.default_rng(0).normal(size=(2000, 2))
    y = np.column_stack([latent[:, 0], latent[:, 0] ** 2 / 2 + latent[:, 1] / 2])
    return fit_flow(y, blocks=2, hidden_units=6, max_epochs=30, batch_size=256)


def random_problem(seed):
    """Two constraints that are convex neither in x nor in y."""
    a = np.random.default_rng(seed).normal(size=(2, 7))

    def g(x, y):
        return [
            abs(c[0] * y[0] + c[1] * y[1] - x[0])
            + 0.3 * c[2] * x[1] * y[0]
            + np.minimum((x[1] - c[3]) ** 2, (x[1] + 1.5) ** 2 + 0.2 * c[4])
            + 0.1 * c[5] * y[0] * y[1]
            + np.exp(-4 * (y[0] - c[6]) ** 2)
            - 2.5
            for c in a
        ]

    return g


@pytest.mark.parametrize("seed", range(8))
def test_brute_force_on_a_flow(banana, seed):
    g = random_problem(seed)
    result = flexibility_index(g, banana, bounds=[(-2, 2)] * 2)
    assert result.status in ("optimal", "capped")
    assert result.coverage == pytest.approx(1 - math.exp(-result.delta / 2))
    angles, radii = np.linspace(0, 2 * np.pi, 360), np.linspace(0.1, 1, 10)
    disc = np.vstack([r * np.column_stack([np.cos(angles), np.sin(angles)]) for r in radii])
    inside = banana.transform(math.sqrt(result.delta) * disc)
    assert (np.max(g(result.x, inside.T), axis=1) <= result.tolerance).all()
    if result.status == "optimal":
        beyond = banana.transform(math.sqrt(1.02 * result.delta_upper) * disc).T[:, None]
        for first in np.linspace(-2, 2, 31):
            worst = np.max(g([first, np.linspace(-2, 2, 31)[:, None]], beyond), axis=(0, 2))
            assert worst.min() > 0


@needs_gurobi
def test_solvers_agree_on_a_flow(banana):
    def g(x, y):
        return [y[1] - x[0] - 1, x[0] - y[0] - 2]

    ours, theirs = (
        flexibility_index(g, banana, bounds=FREE, solver=name) for name in ("native", "gurobi")
    )
    assert ours.status == theirs.status == "optimal"
    assert max(ours.delta, theirs.delta) <= min(ours.delta_upper, theirs.delta_upper) * 1.001


def test_too_little_work_is_a_limit_with_a_true_set(banana):
    result = flexibility_index(lambda y: y @ y - 4, banana, max_boxes=12)
    assert result.status == "limit"
    assert result.delta < flexibility_index(lambda y: y @ y - 4, banana).delta


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(1, 0)]}, r"bounds\[0\]: the lower end"),
        ({"bounds": [(0, math.inf)]}, r"bounds\[0, 1\] is inf"),
        ({"bounds": [(0, 1, 2)]}, "2 column"),
        ({"context": 1.0}, "not conditional"),
        ({"solver": "gurobbi"}, "Did you mean 'gurobi'"),
        ({"tolerance": 0}, "tolerance must be a positive number"),
        ({"tolerance": [1, 2]}, "tolerance must be a positive number"),
        ({"max_index": -1}, "max_index must be"),
        ({"max_boxes": 0.5}, "max_boxes must be"),
        ({"g": 3}, "must be a function"),
        ({"g": lambda y: y[0], "bounds": FREE}, r"\(x, y\)"),
        ({"uncertainty": [1, 2]}, "must come from"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(CondflexError, match=message):
        flexibility_index(**{"g": lambda x, y: y[0] - 3, "uncertainty": CUBE} | arguments)
