"""Time per proven hour over the number of buses, on the synthetic demo, one thread.

    python benchmarks/buses.py [--folder FOLDER] [--figure docs/buses.png]

Models are trained on 2016-2017 by the workflow; the hours are spread over 2018. Flows get the full
work limit at every size, to show where they stop being practical.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from runs import run_study
from threadpoolctl import threadpool_limits

from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.data.system import read_system
from condflex.files import read_dataset
from condflex.power.response import Task
from condflex.power.scheduler import load_scheduler
from condflex.power.warm import warm_up

BUSES = {"nf_td": (3, 6, 9, 12, 16), "nf_rich": (3, 6, 9, 12, 16), "ellipsoid": (3, 6, 12, 25, 50)}
SIZES = sorted({count for counts in BUSES.values() for count in counts})


def train(folder: Path) -> None:
    scenarios = {
        str(count): {
            "grid": {"buses": count},
            "run": {"variants": [name for name, counts in BUSES.items() if count in counts]},
        }
        for count in SIZES
    }
    settings = {
        "run": {"name": "buses", "variants": ["cube"]},
        "grid": {"buses": 2},
        "period": {"train": ["2016-01-01", "2017-12-31"]},
        "scenarios": scenarios,
    }
    models = [f"resources/buses-{n}/models/{v}.onnx" for v, counts in BUSES.items() for n in counts]
    if missing := [model for model in models if not (folder / model).exists()]:
        run_study(folder, settings, *missing)


def measure(files: Path, variant: str, hours: int, line_scale: float) -> dict[str, Any]:
    times = pd.date_range("2018-01-03", periods=hours, freq=f"{8600 // hours // 24 * 24 + 1}h")
    system = read_system(files / "system.nc", times)
    contexts = read_dataset(files / "contexts" / f"{variant}.nc", "contexts", times)["context"]
    model, solver = files / "models" / f"{variant}.onnx", Solver(max_flow_dimensions=max(SIZES))
    scheduler = load_scheduler(system, model, Operation(line_scale=line_scale), solver)
    seconds, limited = [], 0
    for context, load in zip(contexts.to_numpy(), system["load_mw"].to_numpy(), strict=True):
        start = time.perf_counter()
        index = scheduler.law.index(Task(context.astype(float), scheduler.uncertainty.hour(load)))
        if index.status != "infeasible":  # these need no proof
            seconds.append(time.perf_counter() - start)
        limited += index.status == "limit"
    return {
        "variant": variant,
        "buses": system.sizes["bus"],
        "line_scale": line_scale,
        "proven_hours": len(seconds),
        "limit": limited,
        "mean_s": np.mean(seconds),
        "median_s": np.median(seconds),
    }


def draw(table: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.subplots()
    for variant, rows in table[table["line_scale"] == 1].groupby("variant", sort=False):
        axes.loglog(rows["buses"], rows["mean_s"], "o-", label=variant)
    axes.set(xlabel="Buses (synthetic demo)", ylabel="Mean seconds per proven hour")
    axes.set_xticks(SIZES, map(str, SIZES))
    axes.set_xticks([], minor=True)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=120)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="keep the models here, and reuse them")
    parser.add_argument("--figure", type=Path)
    parser.add_argument("--hours", type=int, default=48, help="a quarter for flows past 9 buses")
    given = parser.parse_args()
    cases = [(name, count, 1.0) for name, counts in BUSES.items() for count in counts]
    cases += [("nf_td", 6, 0.2), ("nf_rich", 6, 0.2), ("ellipsoid", 50, 0.6)]
    with tempfile.TemporaryDirectory() as scratch:
        train(folder := given.folder or Path(scratch))
        warm_up()
        rows = []
        with threadpool_limits(1):
            for name, count, scale in cases:
                hours = given.hours // (4 if count > 9 and name != "ellipsoid" else 1)
                rows.append(measure(folder / "resources" / f"buses-{count}", name, hours, scale))
    table = pd.DataFrame(rows)
    print(table.to_string(index=False, float_format="{:.3g}".format))
    if given.figure:
        draw(table, given.figure)


if __name__ == "__main__":
    main()
