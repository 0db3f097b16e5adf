"""The cheapest proven schedule of an hour, beside PyPSA's deterministic optimum, on one core.

    python benchmarks/real_grids.py [rts] [pglib] [pglib-outages] [pglib-tight]

Needs rts-gmlc/ and pglib/ in the folder that CONDFLEX_TEST_DATA names. Times are CPU time for each
hour of a batch of 24. Ours takes in all that a solve job does for an hour: the set, the cheapest
dispatch for its centre, the schedule with curtailment and its proof, both probabilities and the
verdict. PyPSA's takes in building and solving its model with HiGHS, for the forecast alone. It has
no emergency ratings, so it keeps the normal ones after an outage, and it is given no phase shifts.

pglib's case has no wind. It gets 100 made-up farms with a tenth of its load as their mean output,
and made-up weather. Its emergency ratings are three times the normal ones, and its load is 80 % of
the case's; at the full load, no dispatch survives every outage. `pglib-tight` halves the
emergency ratings, so that every hour must find the least violating schedule.
"""

import argparse
import logging
import os
import resource
import time
import warnings
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from condflex.config.load import load_config
from condflex.config.matpower import Matpower
from condflex.config.schedule import Scheduling
from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.data.matpower import read_case
from condflex.data.sources import read_source
from condflex.data.system import hourly_values, line_table, link_table, unit_table
from condflex.flow.contexts import build_contexts
from condflex.flow.steps import make_model
from condflex.power.chunk import solve_hours
from condflex.power.grid import Grid
from condflex.power.scheduler import Scheduler

HOURS, FARMS, MEAN_CF = 24, 100, 0.35
SIZE = 2.58**2  # each constraint then holds with a probability of 99.5 % or more
TRAIN = date(2020, 1, 1), date(2020, 9, 30)


def pglib_system(data: Path, emergency_scale: float) -> xr.Dataset:
    path = str(data / "pglib" / "pglib_opf_case1354_pegase.m")
    buses, rng = (
        read_case(Matpower(case=path, renewable_mw={"3": 1})).buses,
        np.random.default_rng(0),
    )
    farms = rng.choice(buses.index[buses["conventional_mw"] > 0], FARMS, replace=False)
    rating = 0.1 * buses["demand_mw"].sum() / MEAN_CF / FARMS
    times = pd.date_range(TRAIN[0], "2020-12-31", freq="h", name="time")
    shocks = rng.normal(size=(len(times), FARMS)) + rng.normal(size=(len(times), 1))
    weather = pd.DataFrame(shocks, times, farms).ewm(alpha=0.02, adjust=False).mean()
    series = (1 / (1 + np.exp(0.7 - 6 * weather))).add_prefix("cf_")
    series["load"] = 0.8 * buses["demand_mw"].sum()
    with TemporaryDirectory() as folder:
        series.round(4).to_csv(table := f"{folder}/series.csv")
        wind = dict.fromkeys(farms, rating)
        settings = {"case": path, "renewable_mw": wind, "timeseries": table}
        return read_source("matpower", settings | {"emergency_scale": emergency_scale})


def ours(system: xr.Dataset, outages: str) -> tuple[xr.Dataset, Grid, float]:
    recipe = load_config({}).recipe("ellipsoid")
    contexts = build_contexts(system, recipe.context, recipe.forecast, np.zeros(0))
    model = make_model(contexts, recipe, TRAIN, None)
    operation = Operation(response="reserves", curtailment=True, outages=outages)
    times = pd.date_range("2020-10-01", periods=HOURS, freq="89h")
    system, contexts = system.sel(time=times), contexts.sel(time=times)
    started = time.process_time()
    grid = Grid.of(system, operation)
    print(f"  the grid's factors, once for each job: {time.process_time() - started:.2f} s")
    scheduler = Scheduler(model, grid, Solver(), Scheduling(objective="cost", size=SIZE))
    solve_hours(scheduler, system, contexts.isel(time=[0]), "warm-up")
    started = time.process_time()
    result = solve_hours(scheduler, system, contexts, "hours")
    return result, grid, (time.process_time() - started) / HOURS


def with_pypsa(system: xr.Dataset, result: xr.Dataset, grid: Grid) -> tuple[float, float]:
    """CPU seconds and the mean cost for each hour."""
    import pypsa

    system = system.sel(time=result["time"])
    times, lines, units = system.indexes["time"], line_table(system), unit_table(system)
    network = pypsa.Network(snapshots=times)
    network.add("Bus", grid.buses)
    ends = {side: lines[side] for side in ("bus0", "bus1")}
    network.add(
        "Line", lines.index, x=1 / lines["admittance_mw"], s_nom=lines["capacity_mw"], **ends
    )
    for name, link in link_table(system).iterrows():
        flow = {"p_nom": link["highest_mw"], "p_min_pu": link["lowest_mw"] / link["highest_mw"]}
        network.add("Link", name, bus0=link["bus0"], bus1=link["bus1"], **flow)
    least, most = (
        pd.DataFrame(hourly_values(system, name), times, units.index)
        for name in ("must_run_mw", "available_mw")
    )
    ranges = {"p_nom": 1.0, "p_min_pu": least, "p_max_pu": most}
    network.add(
        "Generator", units.index, bus=units["bus"], marginal_cost=units["cost_per_mwh"], **ranges
    )
    wind = result["forecast_mw"].to_pandas().iloc[:, grid.sources]
    farms = wind.add_suffix(" wind")
    network.add("Generator", farms.columns, bus=list(wind.columns), p_nom=1.0, p_max_pu=farms)
    network.add("Load", grid.buses, bus=grid.buses, p_set=system["load_mw"].to_pandas())
    lost = lines.index[grid.outages.lines]
    highs = {"threads": 1, "output_flag": False}
    options = {"solver_name": "highs", "solver_options": highs, "progress": False}

    def solve(snapshots: pd.Index) -> tuple[str, str]:
        if len(lost):
            return network.optimize.optimize_security_constrained(snapshots, lost, **options)
        return network.optimize(snapshots, **options)

    solve(times[:1])  # its imports
    started = time.process_time()
    status = solve(times)
    seconds = time.process_time() - started
    assert status == ("ok", "optimal"), status
    return seconds / HOURS, network.objective / HOURS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", default=["pglib-outages", "pglib-tight", "rts", "pglib"]
    )
    data = Path(os.environ["CONDFLEX_TEST_DATA"])
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)  # PyPSA's, about its own next version
    for case in parser.parse_args().cases:
        print(case)
        if case == "rts":
            system = read_source("rts_gmlc", {"folder": str(data / "rts-gmlc" / "RTS_Data")})
        else:
            system = pglib_system(data, 1.5 if case == "pglib-tight" else 3.0)
        result, grid, seconds = ours(system, "none" if case == "pglib" else "all")
        statuses = result["status"].to_series().value_counts().to_dict()
        cost, alone = (float(result[name].mean()) for name in ("cost", "cost_deterministic"))
        print(f"  ours: {seconds:.3f} s, {len(grid.outages.lines)} outages, {statuses}")
        print(f"  cost {cost:,.0f}, for the forecast alone {alone:,.0f}")
        if case.startswith("pglib-"):  # too large for PyPSA
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
            print(f"  peak memory so far, training included: {peak:.2f} GB")
            continue
        theirs, cost = with_pypsa(system, result, grid)
        print(
            f"  PyPSA: {theirs:.3f} s, cost {cost:,.0f}; ours takes {seconds / theirs:.2f} of that"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
