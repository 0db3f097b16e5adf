"""Solve a run of hours for one variant, and judge each schedule by what then happened."""

import logging
import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.config.schedule import Scheduling
from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.data.system import read_system
from condflex.files import read_dataset, write_dataset
from condflex.power.columns import COLUMNS, Cause, Form, Status
from condflex.power.given import GivenDispatch
from condflex.power.outcome import NUMERICAL_FAILURES, Row, cost_of, describe, holds, judge
from condflex.power.response import Engine
from condflex.power.scheduler import Scheduler, load_scheduler
from condflex.power.tasks import StudyHours
from condflex.power.warm import warm_up
from condflex.progress import progress

logger = logging.getLogger(__name__)

FAILED: Row = {"status": Status.ERROR.value, "feasible": False, "cause": Cause.ERROR.value}


def _hour(
    scheduler: Scheduler, solve: Engine, hours: StudyHours, at: int, sizes: list[float]
) -> Row:
    """The row of the first size, with the cost and the verdict of every size."""
    task = hours.task(at, sizes[0] if sizes else scheduler.scheduling.fixed_size)
    started = time.perf_counter()
    solution = solve(task)
    seconds, realised = time.perf_counter() - started, hours.realised(at, task)
    row = describe(scheduler, task, solution) | judge(scheduler.law, solution.schedule, realised)
    if sizes:
        levels = [solution, *(solve(task._replace(size=size)) for size in sizes[1:])]
        row["level_cost"] = [cost_of(scheduler, each.schedule) for each in levels]
        row["level_feasible"] = [holds(scheduler.law, each.schedule, realised) for each in levels]
        row["level_proven"] = [each.status == Status.OPTIMAL for each in levels]
    return row | {"solve_seconds": seconds}


class _Results:
    """The columns of a chunk, filled hour by hour. An hour left unfilled is `skipped`."""

    def __init__(self, coords: Mapping[str, list | pd.Index]) -> None:
        self.coords = {name: labels for name, labels in coords.items() if len(labels)}
        self.columns: dict[str, np.ndarray] = {}
        for name, (form, over) in COLUMNS.items():
            shape = [len(coords[dimension]) for dimension in ("time", over) if dimension]
            text = form == Form.TEXT
            self.columns[name] = np.full(shape, "" if text else np.nan, object if text else float)
        self.columns["status"][:] = Status.SKIPPED.value

    def fill(self, at: int, row: Row) -> None:
        for name, value in row.items():
            self.columns[name][at] = value

    def dataset(self) -> xr.Dataset:
        """A variable for each column, but for those over a dimension that is empty."""
        variables = {
            name: (("time", over) if over else "time", self.columns[name])
            for name, (_, over) in COLUMNS.items()
            if over is None or over in self.coords
        }
        return xr.Dataset(variables, self.coords)


def _add_set_columns(result: xr.Dataset, hours: StudyHours) -> None:
    """The columns that follow from each hour's index."""
    model, delta = hours.uncertainty.model, result["delta"].to_numpy()
    solved, sizes = np.isfinite(delta), np.full(len(delta), np.nan)
    if solved.any():
        sizes[solved] = model.size_of(hours.target[solved], hours.context[solved], row_by_row=True)
    result["delta_realised"] = "time", sizes
    result["inside"] = "time", np.where(solved, (sizes <= delta) & (delta > 0), np.nan)
    result["coverage"] = "time", model.coverage(delta)
    calibrated = np.where(delta > 0, model.calibrated_coverage(delta), delta)
    result["coverage_calibrated"] = "time", calibrated


def solve_hours(
    scheduler: Scheduler,
    system: xr.Dataset,
    contexts: xr.Dataset,
    label: str,
    sizes: xr.Dataset | None = None,
    given: GivenDispatch | None = None,
) -> xr.Dataset:
    """The columns of `columns.COLUMNS` for each hour of `contexts`.

    Parameters
    ----------
    scheduler, system, contexts
        As `StudyHours` takes them.
    label
        Names the work in progress messages.
    sizes
        For `schedule.reliability`: the set's size for each level, from `sizing.find_sizes`.
    given
        For `schedule.objective: given`: the user's dispatch in these hours.
    """
    hours, grid = StudyHours(scheduler.uncertainty, system, contexts, given), scheduler.grid
    levels = xr.Dataset(coords={"level": []}) if sizes is None else sizes
    wanted = [] if sizes is None else sizes["level_size"].to_numpy().tolist()
    names = {"bus": grid.buses, "unit": grid.units, "link": grid.links}
    results = _Results({"time": hours.times, "level": levels.indexes["level"], **names})
    with scheduler.law.engine() as solve:
        for at in progress(hours.complete, label):
            try:
                results.fill(at, _hour(scheduler, solve, hours, at, wanted))
            except NUMERICAL_FAILURES as error:
                logger.warning("%s, %s: numerical failure: %s", label, hours.times[at], error)
                results.fill(at, FAILED)
    result = results.dataset()
    _add_set_columns(result, hours)
    return result.assign(levels.data_vars).assign_attrs(
        synthetic=system.attrs["synthetic"],
        source=system.attrs["source"],
        unchecked_outages="\n".join(grid.outages.unchecked),
    )


def write_chunk(
    system_path: Path,
    contexts_path: Path,
    model_path: Path,
    operation: Operation,
    solver: Solver,
    scheduling: Scheduling,
    times: pd.DatetimeIndex,
    path: Path,
    sizes_path: Path | None = None,
    given_path: Path | None = None,
) -> None:
    """Solve some hours from stored inputs, and store the result. This is one solve job.

    Parameters
    ----------
    system_path, contexts_path, model_path
        The files of the system, and of one variant's contexts and model.
    operation, solver, scheduling
        The settings under `grid`, `solver` and `schedule`.
    times
        The UTC hours to solve.
    path
        The netCDF file to write.
    sizes_path, given_path
        The files from `sizing.write_sizes` and `given_input.write_dispatch`, where the objective
        needs them.
    """
    grid_only = read_system(system_path, times[:1])
    scheduler = load_scheduler(grid_only, model_path, operation, solver, scheduling)
    earlier = times - pd.Timedelta(hours=scheduler.uncertainty.load_age)
    system = read_system(system_path, times.union(earlier))
    contexts = read_dataset(contexts_path, "contexts", times)
    sizes = None if sizes_path is None else read_dataset(sizes_path, "sizes")
    given = None
    if given_path is not None:
        given = GivenDispatch(read_dataset(given_path, "dispatch", times), scheduler.grid)
    warm_up()
    label = f"{Path(model_path).stem} from {times[0]:%Y-%m-%d}"
    write_dataset(solve_hours(scheduler, system, contexts, label, sizes, given), path, "chunk")
