"""Solve a run of hours for one variant, and judge each schedule by what then happened."""

import logging
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from condflex.arrays import Floats
from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.data.system import read_system
from condflex.errors import CondflexError
from condflex.files import read_dataset, write_dataset
from condflex.flow.model import Model
from condflex.power.dispatch import serve, values_at
from condflex.power.grid import Grid
from condflex.power.scheduler import Engine, Scheduler
from condflex.progress import progress
from condflex.solve.kernels.warm import warm_up
from condflex.solve.problem import FEASIBLE

logger = logging.getLogger(__name__)

TEXTS = ("status", "limiting", "violated", "cause")
NUMBERS = ("delta", "delta_upper", "p_feasible", "violation_mw", "solve_seconds")
FLAGS = ("feasible", "inside", "servable")  # 1, 0, or NaN for a skipped hour


def _hour(
    scheduler: Scheduler, engine: Engine, context: Floats, load: Floats, injected: Floats
) -> dict[str, Any]:
    grid, injection = scheduler.grid, scheduler.injection(load)
    started = time.perf_counter()
    index = engine(context, injection)
    seconds = time.perf_counter() - started
    values = values_at(grid, index.x, injected)
    feasible = values.max() <= FEASIBLE
    servable = feasible or serve(grid, injected, least=False).value <= FEASIBLE
    violated = "" if feasible else grid.constraint_name(int(values.argmax()))
    cause = violated.removeprefix("balance:").partition(":")[0]
    return {
        "status": index.status,
        "delta": index.delta,
        "delta_upper": index.delta_upper,
        "setpoint": index.x,
        "limiting": scheduler.limiting(index),
        "p_feasible": scheduler.p_feasible(context, injection, index.x),
        "solve_seconds": seconds,
        "feasible": feasible,
        "violation_mw": 0.0 if feasible else values.max(),
        "servable": servable,
        "violated": violated,
        "cause": cause if servable else "unservable",
    }


def solve_hours(
    scheduler: Scheduler, system: xr.Dataset, contexts: xr.Dataset, label: str
) -> xr.Dataset:
    """A row for each hour of `contexts`. `system` must reach `scheduler.load_age` further back."""
    model, grid, times = scheduler.model, scheduler.grid, contexts.indexes["time"]
    context, target = (contexts[name].to_numpy().astype(float) for name in ("context", "target"))
    load = system["load_mw"].reindex(time=times).to_numpy()
    known = system["load_mw"].reindex(time=times - pd.Timedelta(hours=scheduler.load_age)).values
    injected = grid.renewable * target[:, : len(grid.buses)] - load
    complete = np.isfinite(np.hstack([context, target, known, injected])).all(axis=1)
    rows: list[dict[str, Any]] = [{"status": "skipped"} for _ in times]
    with scheduler.engine() as engine:
        for i in progress(np.flatnonzero(complete).tolist(), label):
            try:
                rows[i] = _hour(scheduler, engine, context[i], known[i], injected[i])
            except (ArithmeticError, np.linalg.LinAlgError) as error:
                logger.warning("%s, %s: numerical failure: %s", label, times[i], error)
                rows[i] = {"status": "error", "feasible": False, "cause": "error"}
    result = xr.Dataset(coords={"time": times, "bus": grid.buses})
    for name in TEXTS:
        result[name] = "time", np.array([row.get(name, "") for row in rows], dtype=object)
    for name in (*NUMBERS, *FLAGS):
        result[name] = "time", np.array([row.get(name, np.nan) for row in rows], dtype=float)
    nowhere = np.full(len(grid.buses), np.nan)
    result["setpoint"] = ("time", "bus"), np.array([row.get("setpoint", nowhere) for row in rows])
    delta = result["delta"].to_numpy()
    solved, sizes = np.isfinite(delta), np.full(len(times), np.nan)
    # Hour by hour, as the rounding of a batch could depend on its length.
    for i in np.flatnonzero(solved).tolist():
        sizes[i] = model.size_of(target[i : i + 1], context[i : i + 1])[0]
    result["delta_realised"] = "time", sizes
    result["inside"] = "time", np.where(solved, (sizes <= delta) & (delta > 0), np.nan)
    result["coverage"] = "time", model.coverage(delta)
    calibrated = np.where(delta > 0, model.calibrated_coverage(delta), delta)
    result["coverage_calibrated"] = "time", calibrated
    return result.assign_attrs(synthetic=system.attrs["synthetic"], source=system.attrs["source"])


def load_scheduler(
    system: xr.Dataset, model_path: Path, operation: Operation, solver: Solver
) -> Scheduler:
    model, grid = Model.load(model_path), Grid.of(system, operation)
    if model.about.outputs[: len(grid.buses)] != [f"cf_{bus}" for bus in grid.buses]:
        raise CondflexError(f"{model_path}: made for other buses than {', '.join(grid.buses)}.")
    return Scheduler(model, grid, solver)


def write_chunk(
    system_path: Path,
    contexts_path: Path,
    model_path: Path,
    operation: Operation,
    solver: Solver,
    times: pd.DatetimeIndex,
    path: Path,
) -> None:
    scheduler = load_scheduler(read_system(system_path, times[:1]), model_path, operation, solver)
    system = read_system(system_path, times.union(times - pd.Timedelta(hours=scheduler.load_age)))
    contexts = read_dataset(contexts_path, "contexts", times)
    warm_up()
    label = f"{Path(model_path).stem} from {times[0]:%Y-%m-%d}"
    write_dataset(solve_hours(scheduler, system, contexts, label), path, "chunk")
