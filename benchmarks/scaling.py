"""Time and peak memory at the usual size and at ten times it, and a dry run of 5,000 jobs.

The data are synthetic: three buses, variant `nf_td`. Training takes a fixed number of epochs, and
every n-th test hour is solved, the same at each size.
"""

import argparse
import re
import sys
import tempfile
from pathlib import Path

import pandas as pd
from runs import cost_by_rule, run_study

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from workflow_support import write_synthetic_tables

SIZES = {"usual": (3, 1), "10 test years": (3, 10), "30 training years": (30, 1)}
TABLES = {"source": "tables", "tables": {"synthetic": True}}


def measure(folder: Path, years: tuple[int, int], given: argparse.Namespace) -> pd.DataFrame:
    first, last = f"{2018 - years[0]}-01-01", f"{2017 + years[1]}-12-31"
    write_synthetic_tables(folder, first, last)
    period = {"train": [first, "2017-12-31"], "test": ["2018-01-01", last], "stride": given.stride}
    settings = {
        "run": {"variants": ["nf_td"]},
        "data": TABLES,
        "period": period,
        "training": {"max_epochs": given.epochs, "stop_patience": given.epochs},
    }
    run_study(folder, settings, "resources/kernels.txt")  # compiling would count for one size only
    run = run_study(folder, settings, "--cores", given.cores)
    costs = cost_by_rule(folder).drop(index="compile_kernels")[["seconds", "peak_mb"]]
    costs.loc["whole run, wall time"] = run.wall_seconds, costs["peak_mb"].max()
    costs.loc["whole run, CPU time"] = run.cpu_seconds, costs["peak_mb"].max()
    return costs


def dry_run(folder: Path) -> None:
    write_synthetic_tables(folder)
    run = {"variants": ["cube", "nf", "nf_t", "nf_td", "cube_nf_td"], "chunk_hours": 8}
    done = run_study(folder, {"run": run, "data": TABLES}, "--dry-run")
    jobs = re.findall(r"^total +(\d+)", done.output, re.MULTILINE)[0]
    print(f"Dry run of {jobs} jobs: {done.wall_seconds:.1f} s ({done.cpu_seconds:.1f} s of CPU)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epochs", type=int, default=30)
    parser.add_argument("--stride", type=int, default=5)
    parser.add_argument("--cores", default="2")
    parser.add_argument("--dry-run-only", action="store_true")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        dry_run(Path(scratch, "dry"))
        if given.dry_run_only:
            return
        costs = {name: measure(Path(scratch, name), years, given) for name, years in SIZES.items()}
    print(f"\n{given.epochs} epochs, stride {given.stride}, {given.cores} cores")
    print(pd.concat(costs, axis=1).round(1).to_string())
    print("\nAs multiples of the usual size; linear growth would give 10")
    ratios = {name: cost / costs["usual"] for name, cost in costs.items() if name != "usual"}
    print(pd.concat(ratios, axis=1).round(1).to_string())


if __name__ == "__main__":
    main()
