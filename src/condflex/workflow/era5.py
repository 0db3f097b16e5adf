"""The files that the `era5` source reads, and what stands in the way of getting them.

A download or a built cutout lies at a path that its address or its extent alone decides. So all
runs share it, and no other setting makes it again.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from condflex.config.weather import MIRROR, Era5, Weather, is_url

GRID_FILES = ("buses", "lines", "transformers")
PREBUILT = f"{MIRROR}/cutout/v1.0/europe-{{year}}-sarah3-era5.nc"
PREBUILT_YEARS = (1995, 1996, 2008, 2009, 2010, 2012, 2013, 2019, 2020, 2021, 2023, 2024, 2025)
FIRST_ERA5_YEAR = 1940
FORMATS = {".nc": "netcdf", ".zip": "zip", ".xlsx": "zip", ".gz": "gzip", ".csv": "csv"}
FORMATS |= {".json": "json", ".geojson": "json"}


def _file_name(url: str) -> PurePosixPath:
    return PurePosixPath(re.sub(r"[^\w.-]", "_", PurePosixPath(urlsplit(url).path).name))


def kind_of(url: str) -> str:
    """What `download` is to check the file as."""
    return FORMATS.get(_file_name(url).suffix.lower(), "csv")


def download_name(url: str) -> str:
    """The file's own name, after a hash that tells two addresses apart."""
    return f"{hashlib.sha256(url.encode()).hexdigest()[:8]}-{_file_name(url)}"


def local(place: str) -> str:
    """Where a path or URL is on disk."""
    if is_url(place):
        return f"resources/downloads/{download_name(place)}"
    return str(Path(place).expanduser())


def base_places(settings: Era5) -> dict[str, str]:
    """The path or URL of each file that the base network is built from."""
    places = {name: f"{settings.grid.rstrip('/')}/{name}.csv" for name in GRID_FILES}
    if settings.grid_is_network:
        places = {"grid": settings.grid}
    optional = ("plants", "regions", "population", "sea")
    return places | {name: place for name in optional if (place := getattr(settings, name))}


def cutout_name(weather: Weather) -> str:
    """The folder of built cutouts, named after their source, extent and cell size."""
    numbers = "_".join(map(str, (*weather.bounds, weather.resolution)))
    return f"{'sarah-era5' if weather.sarah_dir else 'era5'}_{numbers}"


def cutout_place(weather: Weather, year: int) -> str:
    """The path or URL of a year's cutout."""
    if weather.cutouts == "build":
        return f"resources/cutouts/{cutout_name(weather)}/{year}.nc"
    pattern = PREBUILT if weather.cutouts == "prebuilt" else weather.cutouts
    return pattern.replace("{year}", str(year))


def _listed(years: Iterable[int]) -> str:
    return ", ".join(map(str, years))


def _has_credentials() -> bool:
    """Looks where cdsapi does, but does not try them."""
    file = Path(os.environ.get("CDSAPI_RC", "~/.cdsapirc")).expanduser()
    text = file.read_text(errors="replace") if file.is_file() else ""
    return all(
        os.environ.get(f"CDSAPI_{name.upper()}") or re.search(rf"^\s*{name}\s*: *\S", text, re.M)
        for name in ("url", "key")
    )


def _sarah_obstacles(folder: str, years: list[int]) -> Iterator[str]:
    names = [path.name for path in Path(folder).expanduser().rglob("SI[SD]*.nc")]
    for product in ("SIS", "SID"):
        # A day's file is called like SISin20170612....nc.
        found = {name[5:13] for name in names if name.startswith(f"{product}in")}
        days = {date(year, 1, 1) + timedelta(day) for year in years for day in range(366)}
        absent = sorted(day for day in days if day.year in years and f"{day:%Y%m%d}" not in found)
        if absent:
            short = _listed(sorted({day.year for day in absent}))
            yield (
                f"data.era5.weather.sarah_dir: {folder} lacks the {product} files of {len(absent)} "
                f"of the days in {short}, the first being {product}in{absent[0]:%Y%m%d}*.nc. "
                "Order them from CM SAF, or set it to null to use ERA5 alone."
            )


def cutout_obstacles(weather: Weather, years: Iterable[int], root: Path = Path()) -> Iterator[str]:
    """Why the cutouts that are not there yet could not be had. `root` holds resources/."""
    if weather.cutouts not in ("build", "prebuilt") and not is_url(weather.cutouts):
        root = Path()  # the user's own files
    wanted = [year for year in years if not (root / local(cutout_place(weather, year))).is_file()]
    if not wanted:
        return
    if weather.cutouts == "prebuilt":
        if absent := [year for year in wanted if year not in PREBUILT_YEARS]:
            yield (
                f"data.era5.weather.cutouts: there is no prebuilt cutout of {_listed(absent)}, "
                f"only of {_listed(PREBUILT_YEARS)}. Change the periods, or set it to `build`."
            )
    elif weather.cutouts == "build":
        if absent := [year for year in wanted if not FIRST_ERA5_YEAR <= year < date.today().year]:
            yield f"period: ERA5 has whole years from {FIRST_ERA5_YEAR}, but not {_listed(absent)}."
        if not _has_credentials():
            yield (
                f"Building the cutouts of {_listed(wanted)} needs an account at "
                "https://cds.climate.copernicus.eu, with its url and key in ~/.cdsapirc or in "
                "CDSAPI_URL and CDSAPI_KEY. Without one, see config/examples/prebuilt.yaml."
            )
        if weather.sarah_dir:
            yield from _sarah_obstacles(weather.sarah_dir, wanted)
    elif not is_url(weather.cutouts):
        yield (
            f"data.era5.weather.cutouts: no cutout of {_listed(wanted)}, as there is no file "
            f"{cutout_place(weather, wanted[0])}. It takes `build`, `prebuilt`, a path or a URL."
        )


def file_obstacles(setting: str, places: Iterable[str]) -> Iterator[str]:
    """A message for each local file of a setting that does not exist."""
    for place in places:
        if not is_url(place) and not Path(local(place)).is_file():
            yield f"{setting}: there is no file {place}. Paths start from {Path.cwd()}."
