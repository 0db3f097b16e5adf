"""Time and memory of the `tables` source over the length of a generated time series.

python benchmarks/read_tables.py [--years 3 30] [--buses 3]
"""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from condflex.config.tables import Reading, Tables
from condflex.data.tables import read_tables

FORMS = ("plain csv", "German csv", "parquet")


def write(folder: Path, form: str, years: int, count: int) -> Tables:
    buses = [f"b{n}" for n in range(count)]
    paths = {name: str(folder / name) for name in ("buses", "lines", "timeseries")}
    capacities = pd.DataFrame({"bus": buses, "renewable_mw": 1, "conventional_mw": 1})
    capacities.to_csv(paths["buses"], index=False)
    lines = pd.DataFrame({"bus0": buses[1:], "bus1": buses[:-1]})
    lines.assign(capacity_mw=1, admittance_mw=1).to_csv(paths["lines"], index=False)
    hours = pd.date_range("1990-01-01", periods=8766 * years, freq="h", tz="UTC", name="time")
    values = np.random.default_rng(0).random((len(hours), 2 * count)) * np.repeat([1, 1e4], count)
    columns = [f"{kind}_{bus}" for kind in ("cf", "load") for bus in buses]
    series = pd.DataFrame(values.round(4), hours, columns)
    if form == "parquet":
        series.to_parquet(paths["timeseries"])
    elif form == "plain csv":
        series.to_csv(paths["timeseries"])
    else:
        local = series.tz_convert("Europe/Berlin")
        local.to_csv(paths["timeseries"], sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
    return Tables(**paths, reading=Reading(time_zone="Europe/Berlin"))


def measure(settings: Tables) -> tuple[int, float, float]:
    start = time.process_time()
    hours = read_tables(settings).sizes["time"]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return hours, time.process_time() - start, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, nargs="+", default=[3, 30])
    parser.add_argument("--buses", type=int, default=3)
    options = parser.parse_args()
    print(f"{'form':12}{'years':>6}{'hours':>9}{'CPU s':>8}{'peak MB':>9}")
    # A fresh process for each step, so that the peak is the reader's own.
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with pool, tempfile.TemporaryDirectory() as folder:
        for form in FORMS:
            for years in options.years:
                settings = pool.submit(write, Path(folder), form, years, options.buses).result()
                hours, seconds, peak = pool.submit(measure, settings).result()
                print(f"{form:12}{years:6}{hours:9}{seconds:8.2f}{peak:9.0f}")


if __name__ == "__main__":
    main()
