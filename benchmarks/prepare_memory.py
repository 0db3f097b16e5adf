"""Time and peak memory of each rule that prepares Germany at 0.3 degrees from weather.

python benchmarks/prepare_memory.py [DATA] [--years 6] [--buses 3] [--demo]

DATA, by default $CONDFLEX_TEST_DATA, holds entsoegridkit/, plants/, shapes/ and load/. The cutouts
are the demo's synthetic weather, spread over the cells of a real German cutout. With --demo, the
demo source is measured instead, and no data are needed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from condflex.config.weather import Weather

LAST_YEAR = 2017  # of the load file


def write_cutout(folder: Path, year: int) -> None:
    from condflex.data.demo.weather import demo_cutout
    from condflex.data.weather.build import COMPRESSION

    west, south, east, north = Weather().bounds
    cells = {"x": np.arange(west, east + 0.1, 0.3), "y": np.arange(south, north + 0.1, 0.3)}
    cutout = demo_cutout([year], 0).sel(cells, method="nearest").assign_coords(cells)
    encoding = {
        name: COMPRESSION | {"chunksizes": (100, *values.shape[1:])}
        for name, values in cutout.items()
        if "time" in values.dims
    }
    cutout.to_netcdf(folder / f"{year}.nc", encoding=encoding)


def era5_settings(data: Path, folder: Path, years: range) -> dict:
    # In another process: on Linux, a child's peak memory starts at that of its parent.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        list(pool.map(write_cutout, [folder] * len(years), years))
    era5 = {
        "grid": str(data / "entsoegridkit"),
        "plants": str(next((data / "plants").glob("powerplants*"))),
        "regions": str(data / "shapes" / "federalstates_polygon.csv"),
        "population": None,
        "load": str(data / "load" / "demand_electricity.csv"),
        "weather": {"cutouts": "{year}.nc"},
    }
    train, test = (years[0], years[-2]), (years[-1], years[-1])
    spans = {"train": train, "test": test}
    period = {name: [f"{first}-01-01", f"{last}-12-31"] for name, (first, last) in spans.items()}
    return {"data": {"source": "era5", "era5": era5}, "period": period}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?", default=os.environ.get("CONDFLEX_TEST_DATA"))
    parser.add_argument("--years", type=int, default=6, choices=range(2, 13))
    parser.add_argument("--buses", type=int, default=3)
    parser.add_argument("--cores", default="2")
    parser.add_argument("--demo", action="store_true")
    args = parser.parse_args()
    if not (args.demo or args.data):
        parser.error("name the data folder, or set CONDFLEX_TEST_DATA")
    with tempfile.TemporaryDirectory() as name:
        folder, settings = Path(name), {"grid": {"buses": args.buses}}
        if not args.demo:
            years = range(LAST_YEAR + 1 - args.years, LAST_YEAR + 1)
            settings |= era5_settings(Path(args.data).resolve(), folder, years)
        (folder / "settings.yaml").write_text(yaml.safe_dump(settings))
        command = [sys.executable, "-m", "condflex", "run", "resources/default/system.nc"]
        options = ["--configfile", "settings.yaml", "--cores", args.cores]
        start = time.perf_counter()
        with subprocess.Popen([*command, *options], cwd=folder, stdout=sys.stderr) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit("The workflow failed.")
        seconds = time.perf_counter() - start
        logs = folder / "logs" / "default"
        jobs = {
            str(path.relative_to(logs).with_suffix("")): pd.read_csv(path, sep="\t").iloc[0]
            for path in sorted(logs.rglob("*.tsv"))
        }
    table = pd.DataFrame(jobs).T[["s", "max_rss"]]
    print(table.set_axis(["seconds", "sampled MB"], axis=1).to_string())
    print(f"In all: {seconds:.0f} s, {usage.ru_utime + usage.ru_stime:.0f} CPU-seconds")
    print(f"Exact peak of the largest process: {usage.ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
