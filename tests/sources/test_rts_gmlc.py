from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sources_support import RTS_SERIES, rts_folder

from condflex.config.rts_gmlc import RtsGmlc
from condflex.data.sources import read_source
from condflex.data.system import bus_table, line_table, link_table, unit_table
from condflex.errors import CondflexError

WIND, GEN = "series/wind/REAL_TIME.csv", "SourceData/gen.csv"
POINTERS = "SourceData/timeseries_pointers.csv"


def edited(folder, name, old, new, count=1):
    settings = rts_folder(folder)
    text = (folder / name).read_text()
    assert old in text
    (folder / name).write_text(text.replace(old, new, count))
    return settings


def first_hour(system, name):
    return system[name].isel(time=0).to_pandas().to_dict()


def test_the_grid_and_its_units(tmp_path):
    system = read_source("rts_gmlc", rts_folder(tmp_path))
    assert bus_table(system).loc["12"].tolist() == [100, 100, 9, 51]
    assert line_table(system).loc["T-1"].tolist() == ["12", "21", 200, 1600, 240, 0]
    assert line_table(system)["admittance_mw"]["L1"] == 1000
    assert link_table(system).loc["D"].tolist() == ["11", "21", -35, 35]
    units = unit_table(system)
    assert list(units.index) == ["coal", "sun", "river"]
    cost = pytest.approx(2 * (0.4 * 12 + 0.6 * 9) + 1.5)
    assert units.loc["coal"].tolist() == ["11", "Coal", 200, 0, 30, cost]
    assert units.loc["river"].tolist() == ["21", "Hydro", 50, 0, 50, 0]
    for words in ("Ignored: storage, 25 MW", "Sync_Cond (1", "No commitment is given"):
        assert words in system.attrs["notes"]


def test_settings_change_reach_minimum_and_emergency_rating(tmp_path):
    settings = {"reach_minutes": 5, "minimum_output": True, "emergency_rating": "STE"}
    system = read_source("rts_gmlc", rts_folder(tmp_path) | settings)
    assert unit_table(system).loc["coal", ["minimum_mw", "reach_mw"]].tolist() == [80, 15]
    assert line_table(system)["emergency_mw"].tolist() == [130, 260]


def test_a_series_without_real_time_data_is_known(tmp_path):
    system = read_source("rts_gmlc", rts_folder(tmp_path))
    assert system.indexes["time"].equals(pd.date_range("2020-02-28", periods=48, freq="h"))
    assert first_hour(system, "cf") == {"11": 0, "12": (29.5 + 19.5) / 100, "21": 0}
    assert first_hour(system, "forecast_cf")["12"] == 0.5
    assert first_hour(system, "available_mw") == {"coal": 200, "sun": 10, "river": 15}
    assert first_hour(system, "load_mw") == {"11": 60, "12": 20 + 2, "21": 45}
    assert "counts as known and can be turned down: Hydro (1" in system.attrs["notes"]


def test_with_every_real_time_file_solar_is_uncertain_too(tmp_path):
    settings = rts_folder(tmp_path, RTS_SERIES)
    system = read_source("rts_gmlc", settings)
    assert first_hour(system, "cf")["12"] == (29.5 + 19.5 + 9.5) / 200
    assert first_hour(system, "forecast_cf")["12"] == 60 / 200
    assert first_hour(system, "available_mw") == {"coal": 200, "river": 14.5}
    assert first_hour(system, "load_mw")["21"] == 44.5
    wind_only = read_source("rts_gmlc", settings | {"uncertain": ["WIND"]})
    assert first_hour(wind_only, "available_mw")["sun"] == 9.5


@pytest.mark.parametrize("row", ["", "2020,2,28,13,,14\n"])
def test_an_hour_that_lacks_a_step_is_a_gap(tmp_path, row):
    system = read_source("rts_gmlc", edited(tmp_path, WIND, "2020,2,28,13,24,14\n", row))
    assert np.argwhere(system["cf"].isnull().values).tolist() == [[1, 1]]
    assert "1 of 48 hours lack a value, the first at 2020-02-28 01:00" in system.attrs["notes"]


def test_files_saved_by_a_german_spreadsheet(tmp_path):
    settings = rts_folder(tmp_path)
    plain = read_source("rts_gmlc", settings)
    for path in tmp_path.rglob("*.csv"):
        table = pd.read_csv(path).iloc[:: -1 if "series" in path.parts else 1]
        table.to_csv(path, sep=";", decimal=",", encoding="utf-16", index=False)
    xr.testing.assert_allclose(read_source("rts_gmlc", settings), plain)
    assert set(RtsGmlc(**settings).paths()) == set(map(str, tmp_path.rglob("*.csv")))


def test_any_level_of_the_folder_will_do_and_new_files_are_tracked(tmp_path):
    rts_folder(tmp_path / "RTS_Data")
    levels = [tmp_path, tmp_path / "RTS_Data", tmp_path / "RTS_Data" / "SourceData"]
    (before,) = {frozenset(RtsGmlc(folder=str(level)).paths()) for level in levels}
    rts_folder(tmp_path / "RTS_Data", ["wind", "pv"])
    (added,) = set(RtsGmlc(folder=str(tmp_path)).paths()) - before
    assert Path(added).parts[-2:] == ("pv", "REAL_TIME.csv")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (GEN, "coal,11", "coal,19", "gen.csv, row 2, column 'Bus ID': bus '19' is not in"),
        (GEN, "wind_b", "wind_a", "row 4, column 'GEN UID': 'wind_a' is also the name"),
        (GEN, "sun,", "moon,", "row 5, column 'GEN UID': 'moon' follows the weather"),
        (GEN, "Coal,200", "Coal,", "row 2, column 'PMax MW': a number is needed"),
        (GEN, "Wind,60", "Wind,6", "row 3, column 'PMax MW': the series .* beyond its '6' MW"),
        (GEN, "PMin MW", "Least", "no column 'PMin MW'"),
        ("SourceData/branch.csv", "0.05", "0", "row 3, column 'X': a reactance of '0'"),
        ("SourceData/bus.csv", "50,0,2", "50,0,3", "no pointer gives the MW Load of area '3'"),
        (POINTERS, "PV/DAY_AHEAD", "PV/GONE", "row 6, column 'Data File': there is no file"),
        (POINTERS, "REAL_TIME,", "REALTIME,", "row 4, column 'Simulation': 'REALTIME' is neither"),
        (WIND, "wind_b", "wind_c", "no column 'wind_b', to which timeseries_pointers.csv points"),
        (WIND, "2,28,13,", "2,28,12,", "row 14, column 'Period': an earlier row has period '12'"),
        (WIND, "2,28,13,", "2,30,13,", "row 14, column 'Day': this month has no day '30'"),
        (WIND, "2,28,13,24", "2,28,13,-999", "row 14, column 'wind_a': '-999' looks like a code"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(tmp_path, name, old, new, message):
    with pytest.raises(CondflexError, match=message):
        read_source("rts_gmlc", edited(tmp_path, name, old, new))


def test_a_folder_without_tables_or_without_uncertainty_is_refused(tmp_path):
    with pytest.raises(CondflexError, match=r"no SourceData/bus\.csv"):
        read_source("rts_gmlc", {"folder": str(tmp_path)})
    with pytest.raises(CondflexError, match="nothing is uncertain"):
        read_source("rts_gmlc", rts_folder(tmp_path, real_time=["hydro"]))


@pytest.mark.parametrize("name", [GEN, WIND, POINTERS, "SourceData/dc_branch.csv"])
def test_only_the_table_of_dc_links_may_be_empty(tmp_path, name):
    settings = rts_folder(tmp_path)
    (tmp_path / name).write_text((tmp_path / name).read_text().splitlines()[0])
    if "dc_branch" in name:
        assert link_table(read_source("rts_gmlc", settings)).empty
    else:
        with pytest.raises(CondflexError, match=f"{Path(name).name}, row 1: there are no rows"):
            read_source("rts_gmlc", settings)


@pytest.mark.parametrize(
    ("new", "note"),
    [("rivet,PMax MW", "lacks, such as 'rivet'"), ("river,Pmax", "rows like 8, whose Parameter")],
)
def test_a_pointer_that_is_not_followed_gets_a_note(tmp_path, new, note):
    system = read_source("rts_gmlc", edited(tmp_path, POINTERS, "river,PMax MW", new, 2))
    assert note in system.attrs["notes"]


def test_the_forecast_for_the_next_hour_is_context(tmp_path):
    settings = edited(tmp_path, "series/wind/DAY_AHEAD.csv", "2,28,2,30", "2,28,2,40")
    following = read_source("rts_gmlc", settings)["extra"].sel(column="next_forecast_12")
    assert following.values.tolist() == [0.6] + [0.5] * 47
