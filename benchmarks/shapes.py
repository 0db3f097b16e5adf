"""Does a flow's shape give better set points than an ellipsoid or cube with the same forecast?

    python benchmarks/shapes.py results/measured [--variant nf_rich] [--stride 5]

All three sets are centred on the flow's forecast. The ellipsoid has the covariance of the flow's
samples, so only the shape differs. Shares are in per cent; the flow's lead over each other set has
a 95 % interval from resampling whole weeks.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from condflex.config.study import Operation, first_and_last_hour
from condflex.operate.run import FinishedRun, Forecaster
from condflex.power.grid import Grid
from condflex.power.hour import Hour
from condflex.power.participation.commitment import Commitment
from condflex.power.participation.windows import Windows
from condflex.sets.shapes import Box, Ellipsoid
from condflex.solve.index import maximise_index
from condflex.solve.problem import FEASIBLE


def outcomes(
    run: FinishedRun, variant: str, stride: int, line_scale: float, window: float
) -> Iterator[dict[str, object]]:
    times = pd.date_range(*first_and_last_hour(run.config.period.test), freq=f"{stride}h")
    forecaster = Forecaster(run, variant, run.history(None), times)
    scheduler, model = forecaster.scheduler, forecaster.scheduler.model
    uncertainty = scheduler.uncertainty
    grid = Grid.of(run.system, Operation(line_scale=line_scale, window=window))
    latent = np.random.default_rng(0).standard_normal((1024, model.dimensions))
    latent[0] = 0
    happened = run.system.reindex(time=times)
    for time, real, load in zip(
        times, happened["cf"].values, happened["load_mw"].values, strict=True
    ):
        context = forecaster.contexts[forecaster.hours.get_loc(time)]
        if not np.isfinite([*context, *real, *load]).all():
            continue
        y = model.forward(latent, context)
        shapes = {
            "flow": (uncertainty.shape(context), uncertainty.limits),
            "ellipsoid": (Ellipsoid(y[0], np.linalg.cholesky(np.cov(y.T))), uncertainty.limits),
            "cube": (Box(y[0], 0 * y[0], uncertainty.upper), replace(uncertainty.limits, cap=1.0)),
        }
        problem = Commitment(Windows(Hour.of(grid, load)), scheduler.solver.max_binaries)
        row: dict[str, object] = {"week": (time - times[0]).days // 7}
        for name, (shape, limits) in shapes.items():
            x = maximise_index(shape, problem, limits).x
            row[name] = 100.0 * (problem.constraints(x)(real[None]).max() <= FEASIBLE)
        yield row


def lead(table: pd.DataFrame, other: str) -> str:
    difference = table["flow"] - table[other]
    weeks = difference.groupby(table["week"]).agg(["sum", "count"]).to_numpy()
    drawn = weeks[np.random.default_rng(0).integers(len(weeks), size=(2000, len(weeks)))].sum(1)
    low, high = np.quantile(drawn[:, 0] / drawn[:, 1], [0.025, 0.975])
    return f"{difference.mean():+.1f} ({low:+.1f} to {high:+.1f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="the folder of a finished run")
    parser.add_argument("--variant", default="nf_rich")
    parser.add_argument("--stride", type=int, default=5)
    given = parser.parse_args()
    run, rows = FinishedRun(given.run), []
    for line_scale, window in product((1.0, 0.2), (0.05, 0.02)):
        table = pd.DataFrame(outcomes(run, given.variant, given.stride, line_scale, window))
        rows.append(
            {"line_scale": line_scale, "window": window, "hours": len(table)}
            | table.drop(columns="week").mean().round(1).to_dict()
            | {f"lead over {other}": lead(table, other) for other in ("ellipsoid", "cube")}
        )
    print(given.variant, "(synthetic data)" * run.synthetic)
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    main()
