"""Building one year's cutout from the Climate Data Store, and from SARAH files if given."""

import hashlib
import logging
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import atlite
import pandas as pd
import xarray as xr

from condflex.config.weather import Weather
from condflex.data.periods import whole_years
from condflex.data.weather.cutout import open_cutout
from condflex.data.weather.store import impatient_client
from condflex.files import PARTIAL, atomic

logger = logging.getLogger(__name__)

FEATURES = ["wind", "influx", "temperature"]
COMPRESSION = {"zlib": True, "complevel": 1, "shuffle": True}
CHUNK_HOURS = 100  # compressed together, and so read together; atlite's own choice


def build_cutout(settings: Weather, year: int, path: str | Path) -> None:
    """Fetch a year of weather month by month, and write it as one atlite cutout.

    Finished months stay in a folder beside `path` until the year is whole, so that another call
    goes on where a failed one stopped.

    Parameters
    ----------
    settings
        The extent and cell size in degrees, and the folder of SARAH's files, if any.
    year
        A whole year that ERA5 covers.
    path
        The netCDF file to write.

    Examples
    --------
    >>> build_cutout(Weather(bounds=(13.0, 52.0, 14.0, 53.0)), 2017, "berlin-2017.nc")
    """
    path, hours = Path(path), whole_years([year])
    extent = repr((settings.bounds, settings.resolution, settings.sarah_dir))
    folder = path.with_name(f"{path.stem}-months-{hashlib.sha256(extent.encode()).hexdigest()[:8]}")
    folder.mkdir(parents=True, exist_ok=True)
    months = hours.strftime("%Y-%m")
    files = {month: folder / f"{month}.nc" for month in months.unique()}
    for number, (month, file) in enumerate(files.items(), start=1):
        state = "kept from an earlier run" if file.exists() else "asking the Climate Data Store"
        logger.info("Weather of %s (month %d of %d): %s", month, number, len(files), state)
        if not file.exists():
            _build_month(settings, hours[months == month], file)
    _join(list(files.values()), path)
    shutil.rmtree(folder)


def _build_month(settings: Weather, hours: pd.DatetimeIndex, path: Path) -> None:
    west, south, east, north = settings.bounds
    source: dict[str, object] = {"module": "era5"}
    if settings.sarah_dir:
        source = {
            "module": ["sarah", "era5"],
            "sarah_dir": str(Path(settings.sarah_dir).expanduser()),
        }
    # atlite takes any file at its path for finished, so work in a fresh folder and move the result.
    with TemporaryDirectory(prefix=PARTIAL, dir=path.parent) as scratch:
        partial = Path(scratch) / path.name
        cutout = atlite.Cutout(
            partial,
            x=slice(west, east),
            y=slice(south, north),
            dx=settings.resolution,
            dy=settings.resolution,
            time=slice(hours[0], hours[-1]),
            **source,
        )
        with impatient_client(path.stem):
            cutout.prepare(FEATURES, tmpdir=scratch, compression=COMPRESSION)
        cutout.data.close()
        with open_cutout(partial, hours):  # a faulty month must not be kept
            pass
        partial.replace(path)


def _join(months: list[Path], path: Path) -> None:
    """Write a new file, which also has the usual permissions: atlite's are the owner's alone."""
    joining = {"data_vars": "minimal", "coords": "minimal", "compat": "override", "join": "exact"}
    with (
        xr.open_mfdataset(months, combine="nested", concat_dim="time", **joining) as year,  # type: ignore[arg-type]
        atomic(path) as partial,
    ):
        sizes = {**year.sizes, "time": min(CHUNK_HOURS, year.sizes["time"])}
        encoding = {
            name: COMPRESSION | {"chunksizes": [sizes[axis] for axis in values.dims]}
            for name, values in year.items()
        }
        year.drop_encoding().to_netcdf(partial, engine="netcdf4", encoding=encoding)
