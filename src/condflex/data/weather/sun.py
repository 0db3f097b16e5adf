"""Where the sun stands, and the repair that cutouts with satellite radiation (SARAH) need."""

import warnings

import numpy as np
import xarray as xr
from atlite.pv.solar_position import SolarPosition

SOLAR_CONSTANT = 1361.0  # W/m², at the earth's mean distance from the sun
ORBIT_SWING = 0.033  # the share by which it is higher in January, and lower in July
SARAH_IMAGES = ("0min", "30min")  # when the two images of an hour are taken, after its stamp


def sun_position(places: xr.Dataset, offset: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The sun's altitude and azimuth (clockwise from north) in radians, by atlite.

    `places` has the coordinates `time`, `lon` and `lat`. The position is that at `offset`, such
    as "-30min", from each time.
    """
    coordinates = xr.Dataset(coords={name: places[name] for name in ("time", "lon", "lat")})
    # atlite advises storing the position in the cutout, which does not apply to another offset.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        sun = SolarPosition(coordinates, time_shift=offset).compute(scheduler="synchronous")
    return sun["altitude"].transpose("time", ...), sun["azimuth"].transpose("time", ...)


def align_with_sarah(weather: xr.Dataset) -> xr.Dataset:
    """Give the sun's position and the radiation above the atmosphere the times of SARAH's images.

    atlite limits the radiation on the ground to `influx_toa`, that at the top of the atmosphere.
    But in a [sarah, era5] cutout the first is the mean of two images, at the stamp and half an hour
    later, while the second is ERA5's mean over the hour *before* the stamp. At dawn this cuts off
    most of the sun (github.com/PyPSA/atlite/issues/355). So `influx_toa` is computed anew, for the
    times of the images.

    The stored position is that of the first image alone, which overrates a tilted panel in the
    morning. It is replaced by the mean direction of the sun in those images in which it is up.
    """
    directions = []
    for offset in SARAH_IMAGES:
        altitude, azimuth = sun_position(weather, offset)
        level = np.cos(altitude)
        parts = {"east": level * np.sin(azimuth), "north": level * np.cos(azimuth)}
        directions.append(xr.Dataset({**parts, "up": np.sin(altitude)}).where(altitude > 0, 0.0))
    mean = xr.concat(directions, "image").mean("image")
    season = np.cos(2 * np.pi * weather["time"].dt.dayofyear / 365.25)
    return weather.assign(
        influx_toa=mean["up"] * SOLAR_CONSTANT * (1 + ORBIT_SWING * season),
        solar_altitude=np.arctan2(mean["up"], np.hypot(mean["east"], mean["north"])),
        solar_azimuth=np.arctan2(mean["east"], mean["north"]) % (2 * np.pi),
    )
