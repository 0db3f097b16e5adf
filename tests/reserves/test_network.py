"""Flows, outages and screening, against a power flow that is solved anew for each lost line."""

from itertools import product

import numpy as np
import pytest
from reserves_support import grid_case, meshed_system, placement, plain_flows

from condflex.config.study import Operation
from condflex.errors import CondflexError
from condflex.power import network
from condflex.power.constraints import Kind
from condflex.power.grid import Grid
from condflex.power.hour import Conditions, Hour
from condflex.power.proof import SetTester


@pytest.mark.parametrize(("seed", "dense_buses"), list(product(range(4), (0, 200))))
def test_every_row_is_the_flow_of_a_grid_without_its_lost_line(monkeypatch, seed, dense_buses):
    monkeypatch.setattr(network, "DENSE_BUSES", dense_buses)
    rng = np.random.default_rng(seed)
    system = meshed_system(rng, 5 + seed)
    grid = Grid.of(system, Operation(outages="all", line_scale=0.5))
    x, share = rng.uniform(grid.minimum, grid.rating), rng.uniform(0.5, 1, len(grid.lines))
    load = rng.dirichlet(np.ones(len(grid.buses))) * (x @ grid.supply)
    hour = Hour.of(grid, load, Conditions(rating_share=share))
    table = hour.table[hour.table.on_line]
    values = table.flows(hour.known_flows) + table.factors @ x - table.limit
    for row, value in enumerate(values):
        kind, line, lost = table.describe(row)
        at = grid.lines.index(line)
        flow = plain_flows(system, x @ placement(system) - load, lost or None)[at]
        rating = system["emergency_mw" if kind == Kind.OUTAGE else "capacity_mw"].to_numpy()[at]
        assert value == pytest.approx(table.direction[row] * flow - 0.5 * share[at] * rating)
    limited = len(grid.lines) - 1  # one line has no limit, and one is a spur
    assert len(table) == 2 * (limited + limited * limited - (limited - 1))
    assert len(set(table.keys)) == len(table)
    assert grid.outages.unchecked == [grid.lines[-1]]


def test_a_weak_second_path_is_not_mistaken_for_none():
    system = meshed_system(np.random.default_rng(0), extras=False)
    system["admittance_mw"][0] = 1e9
    assert Grid.of(system, Operation(outages=["l0"])).outages.lines.tolist() == [0]


def test_an_unknown_outage_is_refused():
    with pytest.raises(CondflexError, match=r"grid\.outages: unknown line 'l33'.*'l3'"):
        Grid.of(meshed_system(np.random.default_rng(0)), Operation(outages=["l1", "l33"]))


def test_admittances_that_cancel_are_refused():
    system = meshed_system(np.random.default_rng(0), extras=False)
    system = system.isel(line=[*range(system.sizes["line"]), -1])
    system["admittance_mw"][-1] *= -1
    with pytest.raises(CondflexError, match="no unique power flow"):
        Grid.of(system, Operation())


@pytest.mark.parametrize(("kind", "seed"), list(product(("cube", "ellipsoid", "flow"), range(4))))
def test_screening_leaves_out_no_violated_constraint_and_many_others(kind, seed):
    case = grid_case(seed, kind, n=7)
    task, radius = case.task(), 0.12 if kind == "cube" else 4.0
    exposure = case.scheduler.law.exposure(task.hour, case.solve(radius / 4).schedule)
    tester = SetTester(case.scheduler.uncertainty.shape(case.context), 0.01, 10_000)
    table, bounds = tester.screen(exposure, radius, 0.0)
    every = task.hour.table[task.hour.table.on_line]
    y = case.points(case.scheduler.uncertainty.size(radius))[:, case.grid.sources]
    sampled = exposure.constraints(every)(y).max(axis=0)
    assert set(every.keys[sampled > 0]) <= set(table.keys[table.on_line])
    assert np.all(exposure.constraints(table)(y) <= bounds + 1e-3)  # the samples are float32
    assert len(table) < 0.6 * len(every)
