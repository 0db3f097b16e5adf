"""Both bounds on the index, against closed forms, sampling and brute force."""

import numpy as np
import pytest
from scipy.optimize import differential_evolution
from scipy.stats import chi2, norm
from solver_support import FEATURES, Case, linear_model, plain_g, random_case, random_system

from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.flow.cube import linear_cube
from condflex.power.grid import Grid
from condflex.power.participation.windows import Windows
from condflex.power.scheduler import Scheduler

KINDS = ("flow", "cube", "ellipsoid")
MATRIX = np.array([[0.02, 0.0], [0.01, 0.03]], dtype=np.float32).astype(float)
CENTRE = np.array([0.375, 0.25])


def linear_case(kind, line_mw=1e6, window=0.05, net_load=25_000.0, **solver):
    system = random_system(np.random.default_rng(0), 2)
    system["renewable_mw"][:], system["conventional_mw"][:] = [40_000, 20_000], [30_000, 20_000]
    system["capacity_mw"][:] = line_mw
    grid = Grid.of(system, Operation(window=window))
    model = linear_model(CENTRE, MATRIX, kind)
    if kind == "cube":
        model = linear_cube(np.zeros((FEATURES, 2)), CENTRE, [True, True])
    load = CENTRE * grid.renewable + net_load * grid.participation
    return Case(Scheduler(model, grid, Solver(**solver)), np.zeros(FEATURES), load)


def index_for(kind, margin, direction):
    """The size at which direction . y has moved by `margin`."""
    if kind == "cube":
        return margin / np.abs(direction).sum()
    return (margin / np.linalg.norm(direction @ MATRIX)) ** 2


def assert_brackets(index, exact):
    assert index.status == "optimal"
    assert 0.99 * exact <= index.delta <= exact <= index.delta_upper * (1 + 1e-8) <= 1.01 * exact


@pytest.mark.parametrize("tolerance", [25, 0])
@pytest.mark.parametrize("kind", KINDS)
def test_a_linear_model_limited_by_the_windows(kind, tolerance):
    case = linear_case(kind, tolerance_mw=tolerance)
    index = case.solve()
    assert_brackets(index, index_for(kind, 2500, case.grid.renewable))
    assert index.x.sum() == pytest.approx(25_000, abs=0.1)
    assert case.limiting(index) == "balance"


@pytest.mark.parametrize("kind", KINDS)
def test_a_linear_model_limited_by_surplus_keeps_its_windows_whole(kind):
    case = linear_case(kind, net_load=1500.0)
    index = case.solve()
    assert_brackets(index, index_for(kind, 1500, case.grid.renewable))
    np.testing.assert_allclose(index.x, case.grid.reach, atol=1e-6)
    assert case.limiting(index) == "balance:surplus"


@pytest.mark.parametrize("kind", KINDS)
def test_a_linear_model_limited_by_the_line(kind):
    """Bus 0 covers 60 % of any deviation, so 40 % of its own and 60 % of the other's crosses."""
    case = linear_case(kind, line_mw=500)
    index = case.solve()
    assert_brackets(index, index_for(kind, 500, np.array([0.4 * 40_000, -0.6 * 20_000])))
    assert case.limiting(index) == "line:l0"


def test_among_optimal_set_points_the_line_margin_is_largest():
    """Its flow is symmetric about that at the centre, which these set points make zero."""
    np.testing.assert_allclose(linear_case("flow", 5000).solve().x, [15_000, 10_000], atol=2)


@pytest.mark.parametrize("kind", ["flow", "ellipsoid"])
def test_the_index_stops_at_the_coverage_cap(kind):
    index = linear_case(kind, window=0.3, max_coverage=0.99).solve()
    assert (index.status, index.delta_upper) == ("capped", np.inf)
    assert index.delta == pytest.approx(chi2.ppf(0.99, 2))
    assert index.x.sum() == pytest.approx(25_000, abs=1)


@pytest.mark.parametrize(("net_load", "least"), [(-700.0, 700), (50_300.0, 300)])
def test_an_hour_that_nothing_serves(net_load, least):
    case = linear_case("flow", net_load=net_load)
    index = case.solve()
    assert (index.status, index.delta, index.delta_upper) == ("infeasible", 0, 0)
    assert plain_g(case.grid, index.x, case.injections(0, 1))[0] == pytest.approx(least, abs=0.01)


def test_a_line_that_forces_an_imbalance_is_named_as_the_limit():
    """Bus 1 needs 2,200 MW more than its own plant gives, over a line of 500 MW."""
    case = linear_case("flow", line_mw=500)
    case.load[1] += 12_200
    index = case.solve()
    assert index.status == "infeasible"
    assert index.values[0] == pytest.approx(1700 / 1.4, abs=0.01)  # bus 1 takes 40 % of a shortfall
    assert case.limiting(index) == "line:l0"


@pytest.mark.parametrize("kind", ["flow", "ellipsoid"])
def test_p_feasible_of_a_linear_model_is_a_normal_probability(kind):
    case = linear_case(kind, window=0.02)
    spread = np.linalg.norm(case.grid.renewable @ MATRIX)
    schedule = Windows(case.task.hour).schedule(np.array([15_300.0, 10_000.0]))
    expected = norm.cdf(1300 / spread) - norm.cdf(-700 / spread)
    assert case.scheduler.probabilities(case.task, schedule)[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("kind", KINDS)
def test_no_sampled_point_of_a_proven_set_violates(kind, seed):
    case = random_case(seed, 1 + seed % 4, kind)
    index = case.solve()
    assert index.status != "limit"
    assert index.delta <= index.delta_upper
    assert np.all((index.x >= 0) & (index.x <= case.grid.rating))
    worst = plain_g(case.grid, index.x, case.injections(index.delta, 2000)).max()
    assert worst > 0 if index.status == "infeasible" else worst <= 25


def least_worst_case(case, size):
    """Brute force: a global search over set points on a dense sample of the set."""
    injected = case.injections(size, 600)
    bounds = [(0, rating) for rating in case.grid.rating]

    def worst(x):
        return plain_g(case.grid, x.T[:, None], injected).max(axis=1)

    options = {"maxiter": 25, "popsize": 8, "polish": False, "updating": "deferred"}
    return differential_evolution(worst, bounds, vectorized=True, rng=0, **options).fun


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS)
def test_brute_force_finds_no_set_points_for_a_larger_set(kind, seed):
    case = random_case(seed, 2, kind, max_coverage=1 - 1e-12)
    index = case.solve()
    assert index.status in ("optimal", "infeasible")
    assert least_worst_case(case, 1.03 * index.delta_upper) > 0


@pytest.mark.parametrize("limit", [{"max_boxes": 12}, {"max_iterations": 1}, {"max_binaries": 0}])
def test_a_work_limit_loosens_the_bounds_but_keeps_them_true(limit):
    limited = 0
    for seed in range(12):
        case = random_case(seed, 3, "flow", **limit)
        index, full = case.solve(), random_case(seed, 3, "flow").solve()
        assert index.delta_upper >= 0.99 * full.delta
        if index.status != "infeasible":
            assert plain_g(case.grid, index.x, case.injections(index.delta, 1000)).max() <= 25
        limited += index.status == "limit"
    assert limited > 0
