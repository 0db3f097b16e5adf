"""A run's schedules as PyPSA networks, ready for PyPSA's own power flow."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.arrays import Floats
from condflex.config.study import Operation
from condflex.data.grid.network import distinct
from condflex.data.grid.to_pypsa import (
    as_pypsa,
    bare_network,
    complete_hours,
    generator_names,
    pypsa,
    write_pypsa,
)
from condflex.data.system import bus_table, line_table, read_system
from condflex.power.grid import Grid
from condflex.power.hour import Hour, Timetable
from condflex.power.participation.windows import Windows
from condflex.power.reserves.objectives import exposure_of
from condflex.power.response import Schedule
from condflex.report.schedules import read_schedules, stored_schedules

BALANCED_MW = 1e-4  # set points that miss the forecast's net load by less need no response


def _response(system: xr.Dataset, grid: Grid, schedules: Schedule, feed_in_mw: Floats) -> Floats:
    """MW (hour, bus) by which the units leave their set points to meet the forecast's net load."""
    timetable = Timetable(system, grid, system.indexes["time"])
    response = np.zeros_like(feed_in_mw)
    for at, load in enumerate(system["load_mw"].to_numpy()):
        hour = Hour.of(grid, load, timetable[at])
        schedule = Schedule(*(part[at] for part in schedules))
        if grid.operation.response == "reserves":
            movement = exposure_of(hour, schedule).movement
        else:
            movement = Windows(hour).movement(schedule.setpoints)
        net_load = np.array([hour.load - feed_in_mw[at].sum()])
        response[at] = grid.by_bus(movement.at(net_load)[0] - schedule.setpoints)
    return response


def scheduled_network(
    system: xr.Dataset, results: xr.Dataset, operation: Operation
) -> pypsa.Network:
    """One variant's schedules as a PyPSA network, with wind and solar at their forecast.

    Its snapshots are the hours that have set points. `p_set` of each unit and link is its set
    point, and that of `<bus> renewable` is the forecast after curtailment. Where set points do not
    add up to the forecast's net load, the generators `<bus> response` hold the units' answer to
    that imbalance, so that `lpf` gives the study's flows with nothing left for the slack bus.

    Parameters
    ----------
    system
        The run's system, over the hours of `results`.
    results
        One variant of `schedules.nc`. Power is in MW.
    operation
        The run's `grid` settings. Ratings are multiplied by their `line_scale`.

    Examples
    --------
    >>> results = read_schedules("results/default/schedules.nc").sel(variant="cube")
    >>> system = read_system("results/default/system.nc", results.indexes["time"])
    >>> scheduled_network(system, results, Operation()).lpf()
    """
    grid = Grid.of(system, operation.model_copy(update={"outages": "none"}))
    scheduled = results.dropna("time", subset=["unit_setpoint", "forecast_mw"]).indexes["time"]
    capacity = system["renewable_mw"].where(system["renewable_mw"] > 0, np.inf)
    system = system.assign(
        cf=(results["forecast_mw"] / capacity).transpose("time", "bus"),
        capacity_mw=system["capacity_mw"] * operation.line_scale,
    )
    system = complete_hours(system.sel(time=scheduled))
    results = results.sel(time=system.indexes["time"]).transpose("time", ...)
    if not system.sizes["time"]:  # PyPSA takes no empty list of snapshots
        return bare_network(bus_table(system), line_table(system)[:0])
    n, called = as_pypsa(system), generator_names(system)

    def frame(values: xr.DataArray | Floats, columns: pd.Index | list[str]) -> pd.DataFrame:
        return pd.DataFrame(np.asarray(values), n.snapshots, pd.Index(columns, name="name"))

    feed_in = (results["forecast_mw"] * results["feed_in_share"]).to_numpy()
    outputs = frame(results["unit_setpoint"], called.units), frame(feed_in, called.renewables)
    n.generators_t["p_set"] = pd.concat(outputs, axis=1)
    for name in ("reserve_up", "reserve_down"):
        n.generators_t[name] = frame(results[name], called.units)
    if grid.links:
        n.links_t["p_set"] = frame(results["link_flow"], grid.links)

    answer = frame(_response(system, grid, stored_schedules(results, grid), feed_in), grid.buses)
    buses = answer.columns[answer.abs().max() > BALANCED_MW]
    if len(buses):
        names = list(distinct(buses + " response", set(n.generators.index), "all").values())
        n.add("Carrier", "response")
        n.add(
            "Generator",
            names,
            bus=buses.to_numpy(),
            carrier="response",
            p_nom=answer[buses].abs().max().to_numpy(),
            p_min_pu=-1.0,
            p_set=frame(answer[buses].to_numpy(), names),
        )
    return n


def write_schedule_network(
    system_path: Path, schedules_path: Path, variant: str, operation: Operation, path: Path
) -> None:
    """Store the `scheduled_network` of one variant of a run."""
    results = read_schedules(schedules_path).sel(variant=variant, drop=True)
    system = read_system(system_path, results.indexes["time"])
    write_pypsa(scheduled_network(system, results, operation), path)
