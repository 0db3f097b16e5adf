"""Solving a run of hours: chunking, gaps, failures and uncertain demand."""

import numpy as np
import pytest
import xarray as xr
from solver_support import (
    FEATURES,
    Case,
    latent_samples,
    plain_g,
    random_flow,
    random_system,
    run_onnx,
)

from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.power.chunk import solve_hours
from condflex.power.grid import Grid
from condflex.power.scheduler import Scheduler

HOURS = 24


@pytest.fixture
def study():
    rng = np.random.default_rng(4)
    system = random_system(rng, 3, HOURS)
    contexts = xr.Dataset(
        {
            "context": (("time", "feature"), rng.normal(size=(HOURS, FEATURES))),
            "target": (("time", "output"), rng.normal(0.2, 0.02, (HOURS, 3))),
        },
        {"time": system["time"]},
    )
    model = random_flow(rng, 3, centre=np.full(3, 0.2))
    return Scheduler(model, Grid.of(system, Operation(line_scale=0.3)), Solver()), system, contexts


def solved(scheduler, system, contexts):
    return solve_hours(scheduler, system, contexts, "test").drop_vars("solve_seconds")


def test_neither_chunk_size_nor_order_changes_a_bit(study):
    scheduler, system, contexts = study
    whole = solved(*study)
    assert any(name.startswith("line:") for name in whole["limiting"].to_numpy())
    parts = [
        solved(scheduler, system, contexts.isel(time=slice(at, at + 5)))
        for at in (20, 15, 10, 5, 0)
    ]
    xr.testing.assert_identical(xr.concat(parts[::-1], "time"), whole)


def test_each_hour_is_judged_at_what_happened(study):
    scheduler, system, contexts = study
    result, grid = solved(*study), scheduler.grid
    injected = contexts["target"].to_numpy() * grid.renewable - system["load_mw"].to_numpy()
    g = plain_g(grid, result["setpoint"].to_numpy(), injected)
    assert 0 < (g <= 0).sum() < HOURS
    np.testing.assert_array_equal(result["feasible"], g <= 0)
    np.testing.assert_allclose(result["violation_mw"], np.maximum(g, 0), atol=1e-4)
    assert np.all(g[result["inside"] == 1] <= 25)
    np.testing.assert_array_equal(result["cause"] == "", g <= 0)


def test_an_hour_lacking_any_input_is_skipped(study):
    _, system, contexts = study
    contexts["context"][1, 0] = contexts["target"][3, 2] = system["load_mw"][5, 1] = np.nan
    result = solved(*study)
    assert np.flatnonzero(result["status"] == "skipped").tolist() == [1, 3, 5]
    assert np.flatnonzero(result["feasible"].isnull()).tolist() == [1, 3, 5]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_numerical_failure_costs_only_its_hour(study):
    before = solved(*study)
    study[2]["context"][7] = 1e308
    after = solved(*study)
    assert (after["status"][7], after["feasible"][7], after["cause"][7]) == ("error", 0, "error")
    xr.testing.assert_identical(after.drop_isel(time=7), before.drop_isel(time=7))


@pytest.mark.parametrize("demand", ["total", "per_bus"])
def test_set_points_hold_for_every_demand_in_the_set(demand):
    rng = np.random.default_rng(1)
    grid = Grid.of(random_system(rng, 2, capacity=(3000, 4000)), Operation(window=0.1))
    shares = np.array([0.3, 0.7])
    scale = np.array([50_000.0]) if demand == "total" else 50_000 * shares
    model = random_flow(rng, 2 + len(scale), centre=[0.2, 0.2, *[0.6] * len(scale)]).described(
        load_scale_mw=scale.tolist(), recipe={"forecast": {"uncertain_demand": demand}}
    )
    case = Case(Scheduler(model, grid, Solver()), np.zeros(FEATURES), 1234 * shares)
    index = case.solve()
    latent = latent_samples(rng, model.dimensions, index.delta, 20_000)
    y = np.maximum(run_onnx(model, latent, case.context), 0)
    worst = plain_g(grid, index.x, y[:, :2] * grid.renewable - y[:, 2:] * 50_000 * shares).max()
    assert index.status == "optimal"
    assert -100 < worst <= 25
