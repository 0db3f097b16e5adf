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
    """Read a country's hourly load in MW, and store it with the notes for the report.

    Parameters
    ----------
    paths
        OPSD files, ENTSO-E exports or tables of time and MW. Later ones fill gaps.
    country
        Its two-letter code.
    reading
        What the files leave open, such as their time zone.
    test
        Load that misses most of a year of this period is refused. Training needs load only if
        demand is uncertain, so it is checked there.
    path
        The netCDF file to write, which `read_load` reads.

    Examples
    --------
    >>> test = date(2018, 1, 1), date(2018, 12, 31)
    >>> build_load([Path("opsd.csv")], "DE", Reading(), test, "load.nc")
    """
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
    """The national load in MW by UTC hour, and the notes stored with it."""
    data = read_dataset(path, "load")
    return data["load_mw"].to_series(), data.attrs["notes"].splitlines()
