"""Both solvers on the same real hours, one thread each: CPU time, and whether they agree.

The variant is nf_td on germany-3bus, trained on 2015-2017; the hours are spread over 2018.
Exits with 1 if one solver refutes the other.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from condflex.config.load import load_config
from condflex.config.models import Recipe
from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.data.tables import read_tables
from condflex.errors import CondflexError
from condflex.flow.contexts import build_contexts, load_scales
from condflex.flow.model import Model
from condflex.flow.steps import make_model
from condflex.power.grid import Grid
from condflex.power.gurobi.agreement import cross_check
from condflex.power.gurobi.formulation import GurobiParticipation
from condflex.power.response import Task
from condflex.power.scheduler import Scheduler
from condflex.power.warm import warm_up
from condflex.solve.gurobi import GurobiSession
from condflex.solve.gurobi.program import GurobiProgram

TARGETS = {1.0: 5000, 0.2: 1500}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    option, data = parser.add_argument, os.environ.get("CONDFLEX_TEST_DATA")
    option("--data", type=Path, default=data, required=not data, help="holds germany-3bus/")
    option("--model", type=Path, help="a run's models/<variant>.onnx, instead of training nf_td")
    option("--hours", type=int, default=40, help="how many, at each line scale")
    option("--times", nargs="+", type=pd.Timestamp, help="these UTC hours instead")
    option("--line-scales", nargs="+", type=float, default=list(TARGETS))
    option("--tolerance-mw", type=float, default=Solver().tolerance_mw)
    option("--csv", type=Path, help="write a row per hour here")
    return parser.parse_args()


def prepare(data: Path, model_path: Path | None) -> tuple[xr.Dataset, xr.Dataset, Model]:
    tables = {n: str(data / "germany-3bus" / f"{n}.csv") for n in ("buses", "lines", "timeseries")}
    period = {"train": ["2015-01-01", "2017-12-31"]}
    config = load_config({"data": {"source": "tables", "tables": tables}, "period": period})
    system, train = read_tables(config.data.tables), config.period.train
    model = Model.load(model_path) if model_path else None
    recipe = Recipe.model_validate(model.about.recipe) if model else config.recipe("nf_td")
    scales = load_scales(system, recipe.forecast, train)
    contexts = build_contexts(system, recipe.context, recipe.forecast, scales)
    return system, contexts, model or make_model(contexts, recipe, train, None)


def spread_hours(count: int) -> pd.DatetimeIndex:
    """Evenly over the days of the year, and in steps of 7 over the hours of the day."""
    steps = np.arange(count)
    hours = ((steps + 0.5) * 365 / count).astype(int) * 24 + steps * 7 % 24
    return pd.Timestamp("2018-01-01") + pd.to_timedelta(hours, unit="h")


def timed(function: Callable[..., Any], *given: Any) -> tuple[Any, float]:
    started = time.process_time()
    return function(*given), time.process_time() - started


def compare(
    session: GurobiSession,
    scheduler: Scheduler,
    system: xr.Dataset,
    contexts: xr.Dataset,
    times: pd.DatetimeIndex,
) -> pd.DataFrame:
    known = times - pd.Timedelta(hours=scheduler.uncertainty.load_age)
    loads = system["load_mw"].reindex(time=known).to_numpy()
    features = contexts["context"].reindex(time=times).to_numpy().astype(float)
    if not (complete := np.isfinite(np.hstack([loads, features])).all(axis=1)).all():
        raise CondflexError(f"The data lack an input for {times[~complete][0]}.")
    law = GurobiParticipation(scheduler.uncertainty, scheduler.solver)
    tasks = [
        Task(row, scheduler.uncertainty.hour(load))
        for row, load in zip(features, loads, strict=True)
    ]
    law.index(tasks[0])  # loads HiGHS
    natives, rows = [timed(law.index, task) for task in tasks], []
    for when, task, (native, native_seconds) in zip(times, tasks, natives, strict=True):
        gurobi, gurobi_seconds = timed(law.gurobi_index, session, task)
        found, check_seconds = timed(cross_check, session, law, task, native, gurobi)
        row = {"time": when, "limiting": law.limiting(task.hour, native).name}
        reach, rating = scheduler.grid.reach - 1e-3, scheduler.grid.rating
        row["cut_window"] = bool(np.any((native.x < reach) | (native.x > rating - reach)))
        for name, index in (("native", native), ("gurobi", gurobi)):
            row |= {
                f"{name}_{key}": getattr(index, key) for key in ("status", "delta", "delta_upper")
            }
        row |= found._asdict() | {"faults": "; ".join(found.faults), "check_s": check_seconds}
        rows.append(row | {"native_s": native_seconds, "gurobi_s": gurobi_seconds})
        print(
            f"  {when:%Y-%m-%dT%H:%M}  {native.status:10} {row['limiting']:18} "
            f"delta {native.delta:6.3f} native, {gurobi.delta:6.3f} Gurobi  {row['faults']}",
            file=sys.stderr,
        )
    return pd.DataFrame(rows)


def summary(scale: float, hours: pd.DataFrame) -> dict[str, str]:
    native, gurobi = hours["native_s"].sum(), hours["gurobi_s"].sum()
    difference = (hours["gurobi_delta"] - hours["native_delta"]).abs()
    relative = difference / hours[["gurobi_delta", "native_delta"]].max(axis=1)
    feasible = hours["native_status"] != "infeasible"
    counts = {
        "hours": len(hours),
        "  limited by a line": (hours["limiting"].str.startswith("line") & feasible).sum(),
        "  with a cut window": (hours["cut_window"] & feasible).sum(),
        "  infeasible": (~feasible).sum(),
        "hours with another status": (hours["native_status"] != hours["gurobi_status"]).sum(),
        "hours with a fault": (hours["faults"] != "").sum(),
    }
    return {
        "native, CPU s": f"{native:.3f}",
        "Gurobi, CPU s": f"{gurobi:.1f}",
        "ratio": f"{gurobi / native:.0f}",
        "  target": str(TARGETS.get(scale, "")),
        "  to one cross-check per hour": f"{hours['check_s'].sum() / native:.0f}",
        **{name: str(count) for name, count in counts.items()},
        "difference in delta, median %": f"{100 * relative.median():.2f}",
        "difference in delta, largest %": f"{100 * relative.max():.2f}",
        "difference in delta, largest": f"{difference.max():.3f}",
        "Gurobi's largest g in native sets, MW": f"{hours['g_in_native_set'].max():.1f}",
        "native largest g in Gurobi's sets, MW": f"{hours['g_in_gurobi_set'].max():.1f}",
    }


def main(options: argparse.Namespace) -> bool:
    with GurobiSession() as session:
        session.admits(GurobiProgram())
        system, contexts, model = prepare(options.data, options.model)
        times = pd.DatetimeIndex(options.times) if options.times else spread_hours(options.hours)
        warm_up()
        results = {}
        for scale in options.line_scales:
            print(f"line scale {scale:g}", file=sys.stderr)
            grid = Grid.of(system, Operation(line_scale=scale))
            scheduler = Scheduler(model, grid, Solver(tolerance_mw=options.tolerance_mw))
            results[scale] = compare(session, scheduler, system, contexts, times)
    everything = pd.concat(results, names=["line_scale"]).droplevel(1)
    if options.csv:
        everything.to_csv(options.csv)
    table = {f"line scale {scale:g}": summary(scale, hours) for scale, hours in results.items()}
    print(pd.DataFrame(table).to_string())
    return not everything["faults"].any()


if __name__ == "__main__":
    try:
        with threadpool_limits(1):
            sys.exit(0 if main(arguments()) else 1)
    except CondflexError as error:
        sys.exit(f"Error: {error}")
