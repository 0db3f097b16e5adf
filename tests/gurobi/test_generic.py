"""A recorded g(x, y), against closed forms."""

import numpy as np
import pytest
from gurobi_support import needs_gurobi
from solver_support import FEATURES, linear_model

from condflex.config.gurobi import Gurobi
from condflex.flow.cube import linear_cube
from condflex.sets.expression import Recorder, exp, maximum, relu, softplus
from condflex.solve.gurobi import maximise_index
from condflex.solve.problem import Limits

pytestmark = needs_gurobi
BALL = linear_model(np.zeros(2), np.eye(2), "ellipsoid")
CUBE = linear_cube(np.zeros((FEATURES, 2)), np.zeros(2), [True, True])


def solve(model, g, designs=0, form="compact", tolerance=1e-3, alpha=1.0, **limits):
    recorder, reach = Recorder(designs + 2), np.full(designs, 5.0)
    tape = recorder.finish(g(*recorder.inputs)).tape
    settings = Gurobi(form=form, alpha=alpha, alpha_cube=alpha)
    limits = Limits(tolerance, 4.0, **limits)
    return maximise_index(model, np.zeros(FEATURES), tape, -reach, reach, limits, settings)


def assert_brackets(index, exact):
    assert index.status == "optimal"
    assert index.delta <= 1.003 * exact  # the tolerance
    assert exact <= index.delta_upper * (1 + 1e-6)
    assert index.delta_upper - index.delta <= max(0.01 * index.delta_upper, 0.01)


@pytest.mark.parametrize("form", ["compact", "full"])
@pytest.mark.parametrize(
    ("g", "half_width"),
    [
        (lambda a, b: a * b - 2, 2**0.5),
        (lambda a, b: a**4 - b**3 - 2, 1.0),
        (lambda a, b: exp(a) - 3, np.log(3)),
        (lambda a, b: softplus(a - b) - 2, np.log(np.e**2 - 1) / 2),
        (lambda a, b: abs(a) + maximum(b, -1.0) - 3, 1.5),
        (lambda a, b: 1 / (a + 5) - 1 / 3, 2.0),
        (lambda a, b: (a + 1) ** 0.5 - 1.5, 1.25),
    ],
)
def test_each_operator_without_design_variables(g, half_width, form):
    index = solve(CUBE, lambda a, b: [g(a, b)], form=form, tolerance=1e-4, alpha=0.1)
    assert_brackets(index, half_width)


def test_a_design_variable_centres_a_band_on_the_ball():
    index = solve(BALL, lambda x, a, b: [a + b - x - 1, x - a - b - 2], designs=1)
    assert_brackets(index, 1.5**2 / 2)
    assert index.x[0] == pytest.approx(0.5, abs=0.02)
    assert (index.witness**2).sum() == pytest.approx(index.delta, rel=1e-3)


def test_a_design_variable_that_enters_nonlinearly():
    assert_brackets(solve(CUBE, lambda x, a, b: [a - x, x**2 - b - 2], designs=1), 1.0)


def test_a_small_alpha_leaves_no_shell_unchecked():
    """The paper's test would pass any set here: alpha * delta is below the tolerance."""
    assert_brackets(solve(BALL, lambda a, b: [a - 1], alpha=1e-4), 1.0)


def test_a_narrow_violation_is_found():
    index = solve(BALL, lambda a, b: [1 - 1e3 * abs(a - 0.9) - 1e3 * abs(b - 0.8)])
    assert_brackets(index, 0.899**2 + 0.8**2)


def test_an_infeasible_centre_gives_the_least_violation():
    index = solve(BALL, lambda x, a, b: [abs(x - 2) + 0.5 + a], designs=1)
    assert (index.status, index.delta, index.delta_upper) == ("infeasible", 0, 0)
    assert (index.x[0], index.values[0]) == pytest.approx((2, 0.5), abs=1e-5)


def test_at_the_cap_the_largest_margin_decides():
    index = solve(BALL, lambda x, a, b: [relu(a) - x - 4, x - 4], designs=1)
    assert (index.status, index.delta, index.delta_upper) == ("capped", 4.0, np.inf)
    assert index.x[0] == pytest.approx(1.0, abs=2e-3)


@pytest.mark.parametrize("limit", [{"max_iterations": 2}, {"max_boxes": 1}])
def test_at_the_work_limit_both_bounds_stay_true(limit):
    index = solve(BALL, lambda a, b: [a * b - 0.5], **limit)
    assert index.status == "limit"
    assert index.delta <= 1.0 <= index.delta_upper
