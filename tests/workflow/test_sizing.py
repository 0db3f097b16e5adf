"""The default chunks, the limit on jobs, and the warnings about settings."""

import re

import pandas as pd
import pytest

from condflex import CondflexError
from condflex.workflow.plan import Plan
from condflex.workflow.sizing import cautions, check_job_count

YEAR = {"period": {"stride": 1}}
RESERVES = {"response": "reserves"}


def plan(run=None, **sections):
    return Plan({"run": {"name": "a"} | (run or {})} | YEAR | sections)


def hours_by_chunk(planned):
    return [pd.date_range(**planned.hours("a", i)) for i in range(len(planned.chunks("a", "nf")))]


@pytest.mark.parametrize(
    ("sections", "jobs"),
    [
        ({}, 1),
        ({"data": {"source": "tables"}}, 1),
        ({"data": {"source": "pypsa"}, "grid": {"buses": 3}}, 1),
        ({"grid": RESERVES}, 8),
        ({"grid": {"outages": "all"}}, 8),
        ({"data": {"source": "rts_gmlc"}, "grid": RESERVES}, 8),
        ({"data": {"source": "rts_gmlc"}, "grid": RESERVES | {"outages": "all"}}, 8),
        ({"data": {"source": "pypsa"}, "grid": RESERVES | {"outages": "all"}}, 53),
        ({"grid": RESERVES, "schedule": {"objective": "cost", "reliability": [0.9, 0.99]}}, 16),
        ({"data": {"source": "pypsa"}}, 53),
        ({"grid": {"buses": 12}}, 53),
        ({"solver": {"name": "gurobi"}}, 53),
        ({"solver": {"name": "gurobi"}, "period": {"stride": 101}}, 2),
        ({"solver": {"name": "gurobi"}, "period": {"stride": 877}}, 1),
        ({"solver": {"name": "gurobi"}, "run": {"chunk_hours": 2190}}, 4),
    ],
)
def test_slow_hours_get_more_jobs_and_each_hour_is_in_one(sections, jobs):
    planned = plan(**sections)
    first, *others = hours_by_chunk(planned)
    assert 1 + len(others) == jobs
    assert first.append(others).equals(pd.date_range(**planned.hours("a")))


def test_tens_of_thousands_of_jobs_are_refused_over_all_scenarios():
    hourly = {"chunk_hours": 1, "variants": ["cube", "nf"]}
    check_job_count(plan(hourly).runs)
    with pytest.raises(CondflexError, match=r"35,040 solve jobs, and the limit is 20,000"):
        check_job_count(plan(hourly, scenarios={"b": {"grid": {"window": 0.1}}}).runs)


@pytest.mark.parametrize("stride", [*range(1, 50), 168, 337])
def test_a_stride_is_warned_of_just_if_it_misses_hours_of_the_day(stride):
    planned = plan(period={"stride": stride})
    seen = sorted(set(pd.date_range(**planned.hours("a")).hour))
    warnings = cautions(planned.runs)
    assert len(warnings) == (len(seen) < 24)
    for warning in warnings:
        assert f": {', '.join(map(str, seen))} (UTC)" in warning
        better = int(re.search(r"A stride of (\d+)", warning)[1])
        assert len({step * better % 168 for step in range(168)}) == 168


def test_gurobi_chunks_are_warned_of_only_if_they_hold_many_hours():
    gurobi, long = {"name": "gurobi"}, {"chunk_hours": 2190}
    (warning,) = cautions(plan(long, scenarios={"b": {"solver": gurobi}}).runs)
    assert "a job of 2,190 hours may outlast the 60 minutes" in warning
    assert not cautions(plan(solver=gurobi).runs)
    assert not cautions(plan(long, solver=gurobi, period={"stride": 877}).runs)
