"""What is refused before any job starts, and which files runs share."""

from datetime import date

import pandas as pd
import pytest
import yaml

from condflex.config.load import merge
from condflex.config.tables import Reading
from condflex.data.grid.load import build_load, read_load
from condflex.errors import CondflexError
from condflex.paths import workflow_root
from condflex.workflow.plan import Plan
from condflex.workflow.weather import WeatherPlan


@pytest.fixture(autouse=True)
def no_account(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CDSAPI_RC", str(tmp_path / "cdsapirc"))
    for name in ("CDSAPI_URL", "CDSAPI_KEY"):
        monkeypatch.delenv(name, raising=False)


def example(name, era5=None, **sections):
    settings = yaml.safe_load((workflow_root() / f"config/examples/{name}.yaml").read_text())
    return WeatherPlan(Plan(merge(merge(settings, sections), {"data": {"era5": era5}})))


def touch(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()


def test_missing_credentials_stop_a_run_but_not_its_downloads(tmp_path):
    with pytest.raises(CondflexError, match=r"cutouts of 2013, .*2018 needs an account"):
        example("paper").factors("paper")
    assert len(example("paper").downloads) == 7
    (tmp_path / "cdsapirc").write_text("url: http://127.0.0.1:1\nkey: made-up\n")
    assert len(example("paper").factors("paper")) == 6
    assert len(example("paper").downloads) == 7 + 6


def test_years_whose_cutouts_or_factors_exist_need_no_account(tmp_path):
    weather = example("paper")
    for year in range(2013, 2018):
        touch(tmp_path / weather.cutout("paper", year))
    with pytest.raises(CondflexError, match="cutouts of 2018 needs"):
        weather.factors("paper")
    touch(tmp_path / "resources/paper/capacity_factors/2018.nc")
    assert len(weather.factors("paper")) == 6


def test_all_obstacles_are_told_at_once(tmp_path):
    for day in pd.date_range("2016-01-01", "2017-12-31"):
        touch(tmp_path / "sarah" / "sis" / f"SISin{day:%Y%m%d}0000004231000101MA.nc")
        if day != pd.Timestamp("2016-02-29"):
            touch(tmp_path / "sarah" / "sid" / f"SIDin{day:%Y%m%d}0000004231000101MA.nc")
    period = {"train": ["2016-01-01", "2016-12-31"], "test": ["2017-01-01", "2017-12-31"]}
    era5 = {"plants": "mine.csv", "weather": {"sarah_dir": "sarah"}}
    with pytest.raises(CondflexError) as refusal:
        example("paper", era5, period=period).factors("paper")
    plants, account, sarah = str(refusal.value).splitlines()
    assert plants.startswith("data.era5.plants: there is no file mine.csv")
    assert "account" in account
    assert "SID files of 1 of the days in 2016" in sarah and "SIDin20160229" in sarah


def test_years_that_cannot_be_had_are_named():
    assert len(example("prebuilt").factors("prebuilt")) == 4
    with pytest.raises(CondflexError, match="no prebuilt cutout of 2014, 2015, 2016, 2017, 2018,"):
        example("paper", {"weather": {"cutouts": "prebuilt"}}).factors("paper")
    with pytest.raises(CondflexError, match="there is no file de-2013"):
        example("paper", {"weather": {"cutouts": "de-{year}.nc"}}).factors("paper")
    with pytest.raises(CondflexError, match="but not 2099"):
        example("paper", period={"test": ["2099-01-01", "2099-01-31"]}).factors("paper")


def test_runs_share_what_their_settings_have_in_common():
    scenarios = {
        "ten": {"grid": {"buses": 10}},
        "fleet": {"data": {"era5": {"fleet_year": 2015}}},
        "fine": {"data": {"era5": {"weather": {"resolution": 0.25}}}},
    }
    weather = example("paper", scenarios=scenarios)

    def same(place):
        return {name for name in scenarios if place(f"paper-{name}") == place("paper")}

    assert same(lambda run: weather.cutout(run, 2013)) == {"ten", "fleet"}
    assert same(weather.simplified) == {"ten", "fine"}
    assert same(weather.clustered) == {"fine"}
    assert same(weather.load) == set(scenarios)


def test_load_that_misses_a_test_year_is_refused_and_a_gap_is_kept(tmp_path):
    hours = pd.date_range("2016-01-01", "2017-12-31 23:00", freq="h").delete([1416, 1417])
    table = pd.DataFrame({"utc_timestamp": hours.strftime("%Y-%m-%dT%H:%M:%SZ"), "DE": 50_000})
    table.to_csv("load.csv", index=False)
    with pytest.raises(CondflexError, match=r"load\.csv: the period 2018-01-01 to 2018-06-30"):
        build_load(["load.csv"], "DE", Reading(), (date(2016, 1, 1), date(2018, 6, 30)), "load.nc")
    build_load(["load.csv"], "DE", Reading(), (date(2016, 1, 1), date(2016, 12, 31)), "load.nc")
    load = read_load("load.nc")[0]
    assert list(load.index[load.isna()].strftime("%m-%d %H")) == ["02-29 00", "02-29 01"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"era5": {"weather": {"bounds": [-30, 30, 45, 75], "resolution": 0.05}}}, "is 100,000"),
        ({"era5": {"totals_mw": {"solar": 4.4e10}}}, "totals_mw.solar: .*100000000"),
        ({"smard": {"capacity_mw": {20260: 170_000}}}, "capacity_mw.*2100"),
        ({"demo": {"seed": 10**30}}, "data.demo.seed"),
    ],
)
def test_a_setting_beyond_its_limit_is_refused(data, message):
    with pytest.raises(CondflexError, match=message):
        Plan({"data": data})
