"""HiGHS is shared politely with the rest of the process, and no status goes unread."""

import highspy
import numpy as np
import pytest

from condflex.solve.linear import HighsError, Program, new_highs, run_highs


def someone_elses_solve(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.maximize(highs.addVariable(0, 1))
    return highs.getModelStatus()


def program(least, top=5.0, cost=1.0):
    built = Program()
    built.rows(([1.0, 2.0], built.variables(0.0, [top, top], cost)), lower=least)
    return built


def test_solves_alternate_with_other_users_of_highs():
    for threads in (2, 3, 0, 1):
        assert program(2.0).optimum().tolist() == [0, 1]
        assert someone_elses_solve(threads) == highspy.HighsModelStatus.kOptimal
    assert program(2.0).optimum().tolist() == [0, 1]


def test_only_an_infeasible_program_is_called_impossible():
    assert program(99.0).solve() == (None, True)
    assert program(2.0, np.inf, -1.0).solve() == (None, False)
    with pytest.raises(HighsError):
        program(99.0).optimum()


def test_refusals_are_raised():
    with pytest.raises(HighsError, match="no_such_option"):
        new_highs(no_such_option=1)
    refused = program(2.0)
    refused.rows(([1e300], np.array([0])), upper=1.0)
    with pytest.raises(HighsError, match="read a subproblem"):
        refused.solve()


def test_a_work_limit_decides_nothing():
    highs = new_highs(simplex_iteration_limit=0)
    a, b = highs.addVariable(0, 5, 1.0), highs.addVariable(0, 5, 1.0)
    highs.addConstr(a + 2 * b >= 2)
    assert run_highs(highs) == "undecided"
