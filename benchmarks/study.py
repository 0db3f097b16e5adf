"""Wall time of a whole study from a cold start, and the memory of its largest solve job.

    python benchmarks/study.py [--data FOLDER]   the paper's five variants, all of 2018
    python benchmarks/study.py --demo            the default demo
    python benchmarks/study.py --scenarios       also nf_rich, ellipsoid, tight lines and windows

FOLDER, by default CONDFLEX_TEST_DATA, holds germany-3bus/ with the three tables.
"""

import argparse
import os
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
from runs import cost_by_rule, run_study

PAPER = ["cube", "nf", "nf_t", "nf_td", "cube_nf_td"]
MORE = {
    "run": {"name": "measured", "variants": [*PAPER, "nf_rich", "ellipsoid"]},
    "scenarios": {
        "congested": {"grid": {"line_scale": 0.2}, "run": {"variants": [*PAPER, "nf_rich"]}},
        "narrow": {
            "grid": {"window": 0.02},
            "run": {"variants": ["nf_td", "nf_rich", "ellipsoid"]},
        },
    },
}


def measured(data: Path, stride: int) -> dict[str, Any]:
    names = ("buses", "lines", "timeseries")
    tables = {name: str(data.resolve() / "germany-3bus" / f"{name}.csv") for name in names}
    return {
        "run": {"name": "measured", "variants": PAPER},
        "data": {"source": "tables", "tables": tables},
        "period": {
            "train": ["2015-01-01", "2017-12-31"],
            "test": ["2018-01-01", "2018-12-31"],
            "stride": stride,
        },
    }


def solve_times(folder: Path) -> pd.DataFrame:
    runs = {path.parent.name: pd.read_csv(path) for path in folder.glob("results/*/schedules.csv")}
    hours = pd.concat(runs, names=["run", "row"]).sort_index().dropna(subset="solve_seconds")
    hours = hours.assign(ms=1000 * hours["solve_seconds"], limit=hours["status"] == "limit")
    return hours.groupby(["run", "variant"], sort=False).agg(
        hours=("ms", "size"), limit=("limit", "sum"), mean_ms=("ms", "mean"), max_ms=("ms", "max")
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, default=os.environ.get("CONDFLEX_TEST_DATA"))
    parser.add_argument("--demo", action="store_true")
    parser.add_argument("--scenarios", action="store_true")
    parser.add_argument("--folder", type=Path, help="keep the study here; a second run resumes it")
    parser.add_argument("--cores", default="2")
    parser.add_argument("--stride", type=int, default=1, help="solve every n-th hour of 2018")
    given = parser.parse_args()
    if not (given.demo or given.data):
        parser.error("give --data or --demo, or set CONDFLEX_TEST_DATA")
    settings = {} if given.demo else measured(given.data, given.stride)
    settings |= MORE if given.scenarios else {}
    with tempfile.TemporaryDirectory() as scratch:
        folder = (given.folder or Path(scratch)).resolve()
        run = run_study(folder, settings, "--cores", given.cores, cold=True)
        costs, times = cost_by_rule(folder), solve_times(folder)
    print(run.output[run.output.rfind("\nRun ") : run.output.rfind("Report:")])
    print(costs.sort_values("seconds", ascending=False).round(1).to_string())
    print(f"\n{times.round(1).to_string()}")
    print(f"\nWall time on {given.cores} cores: {run.wall_seconds:.0f} s")
    print(f"CPU time: {run.cpu_seconds:.0f} s")
    print(f"Largest solve job: {costs.loc['solve_hours', 'peak_mb']:.0f} MB")


if __name__ == "__main__":
    main()
