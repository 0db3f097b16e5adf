"""Solve the illustrative problems through the public API, and measure what their sets cover."""

import time
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from condflex.api.index import flexibility_index
from condflex.api.result import Result
from condflex.api.sets import UncertaintySet, load_set, make_cube
from condflex.arrays import Bools, Floats
from condflex.experiments import examples
from condflex.experiments.design import PAPER_SAMPLES, Fit
from condflex.experiments.examples import EXAMPLES
from condflex.progress import progress
from condflex.solve.general.probability import SafeRegion

SolverName = Literal["native", "gurobi"]
Flows = Mapping[Fit, Path]
COUNTS = ["blocks", "hidden_units", "samples", "seed"]


@cache
def _points(example: str, count: int, seed: int, case: str) -> Floats:
    return EXAMPLES[example].points(count, seed, case)


def mean_cube(example: str, case: str) -> UncertaintySet:
    return make_cube(_points(example, PAPER_SAMPLES, 0, case).mean(axis=0))


def in_region(result: Result, region: SafeRegion, y: Floats) -> Bools:
    """Which rows of y lie in the region that `Result.probability` proves safe."""
    return region.holds(result._set._solver_latent(y, result._context))


def _row(
    name: str, case: str, sets: UncertaintySet, solver: SolverName, regions: bool = False
) -> dict[str, Any]:
    example = EXAMPLES[name]
    context = example.cases[case] if sets.features else None
    started = time.perf_counter()
    result = flexibility_index(example.g, sets, context, solver=solver, tolerance=example.tolerance)
    seconds = time.perf_counter() - started
    held = _points(name, examples.VALIDATION_SAMPLES, examples.VALIDATION_SEED, case)
    fresh = _points(name, examples.TEST_SAMPLES, examples.TEST_SEED, case)
    row = {
        "status": result.status,
        "delta": result.delta,
        "delta_upper": result.delta_upper,
        "coverage": result.coverage,
        "coverage_validation": result.contains(held).mean(),
        "coverage_empirical": result.contains(fresh).mean(),
        "solver": solver,
        "solve_seconds": seconds,
    }
    if regions and sets.kind != "cube":
        started = time.perf_counter()
        region = result._safe_region()
        row["probability_seconds"] = time.perf_counter() - started
        row["probability_lower"], row["probability_upper"] = region.lower, region.upper
        row["region_empirical"] = in_region(result, region, fresh).mean()
    return row


def solve_all(flows: Flows, solver: SolverName, cubes: bool, regions: bool = False) -> pd.DataFrame:
    """A row for each flow and case and, with `cubes`, for the cube on each case's mean.

    With `regions`, a flow's row also describes the whole region that is proven safe.
    """
    flexibility_index(lambda y: y[0] - 0.5, make_cube(0.0), solver=solver)  # loads, untimed
    rows = [
        {"case": case, "set": "flow", **fit._asdict()}
        | _row(fit.example, case, load_set(flows[fit]), solver, regions)
        for fit in progress(flows, "flows solved")
        for case in EXAMPLES[fit.example].cases
    ]
    rows += [
        {"case": case, "set": "cube", "example": name}
        | _row(name, case, mean_cube(name, case), solver)
        for name in dict.fromkeys(fit.example for fit in flows if cubes)
        for case in EXAMPLES[name].cases
    ]
    return pd.DataFrame(rows).astype(dict.fromkeys(COUNTS, "Int64"))


def best_seeds(table: pd.DataFrame) -> pd.Series:
    """The paper's remedy: for each case, the flow whose set covers most of the validation data."""
    winners = table.groupby(["example", "case", "set"])["coverage_validation"].idxmax()
    return pd.Series(table.index.isin(winners), table.index)
