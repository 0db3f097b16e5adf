"""Solve stored hours with whichever condflex is on the path, for hours_against_release.py.

    python benchmarks/stored_hours.py FOLDER VARIANT LINE_SCALE RESULT

It uses only what every released version offers.
"""

import sys
import time
from pathlib import Path
from unittest import mock

from threadpoolctl import threadpool_limits

from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.data.system import read_system
from condflex.files import read_dataset
from condflex.power import chunk


def main(folder: Path, variant: str, line_scale: float, path: Path) -> None:
    contexts = read_dataset(folder / f"{variant}.nc", "contexts")
    system = read_system(folder / "system.nc", contexts.indexes["time"])
    operation = Operation(line_scale=line_scale)
    scheduler = chunk.load_scheduler(system, folder / f"{variant}.onnx", operation, Solver())
    chunk.warm_up()
    chunk.solve_hours(scheduler, system, contexts.isel(time=[0]), variant)  # loads what is lazy
    with mock.patch("time.perf_counter", time.process_time):  # makes `solve_seconds` CPU time
        started = time.process_time()
        result = chunk.solve_hours(scheduler, system, contexts, variant)
        seconds = time.process_time() - started
    hours = result[["status", "delta", "delta_upper", "feasible", "solve_seconds"]].to_dataframe()
    hours = hours[hours["status"] != "skipped"]
    hours.assign(whole_seconds=seconds / len(hours)).to_csv(path)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(Path(sys.argv[1]), sys.argv[2], float(sys.argv[3]), Path(sys.argv[4]))
