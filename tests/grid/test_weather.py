"""From cutouts to capacity factors."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from atlite import Cutout
from atlite.datasets import era5
from atlite.pv.solar_position import SolarPosition
from grid_support import FakeStore, noon_of, sites, sun_height

from condflex.config.weather import Weather
from condflex.data.demo.weather import demo_cutout
from condflex.data.periods import whole_years
from condflex.data.weather import build, factors
from condflex.data.weather.factors import build_factors
from condflex.data.weather.stamps import read_factors
from condflex.errors import CondflexError

NETWORK = sites(
    ("north", "onshore", 9.1, 53.1, 30.0),
    ("north", "onshore", 12.0, 52.3, 10.0),
    ("north", "offshore", 7.0, 54.7, 5.0),
    ("north", "solar", 9.0, 53.1, 5.0),
    ("south", "solar", 11.0, 48.3, 20.0),
)


@pytest.fixture(scope="module")
def leap_year():
    return demo_cutout([2016], 0).sel(time=slice("2016-02-20", "2016-03-10"))


@pytest.fixture
def convert(tmp_path):
    def run(*cutouts, network=NETWORK, needed=None):
        paths = [tmp_path / f"factors{n}.nc" for n in range(len(cutouts))]
        for cutout, path in zip(cutouts, paths, strict=True):
            cutout.to_netcdf(source := path.with_name(f"cutout{path.name[7:]}"))
            hours = cutout.indexes["time"] if needed is None else needed
            build_factors(network, source, hours.year.unique(), hours, path)
        return read_factors(paths)[0]

    return run


def test_factors_are_atlites_for_the_plants_layout_whatever_the_block_size(
    leap_year, convert, monkeypatch
):
    monkeypatch.setattr(factors, "BLOCK_VALUES", 500)
    found = convert(leap_year)
    cutout = Cutout("unused.nc", data=leap_year.chunk())
    layout = xr.zeros_like(leap_year["albedo"])
    layout.loc[{"x": 9, "y": leap_year.y[7]}], layout.loc[{"x": 12, "y": leap_year.y[6]}] = 3, 1
    options = {"add_cutout_windspeed": True, "per_unit": True, "aggregate_time": None}
    instants = cutout.wind("Vestas_V112_3MW", layout=layout, **options).to_numpy().ravel()
    means = (instants[:-1] + instants[1:]) / 2
    np.testing.assert_allclose(found["onshore"]["north"][:-1], means, atol=1e-6)
    assert not found["onshore"]["south"].any()


def test_leap_day_and_the_seam_between_files_have_all_their_hours(leap_year, convert):
    whole = convert(leap_year)
    parts = convert(leap_year.sel(time=slice("2016-03-01", None)), leap_year.sel(time="2016-02"))
    for kind, values in whole.items():
        assert len(values.loc["2016-02-29"]) == 24
        assert values.notna().all(axis=None)
        pd.testing.assert_frame_equal(parts[kind], values, check_freq=False)


def test_nan_weather_is_a_gap_at_its_bus_and_not_darkness_or_calm(leap_year, convert):
    broken = leap_year.copy(deep=True)
    north = {"y": slice(52, 56)}
    broken["influx_direct"].loc[{"time": ["2016-03-01T12:00", "2016-03-01T23:00"], **north}] = (
        np.nan
    )
    broken["wnd100m"].loc[{"time": "2016-03-02T05:00", **north}] = np.nan
    found = convert(broken)
    gaps = {
        kind: list(values.index[values["north"].isna()].strftime("%d %H"))
        for kind, values in found.items()
    }
    assert gaps == {
        "solar": ["01 11"],
        "onshore": ["02 04", "02 05"],
        "offshore": ["02 04", "02 05"],
    }
    assert found["solar"]["south"].notna().all()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: c.sel(y=slice(50, 56)), r"leave out 20\.0 MW"),
        (lambda c: c.drop_sel(time=c.time.sel(time="2016-02-29")), r"lacks 24 hours \(2016-02-29"),
        (lambda c: c.assign_attrs(module="ncep"), r"module \['ncep'\]"),
        (lambda c: c.assign_attrs(module="sarah"), r"module \['sarah'\]"),
        (lambda c: c.drop_attrs(), "not an atlite cutout"),
        (lambda c: c.drop_vars("temperature"), "lacks temperature"),
        (lambda c: c.assign(influx_diffuse=c.influx_diffuse * np.nan), "solar plants is NaN in"),
    ],
)
def test_an_unfit_cutout_is_refused(leap_year, convert, spoil, message):
    with pytest.raises(CondflexError, match=rf"cutout0\.nc.*{message}"):
        convert(spoil(leap_year), needed=leap_year.indexes["time"])


def test_years_with_different_radiation_sources_are_refused(leap_year, convert):
    march = leap_year.sel(time="2016-03").assign_attrs(module=["sarah", "era5"])
    with pytest.raises(CondflexError, match=r"cutout1\.nc has SARAH radiation, but .*cutout0\.nc"):
        convert(leap_year.sel(time="2016-02"), march)


@pytest.mark.parametrize(
    ("name", "x", "y", "onshore"),
    [("berlin", 13.35, 52.5, (0.2, 0.33)), ("coast", 9, 54.25, (0.35, 0.52))],
)
def test_real_era5_gives_plausible_factors_and_true_noon(
    real_cutout, tmp_path, name, x, y, onshore
):
    network = sites(*(("bus", kind, x, y, 1.0) for kind in ("onshore", "offshore", "solar")))
    year = int((path := real_cutout(name)).stem)
    build_factors(network, path, [year], whole_years([year]), tmp_path / "factors.nc")
    found = {
        kind: values["bus"] for kind, values in read_factors([tmp_path / "factors.nc"])[0].items()
    }
    assert onshore[0] < found["onshore"].mean() < onshore[1]
    assert found["onshore"].mean() < found["offshore"].mean() < 0.6
    assert 0.1 < found["solar"].mean() < 0.14
    assert 0.7 < found["solar"].max() < 0.95
    # Over a year, true noon is 4 minutes earlier for each degree east.
    assert noon_of(found["solar"]) == pytest.approx(12 - x / 15, abs=0.2)


def test_sarah_radiation_gets_the_same_stamps_as_era5(real_data, tmp_path, monkeypatch):
    """Clear-sky images in SARAH's layout, one with a NaN band, go through atlite's SARAH module."""
    lon, lat = np.arange(12.7, 13.81, 0.05), np.arange(52.0, 53.01, 0.05)
    days = pd.date_range("2017-06-12", periods=2)  # when clocks and sundials agree
    for day in days:
        times = pd.date_range(day, periods=48, freq="30min")
        image = (
            900
            * sun_height(times, 13.25, 52.5).clip(0)[:, None, None]
            * np.ones((len(lat), len(lon)))
        )
        image[9] = np.nan
        for name, share in (("SIS", 1.0), ("SID", 0.8)):
            data = xr.Dataset(
                {name: (("time", "lat", "lon"), share * image)},
                {"time": times, "lat": lat, "lon": lon},
            )
            data.to_netcdf(tmp_path / f"{name}in{day:%Y%m%d}0000004231000101MA.nc")
    hours = pd.date_range(days[0], periods=48, freq="h")
    monkeypatch.setattr(
        era5, "retrieve_data", FakeStore(real_data / "weather/ERA5_example_data.nc")
    )
    monkeypatch.setattr(build, "whole_years", lambda years: hours)
    settings = Weather(bounds=(13, 52.25, 13.5, 52.75), resolution=0.25, sarah_dir=str(tmp_path))
    build.build_cutout(settings, 2017, tmp_path / "out" / "2017.nc")
    network = sites(("bus", "solar", 13.25, 52.5, 1.0))
    build_factors(network, tmp_path / "out" / "2017.nc", [2017], hours, tmp_path / "factors.nc")
    found, radiation = read_factors([tmp_path / "factors.nc"])
    assert radiation == "sarah"
    assert noon_of(found["solar"]["bus"]) == pytest.approx(12 - 13.25 / 15, abs=0.4)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("day", ["2017-01-15", "2017-03-21", "2017-06-12", "2017-10-15"])
def test_sarah_keeps_the_first_and_last_hour_of_sun(day):
    """An hour must give the mean of what its two images give, each taken as an instant."""
    hours = pd.date_range(day, periods=24, freq="h")
    place = {"x": [13.25, 13.5], "y": [52.5, 52.75]}

    def sky(minutes):
        times = hours + pd.Timedelta(minutes=minutes)
        direction = SolarPosition(xr.Dataset(coords={"time": times, "lon": 13.25, "lat": 52.5}))
        height = np.sin(direction["altitude"].to_numpy())
        values = {
            "influx_toa": 1361 * height.clip(0),
            "influx_direct": 720 * height.clip(0),
            "influx_diffuse": 180 * height.clip(0),
            "solar_altitude": np.arcsin(height),
            "solar_azimuth": direction["azimuth"].to_numpy(),
        }
        data = xr.Dataset({name: ("time", it) for name, it in values.items()}, {"time": hours})
        return data.assign(albedo=0.2, temperature=283.0, wnd100m=5.0, roughness=0.1)

    def solar(data, module):
        cutout = data.broadcast_like(xr.Dataset(coords={**place, "time": hours}))
        found = factors.bus_factors(
            sites(("bus", "solar", 13.25, 52.5, 1.0)), cutout.assign_attrs(module=module), "sky"
        )
        return found["solar"].to_numpy().ravel()

    first, second = sky(0), sky(30)
    # As atlite builds it: the images' mean, the sun at the stamp, and ERA5's hour before the stamp.
    ground = ["influx_direct", "influx_diffuse"]
    mixed = first.assign((first[ground] + second[ground]) / 2)
    mixed["influx_toa"] = sky(-30)["influx_toa"]
    true = (solar(first, "era5") + solar(second, "era5")) / 2
    np.testing.assert_allclose(solar(mixed, ["sarah", "era5"]), true, atol=0.01)
    assert np.abs(solar(mixed, "era5") - true).max() > 0.03  # what is lost without the repair
