"""Opening an atlite cutout, and checking that it holds what a study needs.

A cutout is atlite's netCDF file of hourly weather on a lattice of longitudes (x) and latitudes (y).
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.arrays import Ints
from condflex.data.periods import count, span
from condflex.errors import CondflexError

WIND = ["wnd100m", "roughness"]
SUN = [
    *("influx_direct", "influx_diffuse", "influx_toa", "albedo", "temperature"),
    *("solar_altitude", "solar_azimuth"),
]
MODULES = ({"era5"}, {"sarah", "era5"})
ROUNDING_DEGREES = 1e-6  # a plant on the outer edge of a cell still lies in it


def modules(cutout: xr.Dataset) -> list[str]:
    """atlite's names for the data sets that the cutout was made from."""
    return [str(name) for name in np.atleast_1d(cutout.attrs.get("module", []))]


def radiation_source(cutout: xr.Dataset) -> str:
    """`era5` or `sarah`: atlite takes each variable from the first module that has it."""
    return modules(cutout)[0]


@contextmanager
def open_cutout(path: str | Path, needed: pd.DatetimeIndex) -> Iterator[xr.Dataset]:
    """Open a cutout without loading it. Refuse other modules, and missing variables or hours."""
    try:
        opened = xr.open_dataset(path, engine="netcdf4", cache=False)
    except (OSError, ValueError) as error:
        raise CondflexError(f"{path}: cannot be read as netCDF ({error}).") from error
    with opened as cutout:
        if not modules(cutout) or not {"x", "y", "time"} <= set(cutout.indexes):
            raise CondflexError(
                f"{path}: not an atlite cutout, which has the coordinates x, y and time and the "
                "attribute `module`. A raw ERA5 download is not one."
            )
        if set(modules(cutout)) not in MODULES:
            raise CondflexError(
                f"{path}: made with module {modules(cutout)}, but era5 or [sarah, era5] is needed."
            )
        if absent := [name for name in (*WIND, *SUN) if name not in cutout]:
            raise CondflexError(
                f"{path}: lacks {', '.join(absent)}. Prepare it with a current atlite and the "
                "features wind, influx and temperature."
            )
        if min(cutout.sizes["x"], cutout.sizes["y"]) < 2:
            raise CondflexError(f"{path}: a cutout needs two cells or more in each direction.")
        hours = pd.DatetimeIndex(cutout.indexes["time"])
        if not (hours.is_unique and hours.is_monotonic_increasing and (hours.minute == 0).all()):
            raise CondflexError(f"{path}: its times must be full hours, in order, each once.")
        if len(missing := needed.difference(hours)):
            raise CondflexError(
                f"{path}: lacks {count(missing)} of the periods; it runs from {span(hours)}."
            )
        yield cutout


def locate(plants: pd.DataFrame, cutout: xr.Dataset, path: str | Path) -> tuple[Ints, Ints]:
    """The column and row of each plant's cell. Refuses a cutout that leaves plants out."""
    cells, outside = [], np.zeros(len(plants), bool)
    for axis in "xy":
        centres, wanted = cutout.indexes[axis], plants[axis].to_numpy()
        cells.append(centres.get_indexer(wanted, method="nearest"))
        half = np.abs(np.diff(centres)).max() / 2
        outside |= np.abs(centres.to_numpy()[cells[-1]] - wanted) > half + ROUNDING_DEGREES
    if outside.any():
        raise CondflexError(
            f"{path}: its cells ({_box(cutout)}) leave out {plants['mw'][outside].sum():,.1f} MW "
            f"of wind and solar plants, which lie within {_box(plants)}. Use a larger cutout; "
            "for those that condflex builds, set data.era5.weather.bounds."
        )
    return cells[0], cells[1]


def _box(places: pd.DataFrame | xr.Dataset) -> str:
    return ", ".join(
        f"{axis} {float(places[axis].min()):.2f} to {float(places[axis].max()):.2f}"
        for axis in "xy"
    )
