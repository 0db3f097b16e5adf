"""From a network through the solver and back, against PyPSA's power flow and optimum."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pypsa_support import HOURS, system_of, triangle
from solver_support import FEATURES, linear_model

from condflex.config.schedule import Scheduling
from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.data.grid.to_pypsa import pypsa, write_pypsa
from condflex.operate.to_network import scheduled_network
from condflex.power.chunk import solve_hours
from condflex.power.grid import Grid
from condflex.power.hour import Hour
from condflex.power.scheduler import Scheduler

TIMES = HOURS[100:104]
FORECAST = 0.5


def congested():
    n = triangle()
    n.generators.loc["wind", "p_nom"], n.generators.loc["gas", "marginal_cost"] = 120.0, 50.0
    n.generators_t.p_max_pu.loc[TIMES, "wind"] = FORECAST
    n.loads_t.p_set["c"] = 30.0 + 4 * HOURS.hour
    n.lines["s_nom"] = [100.0, 100.0, 12.0]
    n.add("Generator", "coal", bus="b", carrier="coal", p_nom=25, marginal_cost=20)
    n.add("Transformer", "pst", bus0="a", bus1="b", x=0.03, s_nom=60, phase_shift=0.2)
    n.add("Link", "dc", bus0="a", bus1="c", p_nom=5, p_min_pu=-1)
    n.add("StorageUnit", "battery", bus="b", p_nom=6, p_set=-2, max_hours=9)
    return n


def solved(system, operation, scheduling):
    """With wind forecast at FORECAST, and a gap in the last hour."""
    centre = np.array([FORECAST, 0, 0])
    context = np.zeros((len(TIMES), FEATURES))
    context[-1] = np.nan
    contexts = xr.Dataset(
        {
            "context": (("time", "feature"), context),
            "target": (("time", "output"), np.tile(centre, (len(TIMES), 1))),
        },
        {"time": TIMES},
    )
    grid, model = Grid.of(system, operation), linear_model(centre, np.eye(3) / 99, "ellipsoid")
    scheduler = Scheduler(model, grid, Solver(tolerance_mw=0.01), scheduling)
    return grid, solve_hours(scheduler, system, contexts, "test")


def flows(n, grid):
    n.lpf()
    np.testing.assert_allclose(
        n.generators_t.p, n.generators_t.p_set[n.generators.index], atol=1e-4
    )
    return pd.concat([n.lines_t.p0, n.transformers_t.p0], axis=1)[grid.lines]


def test_the_cheapest_schedule_costs_pypsas_optimum_and_returns_with_our_flows(tmp_path):
    original = congested()
    system = system_of(original, units=True).sel(time=TIMES)
    operation = Operation(response="reserves", curtailment=True)
    grid, results = solved(system, operation, Scheduling(objective="cost", size=0))
    original.optimize(TIMES[:-1], include_objective_constant=False, log_to_console=False)
    assert results["cost"].sum() == pytest.approx(original.objective, rel=1e-3)
    assert results["feed_in_share"].min() < 0.9

    write_pypsa(scheduled_network(system, results, operation), tmp_path / "n.nc")
    n, results = pypsa.Network(tmp_path / "n.nc"), results.isel(time=slice(-1))
    assert n.snapshots.equals(TIMES[:-1]) and "response" not in n.carriers.index
    np.testing.assert_allclose(n.generators_t.p_set[["gas", "coal"]], results["unit_setpoint"])
    np.testing.assert_allclose(n.generators_t["reserve_up"][grid.units], results["reserve_up"])
    drawn = (system["load_mw"] - system["fixed_mw"]).to_numpy()
    controls = np.hstack([results["unit_setpoint"], results["link_flow"]])
    ours = [
        Hour.of(grid, drawn[at]).line_flows(FORECAST * share[:1])
        + grid.control_flows @ controls[at]
        for at, share in enumerate(results["feed_in_share"].to_numpy())
    ]
    np.testing.assert_allclose(flows(n, grid), ours, atol=1e-4)
    assert n.lines_t.p0["ac"].max() == pytest.approx(12, abs=0.02)


def test_with_participation_the_units_share_the_imbalance_and_the_slack_gets_none():
    system = system_of(congested()).sel(time=TIMES)
    operation = Operation(line_scale=5, window=0.5)
    grid, results = solved(system, operation, Scheduling())
    results["unit_setpoint"][:] = [0, 2, 2]
    n = scheduled_network(system, results, operation)
    assert n.lines.loc["a-c", "s_nom"] == 60
    flows(n, grid)
    imbalance = system["load_mw"].sum("bus")[:-1] - 60 - 4
    np.testing.assert_allclose(n.generators_t.p["c response"], imbalance * 80 / 105)
