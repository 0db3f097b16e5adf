"""Synthetic weather over Germany, laid out and stamped like an atlite cutout of ERA5."""

import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from atlite.pv.solar_position import SolarPosition
from scipy.special import expit

from condflex.arrays import Floats
from condflex.data.demo.grid import OUTLINE
from condflex.data.demo.noise import persistent
from condflex.data.grid.network import in_space
from condflex.data.periods import whole_years

X, Y = np.arange(6.0, 15.5), np.arange(47.5, 55.5, 0.8)
CELLS = pd.DataFrame({"x": np.tile(X, len(Y)), "y": np.repeat(Y, len(X))})
AT_SEA = (CELLS["y"].to_numpy() > 53.6) & ~shapely.contains_xy(OUTLINE, CELLS.to_numpy())
SOLAR_CONSTANT = 1361.0
# The layers of a field: share of its variance, reach in km, and two time constants in hours.
WIND_LAYERS = ((0.86, 650, 30, 5), (0.14, 130, 5, 1))
CLOUD_LAYERS = ((0.7, 500, 24, 4), (0.3, 110, 3, 1))


def _field(key: tuple[int, int], year: int, layers: Iterable[tuple[float, ...]]) -> Floats:
    """Standard normal (hour, cell), with a correlation that falls with time and distance."""
    points = in_space(CELLS)
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    parts = []
    for number, (share, reach, memory, smooth) in enumerate(layers):
        mixing = np.linalg.cholesky(share * np.exp(-((distance / reach) ** 1.5)))
        parts.append(persistent((*key, number), year, len(CELLS), memory, smooth) @ mixing.T)
    return np.sum(parts, axis=0)


def _sun(hours: pd.DatetimeIndex) -> tuple[Floats, Floats]:
    """Altitude and azimuth in the middle of the hour before each stamp."""
    places = xr.Dataset(coords={"time": hours, "lon": ("c", CELLS["x"]), "lat": ("c", CELLS["y"])})
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        sun = SolarPosition(places, time_shift="-30min").compute(scheduler="synchronous")
    altitude, azimuth = (sun[name].transpose("time", "c") for name in ("altitude", "azimuth"))
    return altitude.to_numpy(), azimuth.to_numpy()


def _year(year: int, seed: int) -> xr.Dataset:
    hours = whole_years([year])
    winter = np.cos(2 * np.pi * (hours.day_of_year.to_numpy()[:, None] - 10) / 365.25)
    afternoon = np.cos(2 * np.pi * (hours.hour.to_numpy()[:, None] - 13) / 24)
    storm = _field((seed, 0), year, WIND_LAYERS)
    usual = np.where(AT_SEA, 8.4, 4.5 + 0.2 * (CELLS["y"].to_numpy() - 47.5))
    cycles = 1 + 0.16 * winter - 0.04 * afternoon * ~AT_SEA
    wind = usual * cycles * np.maximum(1 + 0.2 * storm, 0) ** 2
    # Windy weather is cloudier, and so is the winter.
    clear = expit(1.4 * _field((seed, 1), year, CLOUD_LAYERS) - 0.4 * storm - 0.45 * winter)
    altitude, azimuth = _sun(hours)
    height = np.maximum(np.sin(altitude), 0)
    ground = SOLAR_CONSTANT * height * (0.16 + 0.6 * clear) * (1 - 0.35 * np.exp(-5 * height))
    direct = 0.85 * clear**1.5 * (1 - np.exp(-6 * height)) * ground
    fields = {
        "wnd100m": wind,
        "influx_toa": SOLAR_CONSTANT * height,
        "influx_direct": direct,
        "influx_diffuse": ground - direct,
        "solar_altitude": altitude,
        "solar_azimuth": azimuth,
        "temperature": 283 - 9 * winter + (1 + 5 * clear) * afternoon,
    }
    shape = len(hours), len(Y), len(X)
    return xr.Dataset(
        {
            name: (("time", "y", "x"), values.reshape(shape).astype(np.float32))
            for name, values in fields.items()
        },
        {"time": hours, "y": Y, "x": X},
    )


def demo_cutout(years: Iterable[int], seed: int) -> xr.Dataset:
    cutout = xr.concat([_year(year, seed) for year in years], "time")
    at_sea = xr.DataArray(AT_SEA.reshape(len(Y), len(X)), dims=("y", "x"))
    return (
        cutout.assign(
            roughness=xr.where(at_sea, 2e-4, 0.2).astype(np.float32),
            albedo=xr.where(at_sea, 0.06, 0.18).astype(np.float32),
        )
        .assign_coords(lon=cutout["x"], lat=cutout["y"])
        .assign_attrs(
            title="Synthetic weather of the condflex demo",
            module="era5",
            prepared_features=["wind", "influx", "temperature"],
        )
    )
