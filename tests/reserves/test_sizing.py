"""The search for a reliability's size, on hours whose outcomes are known in closed form."""

import numpy as np
import pytest

from condflex.power.sizing import SizeSearch

NEEDS = np.abs(np.random.default_rng(0).standard_t(4, 400))  # the radius from which each holds


@pytest.mark.parametrize("start", [0.1, 1.6, 9.0])
@pytest.mark.parametrize("needed", [200, 381, 397])
def test_the_radius_is_the_order_statistic(needed, start):
    search = SizeSearch(lambda hour, radius: NEEDS[hour] <= radius, len(NEEDS), NEEDS.max())
    radius, held = search.find(needed, start)
    exact = np.sort(NEEDS)[needed - 1]
    assert exact <= radius <= 1.011 * exact
    assert held == np.sum(radius >= NEEDS)


def test_most_hours_are_solved_only_twice():
    search = SizeSearch(lambda hour, radius: NEEDS[hour] <= radius, len(NEEDS), NEEDS.max())
    search.find(381, 1.64)
    assert len(search.known) < 2.6 * len(NEEDS)


def test_hours_that_fail_again_on_larger_sets_are_counted_as_they_are():
    def outcome(hour, radius):
        return NEEDS[hour] <= radius and not (hour < 8 and radius > 2)

    radius, held = SizeSearch(outcome, len(NEEDS), NEEDS.max()).find(381, 1.0)
    assert held == sum(outcome(hour, radius) for hour in range(len(NEEDS))) >= 381


def test_a_reliability_out_of_reach_gets_the_smallest_of_the_best_sizes():
    search = SizeSearch(lambda hour, radius: hour >= 40 and NEEDS[hour] <= radius, 400, 50.0)
    radius, held = search.find(381, 1.0)
    assert held == 360 and radius == pytest.approx(NEEDS[40:].max(), rel=0.011)
