"""CPU time and peak memory of the steps after solving, for one and for ten test years.

    python benchmarks/report.py [--years 1 10] [--buses 3]

The outcomes are synthetic: five variants and every hour. Times include the imports.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

STORIES = dict.fromkeys(["cube", "nf", "nf_t", "nf_td", "cube_nf_td"], "....c..s...p..l....u.-.")
STEPS = ("write_schedules", "write_summaries", "write_report")


def prepare(root: Path, years: int, buses: int) -> None:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from report_support import finished_run

    period = {
        "train": ["2015-01-01", "2017-12-31"],
        "test": ["2018-01-01", f"{2017 + years}-12-31"],
    }
    finished_run(root, STORIES, [f"bus {i}" for i in range(buses)], {"period": period})


def measure(root: Path, years: int, step: str) -> tuple[float, float]:
    """CPU seconds and peak MB of this process, which must be new."""
    folder = root / "results"
    netcdf = folder / "schedules.nc"
    if step == "write_schedules":
        import pandas as pd

        from condflex.report.schedules import write_schedules

        times = pd.date_range("2018-01-01", f"{2017 + years}-12-31 23:00", freq="h")
        chunks = {name: [root / "resources" / name / "0.nc"] for name in STORIES}
        write_schedules(chunks, times, netcdf, folder / "schedules.csv")
    elif step == "write_summaries":
        from condflex.report.summary import write_summaries

        write_summaries(netcdf, folder / "summary.csv", folder / "feasibility_by_hour.csv")
    else:
        from condflex.report.page import write_report

        write_report(folder / "report.html", folder / "figures")
    per_megabyte = 1024**2 if sys.platform == "darwin" else 1024
    return time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_megabyte


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--buses", type=int, default=3)
    options = parser.parse_args()
    print("| Step | Test years | CPU s | Peak MB |\n|---|---|---|---|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
        for years in options.years:
            with tempfile.TemporaryDirectory() as root:
                fresh.submit(prepare, Path(root), years, options.buses).result()
                for step in STEPS:
                    seconds, peak = fresh.submit(measure, Path(root), years, step).result()
                    print(f"| {step} | {years} | {seconds:.1f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    main()
