"""How far `p_feasible` and `p_recalibrated` lie from the realised share, year by year, in per cent.

python benchmarks/recalibration.py [--data FOLDER] [--years 2018 2019] [--folder DIR]

The variant is nf_rich at a window of 2 %, on SMARD's measured data. Each year is tested after
the three before it (or as many as there are since 2015). FOLDER, by default CONDFLEX_TEST_DATA,
holds the hourly exports of the four control zones in smard/. Exits with 1 if the recalibrated
mean of a year misses its realised share by more than a point.
"""

import argparse
import os
import sys
from pathlib import Path

import pandas as pd

from condflex.config.load import load_config
from condflex.config.smard import FIRST_YEAR
from condflex.data.smard.study import build_system
from condflex.flow.contexts import build_contexts, load_scales
from condflex.flow.steps import make_model
from condflex.power.chunk import solve_hours
from condflex.power.grid import Grid
from condflex.power.scheduler import Scheduler
from condflex.report.calibration import calibration_error
from condflex.report.recalibration import recalibrate

VARIANT, WINDOW, TRAINING_YEARS = "nf_rich", 0.02, 3
TARGET_POINTS = 1.0


def solve_year(data: Path, year: int) -> pd.DataFrame:
    """`p_feasible` and `feasible` of each hour of that year."""
    first = max(year - TRAINING_YEARS, FIRST_YEAR)
    config = load_config(
        {
            "data": {"source": "smard", "smard": {"files": str(data / "smard" / "*.xlsx")}},
            "period": {
                "train": [f"{first}-01-01", f"{year - 1}-12-31"],
                "test": [f"{year}-01-01", f"{year}-12-31"],
            },
            "grid": {"window": WINDOW},
        }
    )
    system, recipe = build_system(config.data.smard, config.period, None), config.recipe(VARIANT)
    scales = load_scales(system, recipe.forecast, config.period.train)
    contexts = build_contexts(system, recipe.context, recipe.forecast, scales)
    model = make_model(contexts, recipe, config.period.train, None)
    scheduler = Scheduler(model, Grid.of(system, config.grid.operation()), config.solver)
    solved = solve_hours(scheduler, system, contexts.sel(time=str(year)), str(year))
    return solved[["p_feasible", "feasible"]].to_dataframe()


def hours_of(data: Path, year: int, folder: Path | None) -> pd.DataFrame:
    if folder is None:
        return solve_year(data, year)
    if not (kept := folder / f"{year}.csv").exists():
        folder.mkdir(parents=True, exist_ok=True)
        solve_year(data, year).to_csv(kept)
    return pd.read_csv(kept, index_col="time", parse_dates=True)


def judge(hours: pd.DataFrame) -> dict[str, float]:
    stated = {
        "p_feasible": hours["p_feasible"],
        "p_recalibrated": recalibrate(hours.index, hours["p_feasible"], hours["feasible"], 1),
    }
    row = {"hours": hours["feasible"].count(), "feasible": 100 * hours["feasible"].mean()}
    for name, probability in stated.items():
        row[name] = 100 * pd.Series(probability).mean()
        row[f"error_{name}"] = 100 * calibration_error(probability, hours["feasible"])
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    option, data = parser.add_argument, os.environ.get("CONDFLEX_TEST_DATA")
    option("--data", type=Path, default=data, required=not data, help="holds smard/")
    option("--years", nargs="+", type=int, default=range(2018, 2024), help="the years to test")
    option("--folder", type=Path, help="keep each year's hours here, and reuse those it holds")
    given = parser.parse_args()
    rows = {year: judge(hours_of(given.data, year, given.folder)) for year in given.years}
    table = pd.DataFrame.from_dict(rows, orient="index")
    print(table.to_string(float_format="{:.2f}".format))
    worst = (table["p_recalibrated"] - table["feasible"]).abs().max()
    print(f"Largest miss of the recalibrated mean: {worst:.2f} points (target {TARGET_POINTS})")
    sys.exit(int(worst > TARGET_POINTS))


if __name__ == "__main__":
    main()
