"""Synthetic weather over Germany, with the variables and time stamps of an atlite cutout of ERA5.

Wind and cloud are random fields. The figures below were chosen so that means, cycles and
persistence resemble Germany's; none of them is fitted to data.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.special import expit

from condflex.arrays import Floats
from condflex.data.demo.grid import OUTLINE
from condflex.data.demo.noise import persistent
from condflex.data.grid.network import in_space
from condflex.data.periods import whole_years
from condflex.data.weather.sun import SOLAR_CONSTANT, sun_position


class FieldScale(NamedTuple):
    """One scale of a random field."""

    variance: float  # its share of the field's
    reach_km: float  # the distance at which the correlation has fallen to 1/e
    memory_hours: float
    smooth_hours: float


# Weather systems, and local gusts or clouds.
WIND_SCALES = (FieldScale(0.86, 650, 30, 5), FieldScale(0.14, 130, 5, 1))
CLOUD_SCALES = (FieldScale(0.7, 500, 24, 4), FieldScale(0.3, 110, 3, 1))
WIND_STREAM, CLOUD_STREAM = 0, 1  # keep the two fields' random numbers apart
X, Y = np.arange(6.0, 15.5), np.arange(47.5, 55.5, 0.8)  # of the cutout's cells, about 80 km wide
COAST_LATITUDE = 53.6  # north of it, what is not Germany is sea
CUTOUT_ATTRIBUTES = {
    "title": "Synthetic weather of the condflex demo",
    "module": "era5",
    "prepared_features": ["wind", "influx", "temperature"],
}


def _field(
    places: pd.DataFrame, key: tuple[int, int], year: int, scales: Iterable[FieldScale]
) -> Floats:
    """Standard normal values (hour, place), whose correlation falls with time and distance."""
    points = in_space(places)
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    parts = []
    for number, (variance, reach, memory, smooth) in enumerate(scales):
        mixing = np.linalg.cholesky(variance * np.exp(-((distance / reach) ** 1.5)))
        parts.append(persistent((*key, number), year, len(places), memory, smooth) @ mixing.T)
    return np.sum(parts, axis=0)


def _radiation(altitude: Floats, clear: Floats) -> dict[str, Floats]:
    """In W/m², under a sky whose `clear` runs from 0 (overcast) to 1."""
    height = np.maximum(np.sin(altitude), 0)
    # Cloud lets 16 to 76 % through. A low sun is dimmed further, and more of its light is diffuse.
    ground = SOLAR_CONSTANT * height * (0.16 + 0.6 * clear) * (1 - 0.35 * np.exp(-5 * height))
    direct = 0.85 * clear**1.5 * (1 - np.exp(-6 * height)) * ground
    return {
        "influx_toa": SOLAR_CONSTANT * height,
        "influx_direct": direct,
        "influx_diffuse": ground - direct,
    }


def weather_at(places: pd.DataFrame, year: int, seed: int) -> xr.Dataset:
    """A year of synthetic weather over (`time`, `cell`), as `factors.convert` takes it.

    Parameters
    ----------
    places
        Longitude `x` and latitude `y` of each cell, in or near Germany. No two may be the same.
    year
        Consecutive years join without a jump.
    seed
        Another one gives other weather.

    Examples
    --------
    >>> weather = weather_at(pd.DataFrame({"x": [10.0, 13.4], "y": [53.5, 52.5]}), 2018, seed=0)
    >>> convert(weather, "onshore").shape
    (8760, 2)
    """
    hours = whole_years([year])
    x, y = places["x"].to_numpy(), places["y"].to_numpy()
    weather = xr.Dataset(coords={"time": hours, "x": ("cell", x), "y": ("cell", y)})
    at_sea = (y > COAST_LATITUDE) & ~shapely.contains_xy(OUTLINE, x, y)
    # Both cycles run from -1 to 1, and peak on 10 January and at 13:00 UTC.
    winter = np.cos(2 * np.pi * (hours.day_of_year.to_numpy()[:, None] - 10) / 365.25)
    afternoon = np.cos(2 * np.pi * (hours.hour.to_numpy()[:, None] - 13) / 24)
    storm = _field(places, (seed, WIND_STREAM), year, WIND_SCALES)
    usual_speed = np.where(at_sea, 8.4, 4.5 + 0.2 * (y - 47.5))  # m/s, rising to the north
    cycles = 1 + 0.16 * winter - 0.04 * afternoon * ~at_sea
    # Windy weather is cloudier, and so is the winter.
    cloudless = _field(places, (seed, CLOUD_STREAM), year, CLOUD_SCALES)
    clear = expit(1.4 * cloudless - 0.4 * storm - 0.45 * winter)
    # ERA5's radiation is the mean over the hour before the stamp.
    altitude, azimuth = map(np.asarray, sun_position(weather.rename(x="lon", y="lat"), "-30min"))
    hourly = {
        "wnd100m": usual_speed * cycles * np.maximum(1 + 0.2 * storm, 0) ** 2,
        **_radiation(altitude, clear),
        "solar_altitude": altitude,
        "solar_azimuth": azimuth,
        "temperature": 283 - 9 * winter + (1 + 5 * clear) * afternoon,  # K
    }
    fixed = {"roughness": np.where(at_sea, 2e-4, 0.2), "albedo": np.where(at_sea, 0.06, 0.18)}
    weather = weather.assign({name: (("time", "cell"), values) for name, values in hourly.items()})
    weather = weather.assign({name: ("cell", values) for name, values in fixed.items()})
    return weather.astype(np.float32).assign_attrs(CUTOUT_ATTRIBUTES)


def demo_cutout(years: Iterable[int], seed: int) -> xr.Dataset:
    """The weather of these years on a lattice over Germany, laid out like an atlite cutout."""
    cells = pd.DataFrame({"x": np.tile(X, len(Y)), "y": np.repeat(Y, len(X))})
    parts = [weather_at(cells, year, seed) for year in years]
    weather = xr.concat(parts, "time", data_vars="minimal", coords="minimal", compat="override")
    lattice = {
        name: ((*values.dims[:-1], "y", "x"), values.data.reshape(*values.shape[:-1], len(Y), -1))
        for name, values in weather.items()
    }
    coordinates = {"time": weather["time"], "y": Y, "x": X, "lon": ("x", X), "lat": ("y", Y)}
    return xr.Dataset(lattice, coordinates, weather.attrs)
