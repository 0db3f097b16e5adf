"""The steps of hours_against_release.py that run with whichever condflex is on the path.

    python benchmarks/stored_hours.py store FOLDER HOURS VARIANT...
    python benchmarks/stored_hours.py solve FOLDER VARIANT LINE_SCALE TOLERANCE_MW [TIME...]

It uses only what every released version offers.
"""

import json
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from condflex.config.load import load_config
from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.data.system import read_system, write_system
from condflex.data.tables import read_tables
from condflex.files import read_dataset, write_dataset
from condflex.flow.contexts import build_contexts
from condflex.flow.model import Model
from condflex.flow.steps import make_model
from condflex.power import chunk


def store(folder: Path, hours: str, *variants: str) -> None:
    """Store the system, and each variant's model with its contexts for hours spread evenly."""
    config = load_config(json.loads((folder / "settings.json").read_text()))
    system, models = read_tables(config.data.tables), dict[str, Model]()
    days, steps = pd.date_range(*config.period.test), np.arange(int(hours))
    times = days[((steps + 0.5) * len(days) / len(steps)).astype(int)]
    times = (times + pd.to_timedelta(steps * 7 % 24, unit="h")).unique().sort_values()
    for variant in variants:
        recipe = config.recipe(variant)
        contexts = build_contexts(system, recipe.context, recipe.forecast, np.zeros(0))
        centre = models.get(variant.removeprefix("cube_"))
        models[variant] = make_model(contexts, recipe, config.period.train, centre)
        models[variant].save(folder / f"{variant}.onnx")
        write_dataset(contexts.reindex(time=times), folder / f"{variant}.nc", "contexts")
    write_system(system, folder / "system.nc")


def solve(folder: Path, variant: str, line_scale: str, tolerance_mw: str, *times: str) -> None:
    """Write each stored hour's result and CPU time to hours.csv."""
    contexts = read_dataset(folder / f"{variant}.nc", "contexts")
    contexts = contexts.sel(time=pd.DatetimeIndex(times)) if times else contexts
    solver = Solver(tolerance_mw=float(tolerance_mw))
    system = read_system(folder / "system.nc", contexts.indexes["time"])
    operation = Operation(line_scale=float(line_scale))
    scheduler = chunk.load_scheduler(system, folder / f"{variant}.onnx", operation, solver)
    chunk.warm_up()
    chunk.solve_hours(scheduler, system, contexts.isel(time=[0]), variant)  # loads what is lazy
    with mock.patch("time.perf_counter", time.process_time):  # makes `solve_seconds` CPU time
        started = time.process_time()
        result = chunk.solve_hours(scheduler, system, contexts, variant)
        seconds = time.process_time() - started
    hours = result[["status", "delta", "delta_upper", "feasible", "solve_seconds"]].to_dataframe()
    hours = hours[hours["status"] != "skipped"]
    hours.assign(whole_seconds=seconds / len(hours)).to_csv(folder / "hours.csv")


if __name__ == "__main__":
    with threadpool_limits(1):
        {"store": store, "solve": solve}[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
