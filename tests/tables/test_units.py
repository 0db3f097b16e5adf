"""Units, links, hourly limits and rows out of service, and a later history for such a system."""

from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from condflex.config.tables import HourlyPrefix, Reading, Tables
from condflex.data.system import (
    HOURLY,
    hourly_values,
    line_table,
    link_table,
    names,
    read_system,
    unit_table,
    write_system,
)
from condflex.data.tables import read_history, read_tables
from condflex.data.tables.hourly import PREFIXES
from condflex.errors import CondflexError

FILES = {
    "buses": "bus,renewable_mw\na,100\nb,0\n",
    "lines": "line,bus0,bus1,capacity_mw,admittance_mw\nL1,a,b,10,20\nL2,a,b,30,40\n",
    "units": "unit,bus,rating_mw,minimum_mw,reach_mw,cost_per_mwh\n"
    "coal 1,a,300,100,30,20\ngas,a,50,,,80.5\nhydro,b,70,0,inf,0\n",
    "links": "link,bus0,bus1,lowest_mw,highest_mw\ndc,b,a,-5,15\n",
}
WITHOUT_UNITS = {"units": None, "buses": "bus,renewable_mw,conventional_mw\na,100,5\nb,0,7\n"}


def series(**columns):
    table = pd.DataFrame({"cf_a": [0.1, 0.2, 0.3], "load_a": [1, 2, 3], "load_b": [9, 5, 6]})
    times = pd.date_range("2020-01-01", periods=3, freq="h", tz="UTC", name="time")
    return table.assign(**columns).dropna(axis=1, how="all").set_axis(times).to_csv()


def beside(table, name, *cells):
    return "\n".join(map(",".join, zip(FILES[table].splitlines(), [name, *cells], strict=True)))


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(hourly=(), **changed):
        files = {**FILES, "timeseries": series(), **changed}
        paths = {name: text and f"{name}.csv" for name, text in files.items()}
        for name in filter(files.get, files):
            (tmp_path / paths[name]).write_text(files[name], "utf-8")
        write_system(read_tables(Tables(**paths, hourly=hourly)), "system.nc")
        return read_system("system.nc")

    return read


def history(system, text):
    Path("today.csv").write_text(text, "utf-8")
    return read_history("today.csv", system, Reading())


def test_units_and_links_reach_the_system(read):
    system = read()
    units = unit_table(system)
    assert units["bus"].to_dict() == {"coal 1": "a", "gas": "a", "hydro": "b"}
    expected = [[300, 100, 30, 20], [50, 0, np.nan, 80.5], [70, 0, np.inf, 0]]
    np.testing.assert_array_equal(units.iloc[:, 2:], expected)
    assert system["conventional_mw"].values.tolist() == [350, 70]
    assert link_table(system).loc["dc"].tolist() == ["b", "a", -5, 15]
    assert not system.attrs["notes"]


def test_all_five_tables_may_share_a_workbook(read):
    system = read()
    with pd.ExcelWriter("all.xlsx") as book:
        for name in (*FILES, "timeseries"):
            pd.read_csv(f"{name}.csv").to_excel(book, sheet_name=name, index=False)
    paths = dict.fromkeys([*FILES, "timeseries"], "all.xlsx")
    xr.testing.assert_equal(read_tables(Tables(**paths)), system)


def test_a_conventional_total_that_disagrees_with_the_units_is_reported(read):
    system = read(buses=beside("buses", "conventional_mw", "350", "90"))
    assert system["conventional_mw"].values.tolist() == [350, 70]
    assert "is 90 at bus 'b', but its units in units.csv add up to 70" in system.attrs["notes"]
    assert not read(buses=beside("buses", "conventional_mw", "350", "")).attrs["notes"]


def test_lines_with_emergency_ratings_shifts_no_limit_and_negative_admittance(read):
    text = "bus0,bus1,capacity_mw,admittance_mw,Emergency [MW],shift_deg\n"
    lines = line_table(read(lines=text + "a,b,10,20,12,90\na,b,inf,-5,,\na,b,7,1,Inf,0"))
    expected = [[10, 20, 12, np.pi / 2], [np.inf, -5, np.inf, 0], [7, 1, np.inf, 0]]
    np.testing.assert_allclose(lines.iloc[:, 2:], expected)


@pytest.mark.parametrize(
    "column",
    [
        ("in_service", "True", "False"),
        ("Status", "1", "0"),
        ("BR_STATUS", "1.0", "0.0"),
        ("status", "in service", "Out of service"),
        ("status", "closed", "open"),
        ("active", "yes", "no"),
        ("In Betrieb", "WAHR", "FALSCH"),
        ("out_of_service", "", "x"),
        ("under_construction", "f", "t"),
    ],
)
def test_a_line_out_of_service_is_left_out(column, read):
    system = read(lines=beside("lines", *column).replace("30,40", "0,"))
    assert names(system, "line") == ["L1"]
    assert "out of service are left out: L2" in system.attrs["notes"]


def test_a_unit_out_of_service_is_left_out_with_its_columns(read):
    units = beside("units", "in_service", "1", "0", "1")
    system = read(units=units, timeseries=series(available_gas=[1, 2, 3]))
    assert names(system, "unit") == ["coal 1", "hydro"] and "available_mw" not in system
    assert system["conventional_mw"].values.tolist() == [300, 70]


def test_columns_that_are_not_read_are_reported(read):
    notes = read(lines=beside("lines", "state", "Texas", "Ohio")).attrs["notes"]
    assert "lines.csv: columns that are not read: 'state'" in notes


def test_availability_limits_a_unit_and_lowers_its_minimum(read):
    system = read(timeseries=series(**{"Available Coal_1 [MW]": [250, 0, None]}))
    available, must_run = (hourly_values(system, it).T for it in ("available_mw", "must_run_mw"))
    np.testing.assert_array_equal(available, [[250, 0, np.nan], [50] * 3, [70] * 3])
    np.testing.assert_array_equal(must_run, [[100, 0, 100], [0] * 3, [0] * 3])


EVERY_SERIES = {
    "available_mw": ("available_gas", 1, [40, 30, 20]),
    "must_run_mw": ("must_run_hydro", 2, [1, 2, 3]),
    "rating_share": ("rating_share_L2", 1, [0.5, 1, 1.5]),
    "flow_lowest_mw": ("flow_lowest_dc", 0, [-1, 0, 1]),
    "flow_highest_mw": ("flow_highest_dc", 0, [2, 0, 4]),
    "fixed_mw": ("fixed_b", 1, [-7, 0, 7]),
    "forecast_cf": ("forecast_a", 0, [0.2, 0.3, 0.4]),
    "given_mw": ("given_gas", 1, [5, 6, 7]),
    "given_flow_mw": ("given_flow_dc", 0, [1, 0, 2]),
    "given_feed_in": ("given_feed_in_a", 0, [1, 0.5, 0]),
}
EVERY_COLUMN = {column: values for column, _, values in EVERY_SERIES.values()}


def test_every_hourly_series_has_a_column_in_a_study_and_in_a_history(read):
    assert set(EVERY_SERIES) == set(HOURLY)
    assert set(get_args(HourlyPrefix)) == set(PREFIXES.values())
    text = series(**EVERY_COLUMN, forecast_load=[1, 2, 3])
    system = read(get_args(HourlyPrefix), timeseries=text)
    for name, (_, position, values) in EVERY_SERIES.items():
        assert system[name].values[:, position].tolist() == values
    later = system.assign_coords(time=system.indexes["time"] + pd.Timedelta(days=366))
    xr.testing.assert_equal(history(system, text.replace("2020", "2021")), later)


@pytest.mark.parametrize("column", [it for it in EVERY_COLUMN if not it.startswith("given")])
def test_a_history_must_have_each_series_that_the_run_had(column, read):
    system = read(get_args(HourlyPrefix), timeseries=series(**EVERY_COLUMN))
    with pytest.raises(CondflexError, match=rf"^today.csv, row 1: no column '{column}'\. The run"):
        history(system, series(**EVERY_COLUMN | {column: None}))


def test_a_history_needs_neither_a_dispatch_nor_a_minimum_that_follows_availability(read):
    system = read(timeseries=series(**{"available_coal 1": [0, 300, 300], "given_gas": 1}))
    today = history(system, series(**{"available_coal 1": [300, 0, 50], "available_gas": 9}))
    assert today["must_run_mw"].values[:, 0].tolist() == [100, 0, 50]
    assert today["available_mw"].values[0].tolist() == [300, 9, 70] and "given_mw" not in today


def test_context_columns_that_look_like_hourly_series_stay_context(read):
    columns = {"available_a": 900, "forecast_a": 800, "fixed_b": 1, "available_wind": 2}
    system = read(**WITHOUT_UNITS, links=None, timeseries=series(**columns))
    assert "add available to data.tables.hourly" in system.attrs["notes"]
    for read_as in (system, history(system, series(**columns))):
        assert names(read_as, "column") == list(columns) and not set(HOURLY) & set(read_as)
    listed = read(["available"], **WITHOUT_UNITS, timeseries=series(available_b=3))
    assert listed["available_mw"].values[0].tolist() == [5, 3]


def test_a_history_may_give_load_as_the_run_could(read):
    unloaded = read(timeseries=series(load_b=0))
    assert history(unloaded, series(load_b=None))["load_mw"].values[1].tolist() == [2, 0]
    total = series(load_a=None, load_b=None, load=[8, 12, 16])
    spread = read(timeseries=series(load_b=[3, 6, 9]))
    np.testing.assert_allclose(history(spread, total)["load_mw"], [[2, 6], [3, 9], [4, 12]])
    with pytest.raises(CondflexError, match="no column 'load_a'"):
        history(read(), total)
    case = read(timeseries=series(load_a=4, load_b=5)).assign_attrs(source="matpower")
    assert history(case, series(load_a=None, load_b=None))["load_mw"].values[2].tolist() == [4, 5]
    assert history(case, series(load_b=None))["load_mw"].values[2].tolist() == [3, 5]


WEEK = "time,cf_a,load_a,load_b,available_gas\n" + "".join(
    f"{time:%Y-%m-%dT%H:%MZ},0,1,1,0.9\n" for time in pd.date_range("2020", periods=168, freq="h")
)
REFUSED = [
    ("units", FILES["units"].replace(",b,", ",c,"), "row 4, column 'bus': unknown bus 'c'"),
    ("units", FILES["units"].replace("gas", "hydro"), "row 4, column 'unit'.*earlier row"),
    ("units", FILES["units"].replace("300", "90"), "row 2, column 'minimum_mw'.*above"),
    ("units", FILES["units"].replace("80.5", ""), "row 3, column 'cost_per_mwh'.*has none"),
    ("units", FILES["units"].replace("50", ""), "row 3, column 'rating_mw'.*empty"),
    ("units", FILES["units"].replace("rating_mw", "size"), "row 1: no column 'rating_mw'"),
    ("units", beside("units", "active", *"000"), "row 1: there are no units in service"),
    ("links", FILES["links"].replace("-5", "20"), "row 2, column 'lowest_mw'.*above"),
    ("lines", FILES["lines"].replace("30", ""), "row 3, column 'capacity_mw'.*Write inf"),
    ("lines", beside("lines", "emergency_mw", "9", ""), "row 2, column 'emergency_mw'.*below"),
    ("lines", beside("lines", "shift_rad", "0", "30"), "row 3, column 'shift_rad'.*degrees"),
    ("lines", beside("lines", "status", "1", "soon"), "row 3, column 'status'.*true or false"),
    ("buses", beside("buses", "in_service", "1", "0"), "row 3, column 'in_service'.*Delete"),
    ("timeseries", series(available_gaz=1), "row 1.*unknown unit 'gaz'.*mean 'gas'"),
    ("timeseries", series(available_gas=[1, 60, 1]), "row 3.*above the rating of 50"),
    ("timeseries", series(available_gas=[1, 1, -1]), "row 4.*not 0 MW or more"),
    ("timeseries", series(available_gas=["1", "off", "1"]), "row 3.*not a number"),
    ("timeseries", series(available_gas=5, must_run_gas=6), "row 2.*above available_gas"),
    ("timeseries", series(flow_highest_dc=-6), "row 2.*below the link's lowest_mw"),
    ("timeseries", WEEK, "row 2.*looks like a share"),
]


@pytest.mark.parametrize(("table", "text", "message"), REFUSED, ids=[it[2] for it in REFUSED])
def test_refusals_name_file_row_and_column(table, text, message, read):
    with pytest.raises(CondflexError, match=rf"^{table}\.csv, {message}"):
        read(**{table: text})
