"""Generated zones, written as exports and served as the chart service describes, on loopback."""

import json
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from server_support import Answer, serve
from workflow_support import Study

from condflex.config.load import load_config
from condflex.config.smard import CAPACITY_MW, ZONES, Smard, span
from condflex.config.study import Period
from condflex.config.tables import Reading
from condflex.data.smard.exports import read_capacities, read_export, read_exports
from condflex.data.smard.service import download_zones, read_download
from condflex.data.smard.study import build_system
from condflex.errors import CondflexError
from condflex.paths import workflow_root

PERIOD = Period(train=("2018-10-24", "2018-10-28"), test=("2018-10-29", "2018-10-30"))
WEEKS = pd.date_range("2018-10-15", periods=5, freq="7D", tz="Europe/Berlin")
HOURS = pd.date_range(WEEKS[0], WEEKS[-1], freq="h", inclusive="left")
RANDOM = np.random.default_rng(0)
LOAD = pd.DataFrame(RANDOM.integers(9000, 12000, (len(HOURS), 4)), HOURS, ZONES, float)
FEED = pd.DataFrame(RANDOM.integers(1000, 3000, (len(HOURS), 4)), HOURS, ZONES, float)
GERMAN = ["Datum von", "Netzlast", "Netzlast inkl. Pumpspeicher", "Residuallast"]
ENGLISH = ["Start date", "Total (grid load)", "Hydro pumped storage", "Residual load"]


def export(path, header, columns, steps=1):
    german = header[0].startswith("Datum")
    times = pd.date_range(HOURS[0], periods=len(HOURS) * steps, freq=f"{60 // steps}min")
    table = pd.DataFrame(
        {header[0]: times.strftime("%d.%m.%Y %R" if german else "%b %d, %Y %I:%M %p")}
    )
    marks = str.maketrans(",.", ".," if german else ",.")
    for name, mw in zip(header[1:], columns, strict=True):
        cells = [f"{mwh:,.2f}".translate(marks) for mwh in np.repeat(mw.array, steps) / steps]
        table[f"{name} [MWh] Originalauflösungen"] = [cell.replace("nan", "-") for cell in cells]
    table.to_csv(path, sep=";", index=False, encoding="utf-8-sig")
    return str(path)


def exports(folder, feed=FEED, load=LOAD, header=GERMAN, steps=1):
    for zone in ZONES:
        columns = [load[zone], load[zone] + 5, load[zone] - feed[zone]]
        export(folder / f"consumption_{zone}.csv", header, columns, steps)
    return Smard(files=str(folder))


def service(path, _):
    code, zone, name = path.strip("/").split("/")
    if name == "index_hour.json":
        return Answer(json.dumps({"timestamps": [it.value // 10**6 for it in WEEKS[:-1]]}).encode())
    start = re.fullmatch(rf"{code}_{zone}_hour_(\d+)\.json", name)[1]
    week = WEEKS.get_loc(pd.Timestamp(int(start), unit="ms", tz="UTC"))
    mw = {"410": LOAD, "4359": LOAD - FEED}[code][zone][WEEKS[week] : WEEKS[week + 1]].iloc[:-1]
    return Answer(json.dumps({"series": [[t.value // 10**6, v] for t, v in mw.items()]}).encode())


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return build_system(exports(tmp_path_factory.mktemp("exports")), PERIOD, None)


def test_factors_follow_the_recipe(expected):
    feed, hour = FEED.tz_convert(None), pd.Timestamp("2018-10-29 12:00")
    train = feed["2018-10-24":"2018-10-28"].sum()
    capacity = 99488 + (102823 - 99488) * 301.5 / 365
    share = (train["50Hertz"] + train["TenneT"]) / train.sum()
    cf = (feed["50Hertz"] + feed["TenneT"])[hour] / (capacity * share)
    assert expected["cf"].sel(time=hour, bus="north").item() == pytest.approx(cf)
    west = LOAD["Amprion"].tz_convert(None)["2018-10-24":"2018-10-30"]
    np.testing.assert_array_equal(expected["load_mw"].sel(bus="west"), west)


@pytest.mark.parametrize(("header", "steps"), [(ENGLISH, 1), (GERMAN, 4)])
def test_language_and_resolution_change_nothing(header, steps, expected, tmp_path):
    settings = exports(tmp_path, header=header, steps=steps)
    xr.testing.assert_allclose(build_system(settings, PERIOD, None), expected)


def test_generation_exports_listed_by_zone(expected, tmp_path):
    files, kinds = {}, ["Datum von", "Wind Onshore", "Photovoltaik", "Wind Offshore"]
    for n, zone in enumerate(ZONES):
        sea = FEED[zone] * 0 + (300 if zone == "TenneT" else np.nan)
        parts = [FEED[zone] - 100 - sea.fillna(0), FEED[zone] * 0 + 100, sea]
        files[zone.lower()] = [
            export(tmp_path / f"a{n}.csv", GERMAN[:3], [LOAD[zone]] * 2),
            export(tmp_path / f"b{n}.csv", kinds, parts),
        ]
    xr.testing.assert_allclose(build_system(Smard(files=files), PERIOD, None), expected)


def test_the_test_period_changes_no_training_value(expected, tmp_path):
    feed = FEED.copy()
    feed.loc["2018-10-29 01:00":, "Amprion"] *= 3
    system = build_system(exports(tmp_path, feed), PERIOD, None)
    xr.testing.assert_equal(*(it.sel(time=slice("2018-10-28")) for it in (system, expected)))


def test_a_day_without_wind_is_dropped_and_reported_but_a_calm_morning_stays(tmp_path):
    feed = FEED.copy()
    feed.loc[(HOURS.day == 25) & ((HOURS.hour < 8) | (HOURS.hour > 17)), "Amprion"] = 0
    feed.loc[(HOURS.day == 27) & (HOURS.hour < 6), "Amprion"] = 0
    settings = exports(tmp_path, feed)
    system = build_system(settings, PERIOD, None)
    assert system["cf"].isnull().sum("time").values.tolist() == [0, 0, 24 + 6]
    assert re.search(r"Amprion.*drop_windless_days\): 2018-10-25\.", system.attrs["notes"])
    kept = build_system(settings.model_copy(update={"drop_windless_days": False}), PERIOD, None)
    assert kept["cf"].isnull().sum() == 14 + 6


def test_wrong_sets_of_files_are_refused(tmp_path):
    with pytest.raises(CondflexError, match="all of Germany"):
        read_exports(exports(tmp_path, load=LOAD * 5))
    with pytest.raises(CondflexError, match="same load, but are given for Amprion and TenneT"):
        read_exports(exports(tmp_path, load=LOAD.assign(TenneT=LOAD["Amprion"])))
    settings = exports(tmp_path)
    later = Period(train=PERIOD.train, test=("2019-01-01", "2019-01-31"))
    with pytest.raises(CondflexError, match=r"2019-01-01 to 2019-01-31.*only 0 of"):
        build_system(settings, later, None)
    with pytest.raises(CondflexError, match="capacity_mw right"):
        build_system(Smard(files=str(tmp_path), capacity_mw={2018: 99, 2019: 102}), PERIOD, None)
    export(tmp_path / "more_TenneT.csv", GERMAN[:3], [LOAD["TenneT"] + 50] * 2)
    with pytest.raises(CondflexError, match="disagree on TenneT's load at 2018-10-14 22:00"):
        read_exports(settings)
    with pytest.raises(CondflexError, match="no file gives 50Hertz's grid load"):
        read_exports(Smard(files=str(tmp_path / "*Amprion.csv")))
    with pytest.raises(CondflexError, match="no such file"):
        read_exports(Smard(files=str(tmp_path / "Amprion.xlsx")))


def test_years_are_checked_before_any_download():
    def downloads(first, last, **smard):
        period = {"train": [f"{first}-01-01", "2017-12-31"], "test": [f"{last}-01-01"] * 2}
        config = load_config({"data": {"source": "smard", "smard": smard}, "period": period})
        return config.data.smard.downloads(config.period)

    with pytest.raises(CondflexError, match="start on 2015-01-01"):
        downloads(2013, 2018)
    with pytest.raises(CondflexError, match=r"capacity_mw: no .* 1 January 2026"):
        downloads(2015, 2025)
    assert downloads(2015, 2025, capacity_mw={2026: 170_000})[0].endswith("_2025-01-01.nc")


def test_a_download_resumes_and_asks_for_nothing_twice(expected, tmp_path):
    path = tmp_path / "zones.nc"
    with serve(lambda *it: Answer(b"<html>") if len(asked) == 12 else service(*it)) as (url, asked):
        with pytest.raises(CondflexError, match="web page"):
            download_zones(url, span(PERIOD), path, pause=0)
        assert not path.exists()
        for _ in range(2):
            download_zones(url, span(PERIOD), path, pause=0)
        assert len(asked) == 8 * (1 + 2) + 1  # an index and two weeks per series; one failure
        young = next(tmp_path.rglob("410_TenneT_hour_*"))
        os.utime(young, (WEEKS[2].timestamp(),) * 2)
        download_zones(url, span(PERIOD), path, pause=0)
        assert [Path(name).name for name, _ in asked[25:]] == [young.name]
    xr.testing.assert_allclose(build_system(Smard(), PERIOD, path), expected)


def test_null_is_a_gap_and_another_format_is_refused(tmp_path):
    def with_null(*request):
        return Answer(service(*request).body.replace(b"%.1f]" % LOAD["TenneT"].iloc[300], b"null]"))

    with serve(with_null) as (url, _):
        download_zones(url, span(PERIOD), tmp_path / "a" / "zones.nc", pause=0)
    load = build_system(Smard(), PERIOD, tmp_path / "a" / "zones.nc")["load_mw"]
    assert load.sel(bus="north", time=HOURS[300].tz_convert(None)).isnull()
    with serve(lambda *_: Answer(b"{}")) as (url, _), pytest.raises(CondflexError, match="format"):
        download_zones(url, span(PERIOD), tmp_path / "b" / "zones.nc", pause=0)


def test_a_week_that_answers_404_is_a_gap_and_is_asked_for_again(expected, tmp_path, caplog):
    def without(part):
        return lambda path, _: Answer(status=404) if part in path else service(path, _)

    path = tmp_path / "zones.nc"
    with serve(without(f"410_TransnetBW_hour_{WEEKS[2].value // 10**6}")) as (url, _):
        download_zones(url, span(PERIOD), path, pause=0)
    assert "no data for the week from 2018-10-28 23:00" in caplog.text
    gaps = read_download(path).load.isna()
    assert gaps.sum().to_dict() == {"50Hertz": 0, "Amprion": 0, "TenneT": 0, "TransnetBW": 49}
    with serve(service) as (url, asked):
        download_zones(url, span(PERIOD), path, pause=0)
    assert len(asked) == 1
    xr.testing.assert_allclose(build_system(Smard(), PERIOD, path), expected)
    for part, cause in (("410_Amprion_hour", "no week .* has Amprion's load"), ("index", "404")):
        with serve(without(part)) as (url, _), pytest.raises(CondflexError, match=cause):
            download_zones(url, span(PERIOD), tmp_path / part / "zones.nc", pause=0)


def test_the_example_downloads_once_and_then_works_offline(expected, tmp_path):
    example = yaml.safe_load((workflow_root() / "config/examples/measured.yaml").read_text())
    study = Study(tmp_path, **example)
    with serve(service) as (url, asked):
        study.configure(data={"smard": {"url": url}}, period=PERIOD.plain())
        study.run("download")
    assert len(asked) == 24
    study.run("resources/measured/system.nc", "--forceall")  # as after a change of code
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "resources/measured/system.nc"), expected)


def test_real_exports_reproduce_the_measured_study(real_data):
    period = Period(train=("2015-01-01", "2017-12-31"))
    system = build_system(Smard(files=str(real_data / "smard")), period, None)
    table = pd.read_csv(real_data / "germany-3bus/timeseries.csv", index_col="time")
    assert list(system.indexes["time"].strftime("%FT%TZ")) == list(table.index)
    np.testing.assert_allclose(system["cf"], table.filter(like="cf_"), atol=5.001e-6, rtol=0)
    np.testing.assert_allclose(system["load_mw"], table.filter(like="load_"), atol=0.0501, rtol=0)
    for name in ("buses", "lines"):
        for column, values in pd.read_csv(real_data / f"germany-3bus/{name}.csv").items():
            assert system[column].values.tolist() == values.tolist()


def test_real_german_exports(real_data):
    forecast, capacity, generation = (
        next((real_data / "smard").glob(f"{start}*.csv")) for start in ("Prog", "Inst", "Real")
    )
    causes = {forecast: "forecasts", capacity: "capacity_file", generation: "which control zone"}
    for path, cause in causes.items():
        with pytest.raises(CondflexError, match=cause):
            read_exports(Smard(files=str(path)))
    assert read_capacities(capacity, Reading()) == {y: CAPACITY_MW[y] for y in range(2015, 2020)}
    table = pd.read_csv(generation, sep=";", decimal=",", thousands=".").filter(regex="Wind|Photo")
    feed_in = read_export(generation, Reading())[0]["feed_in"]
    np.testing.assert_allclose(feed_in, table.to_numpy().reshape(-1, 12).sum(axis=1))
    assert feed_in.index[0] == pd.Timestamp("2025-08-27 22:00")
