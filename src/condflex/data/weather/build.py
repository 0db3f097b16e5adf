"""Building one year's cutout from the Climate Data Store, and from SARAH files if given."""

from pathlib import Path
from tempfile import TemporaryDirectory

import atlite
import requests

from condflex.config.weather import Weather
from condflex.data.periods import whole_years
from condflex.data.weather.cutout import open_cutout
from condflex.errors import CondflexError
from condflex.files import PARTIAL

FEATURES = ["wind", "influx", "temperature"]
COMPRESSION = {"zlib": True, "complevel": 1, "shuffle": True}


def build_cutout(settings: Weather, year: int, path: str | Path) -> None:
    """atlite takes any file at its path for finished, so work in a fresh folder and move it."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    hours = whole_years([year])
    west, south, east, north = settings.bounds
    source: dict[str, object] = {"module": "era5"}
    if settings.sarah_dir:
        source = {
            "module": ["sarah", "era5"],
            "sarah_dir": str(Path(settings.sarah_dir).expanduser()),
        }
    with TemporaryDirectory(prefix=PARTIAL, dir=path.parent) as folder:
        partial = Path(folder) / path.name
        cutout = atlite.Cutout(
            partial,
            x=slice(west, east),
            y=slice(south, north),
            dx=settings.resolution,
            dy=settings.resolution,
            time=slice(hours[0], hours[-1]),
            **source,
        )
        try:
            # The store refuses a whole year in one request.
            cutout.prepare(FEATURES, tmpdir=folder, monthly_requests=True, compression=COMPRESSION)
        except requests.RequestException as error:
            raise CondflexError(
                f"The Climate Data Store did not deliver ERA5 for {year} ({error}). Check the "
                "connection and your key, and that you have accepted the ERA5 licence on its site."
            ) from None
        cutout.data.close()
        with open_cutout(partial, hours):
            pass
        partial.replace(path)
