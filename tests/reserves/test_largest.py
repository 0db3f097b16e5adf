"""The largest set, with reserves or for a given dispatch, against a conic solver and sampling."""

from itertools import product

import numpy as np
import pytest
from reserves_support import conic_optimum, grid_case, placement, plain_overload
from solver_support import plain_dispatch

KINDS = ("cube", "ellipsoid", "flow")
UNCAPPED = {"max_coverage": 1 - 1e-15}


def test_a_conic_solver_confirms_both_bounds():
    closed = 0
    for seed in range(10):
        case = grid_case(seed, solver=UNCAPPED)
        solution = case.solve()
        assert solution.status != "limit"
        if solution.status != "infeasible":
            assert conic_optimum(case, 0.99 * solution.delta) is not None
        if solution.status != "capped":
            assert conic_optimum(case, 1.001 * solution.delta_upper) is None
        if solution.status == "optimal":
            assert solution.delta_upper - solution.delta <= max(0.01 * solution.delta_upper, 0.01)
            closed += 1
    assert closed >= 5


@pytest.mark.parametrize(("kind", "curtailment"), list(product(KINDS, (False, True))))
def test_no_sampled_point_violates_and_the_premium_is_kept(kind, curtailment):
    proven = 0
    for seed in range(5):
        case = grid_case(seed, kind, curtailment=curtailment)
        solution = case.solve()
        assert solution.status != "limit"
        if solution.delta > 0:
            assert case.violations(solution.schedule, case.points(solution.delta)).max() <= 0.5
            proven += 1
        if curtailment and solution.delta > 0:
            cost = case.grid.cost @ solution.schedule.setpoints
            assert cost <= 1.05 * solution.cost_deterministic + 1e-3
            assert solution.status in ("searched", "capped") and solution.delta_upper == np.inf
    assert proven >= 2


def test_the_largest_set_within_a_premium_costs_just_that():
    case = grid_case(0, scheduling={"cost_premium": 0.03})
    solution = case.solve()
    assert solution.status == "optimal"
    assert conic_optimum(case, solution.delta) == pytest.approx(
        1.03 * conic_optimum(case, 0), rel=1e-3
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_cheapest_schedule_given_back_has_the_index_it_was_made_for(kind):
    case, size = grid_case(0, kind, curtailment=True), 0.04 if kind == "cube" else 4.0
    made = case.solve(size)
    given = case.solve(given=made.schedule)
    assert made.status == given.status == "optimal"
    assert 0.98 * size <= given.delta <= 1.3 * size
    np.testing.assert_allclose(given.schedule.setpoints, made.schedule.setpoints)
    np.testing.assert_allclose(given.schedule.feed_in, made.schedule.feed_in)
    assert case.violations(given.schedule, case.points(given.delta)).max() <= 0.5


@pytest.mark.parametrize("offset", [-25.0, 25.0])
def test_a_given_dispatch_that_misses_the_forecast_spends_reserve_on_that(offset):
    case = grid_case(0, outages="none", line_scale=100, solver=UNCAPPED)
    made = case.solve().schedule
    grid, setpoints = case.grid, made.setpoints.copy()
    middle = (grid.minimum + grid.rating) / 2
    setpoints[np.abs((setpoints - middle) / grid.rating + 1 - grid.supply).argmin()] += offset
    up = np.minimum(grid.reach, grid.rating - setpoints).sum()
    down = np.minimum(grid.reach, setpoints - grid.minimum).sum()
    spread = np.linalg.norm(grid.renewable @ case.scheduler.model.affine(case.context)[1])
    exact = (min(up + offset, down - offset) / spread) ** 2
    given = case.solve(given=made._replace(setpoints=setpoints))
    assert 0.99 * exact <= given.delta <= exact <= given.delta_upper


@pytest.mark.parametrize(("kind", "seed"), list(product(KINDS, range(4))))
def test_the_papers_law_with_units_links_and_outages(kind, seed):
    case = grid_case(seed, kind, response="participation", solver={"tolerance_mw": 0.5})
    solution, grid = case.solve(), case.grid
    units, x = len(grid.units), solution.schedule.setpoints
    injected = case.points(solution.delta) * grid.renewable - case.load
    net_load = -injected.sum(axis=1)
    output, lower, upper = plain_dispatch(grid, x, net_load + x[units:].sum())
    overload = plain_overload(case.system, "all", injected + output @ placement(case.system))
    unmet = np.maximum(net_load - upper[:units].sum(), lower[:units].sum() - net_load)
    worst = np.maximum(overload, unmet).max()
    assert worst > 0 if solution.status == "infeasible" else worst <= 0.5
    # Perfect foresight is the same LP under both laws.
    assert (solution.status == "infeasible") == (
        grid_case(seed, kind).solve(0.0).status != "optimal"
    )
    again = case.solve(given=solution.schedule)
    assert again.delta == pytest.approx(solution.delta, rel=0.03, abs=0.01)
