"""The national load on its way to the buses."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import pandas as pd
import xarray as xr

from condflex.config.study import Days
from condflex.config.tables import Reading
from condflex.config.weather import READING
from condflex.data.national_load import read_national_load
from condflex.files import read_dataset, write_dataset


def build_load(
    paths: Sequence[Path], country: str, reading: Reading, test: Days, path: str | Path
) -> None:
    """Refuse load that misses a test year. Training needs load only if demand is uncertain."""
    first, last = test
    years = [
        (max(first, date(year, 1, 1)), min(last, date(year, 12, 31)))
        for year in range(first.year, last.year + 1)
    ]
    load = read_national_load(paths, country, years, reading=reading, setting=READING)
    notes = [f"National load is from {', '.join(Path(file).name for file in paths)}."]
    write_load(load, notes + load.attrs["notes"], path)


def write_load(load: pd.Series, notes: Sequence[str], path: str | Path) -> None:
    variables = {"load_mw": ("time", load.to_numpy(float))}
    data = xr.Dataset(variables, {"time": load.index.to_numpy()}, {"notes": "\n".join(notes)})
    write_dataset(data, path, "load")


def read_load(path: str | Path) -> tuple[pd.Series, list[str]]:
    data = read_dataset(path, "load")
    return data["load_mw"].to_series(), data.attrs["notes"].splitlines()
