"""`p_proven` and `p_feasible`, against closed forms and a large sample."""

import numpy as np
import pytest
from reserves_support import grid_case, meshed_system
from scipy.stats import norm
from solver_support import plain_g, random_case

from condflex.power.participation.windows import Windows

SAMPLES = 40_000
NOISE = 4 * np.sqrt(0.25 / SAMPLES)  # four standard errors at the worst


def normal_points(case):
    centre, matrix = case.scheduler.model.affine(case.context)
    return centre + np.random.default_rng(0).normal(size=(SAMPLES, len(centre))) @ matrix.T


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_lies_just_below_a_large_sample(seed):
    case = grid_case(seed, curtailment=True)
    schedule = case.solve(2.0 + seed).schedule
    share = np.mean(case.violations(schedule, normal_points(case)) <= 1e-6)
    sampled, proven = case.scheduler.probabilities(case.task(), schedule)
    assert sampled == pytest.approx(share, abs=0.02)
    assert proven <= share + NOISE
    assert proven >= share - 0.05 or share < 0.6


def test_with_the_balance_alone_it_is_exact_in_hundreds_of_dimensions():
    system = meshed_system(np.random.default_rng(0), 300, line_mw=(1e6, 2e6))
    case = grid_case(0, n=300, system=system, outages="none", curtailment=False)
    solution = case.solve(4.0)
    proven = case.scheduler.probabilities(case.task(), solution.schedule)[1]
    assert proven == pytest.approx(1 - 2 * norm.cdf(-2), abs=1e-4)
    assert case.scheduler.model.coverage(solution.delta) < 1e-100


def test_the_bound_holds_where_units_saturate():
    gaps = []
    for seed in range(12):
        case = random_case(seed, 3, "ellipsoid")
        x = case.solve().x
        injected = normal_points(case)[:5000] * case.grid.renewable - case.load
        share = np.mean(plain_g(case.grid, x, injected) <= 1e-6)
        schedule = Windows(case.task.hour).schedule(x)
        gaps.append(share - case.scheduler.probabilities(case.task, schedule)[1])
    assert min(gaps) > -0.025 and np.median(gaps) < 0.03


@pytest.mark.parametrize("kind", ["cube", "flow"])
def test_only_an_ellipsoid_has_the_bound(kind):
    case = grid_case(0, kind)
    assert np.isnan(case.scheduler.probabilities(case.task(), case.solve(0.01).schedule)[1])
