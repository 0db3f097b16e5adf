"""Where the MILP is too large, its stand-in must never refute set points that exist."""

import numpy as np
import pytest
from solver_support import plain_g, random_case

from condflex.power.participation.programs import refuted_by_bounds
from condflex.power.participation.windows import Windows
from condflex.solve.adversary import adversary_for


def test_the_weaker_bound_is_true_and_not_empty():
    refuted = 0
    for seed in range(15):
        case = random_case(seed, 3, "ellipsoid")
        index, windows = case.solve(), Windows(case.task.hour)
        if index.status != "optimal":
            continue
        adversary = adversary_for(case.scheduler.uncertainty.shape(case.context), 0.0)
        g = windows.constraints(index.x)

        def is_refuted(size, adversary=adversary, g=g, windows=windows):
            return refuted_by_bounds(windows, adversary.worst(g, np.sqrt(size)).witnesses(), 0.0)

        assert not is_refuted(0.98 * index.delta)
        refuted += is_refuted(4 * index.delta)
    assert refuted >= 5


@pytest.mark.parametrize("kind", ["ellipsoid", "cube"])
def test_thirty_buses_get_a_proven_set(kind):
    case = random_case(0, 30, kind, max_binaries=0)
    index = case.solve()
    assert 0 < index.delta <= index.delta_upper
    assert plain_g(case.grid, index.x, case.injections(index.delta, 2000)).max() <= 25


def test_a_flow_past_its_practical_size_gets_little_work_but_a_true_index():
    case = random_case(1, 20, "flow", max_iterations=12, max_binaries=0)
    index = case.solve()
    assert index.status == "limit"
    assert 0 < index.boxes < case.scheduler.solver.max_boxes / 300
    assert plain_g(case.grid, index.x, case.injections(index.delta, 2000)).max() <= 25
