import numpy as np
import pandas as pd
import pytest
import xarray as xr
from workflow_support import Study

from condflex.config.load import load_config
from condflex.config.tables import Reading, Tables
from condflex.data.system import names, read_system, write_system
from condflex.data.tables import read_series, read_tables
from condflex.errors import CondflexError

BUSES = "bus,renewable_mw,conventional_mw\na,100,50\nb,0,70\nc,30,0\n"
LINES = "line,bus0,bus1,capacity_mw,admittance_mw\nab,a,b,10,20\nbc,b,c,30,40\n"
SERIES = """time,cf_a,cf_c,load_a,load_b,load_c
2016-02-28T23:00Z,0.1,0.2,1,2,3
2016-02-29T00:00Z,,0.4,4,5,6
2016-02-29T02:00Z,0.5,0.6,7,8,9
"""


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(buses=BUSES, lines=LINES, timeseries=SERIES, **settings):
        for name, text in {"buses": buses, "lines": lines, "timeseries": timeseries}.items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        return read_tables(Tables(**settings))

    return read


def with_column(name, *cells):
    return "\n".join(map(",".join, zip(SERIES.splitlines(), [name, *cells], strict=True)))


def test_values_gaps_and_buses_that_lack_a_kind_of_plant(read):
    system = read()
    assert list(system.indexes["time"]) == list(pd.date_range("2016-02-28 23:00", None, 4, "h"))
    cf = [[0.1, 0, 0.2], [np.nan, 0, 0.4], [np.nan, 0, np.nan], [0.5, 0, 0.6]]
    np.testing.assert_array_equal(system["cf"], cf)
    np.testing.assert_array_equal(system["load_mw"].sel(bus="b"), [2, 5, np.nan, 8])
    assert system["conventional_mw"].values.tolist() == [50, 70, 0]
    assert (names(system, "bus1"), system["admittance_mw"].values.tolist()) == (
        ["b", "c"],
        [20, 40],
    )
    assert "2 of 4 hours lack a value" in system.attrs["notes"]


def test_case_spacing_units_and_an_unused_cf_column_change_nothing(read):
    clean = read()
    buses = BUSES.replace("bus,renewable_mw", " Bus ,Renewable [MW]")
    series = with_column("cf_b", "", "", "").replace("cf_a", "CF A").replace("d_c", "d_C (MW)")
    xr.testing.assert_equal(read(buses, LINES.replace(",a,", ", A ,"), series), clean)


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_names_stay_text(ending, tmp_path):
    buses = ["01", "1", "NA", "a/b", "=x", "<b>", "München", "nan", "A", "a", "x,y", "#2", "1e3"]
    tables = {
        "buses": pd.DataFrame({"bus": buses, "renewable_mw": 1, "conventional_mw": 2}),
        "lines": pd.DataFrame({"line": buses[1:], "bus0": buses[1:], "bus1": buses[:-1]}).assign(
            capacity_mw=1, admittance_mw=1
        ),
        "timeseries": pd.DataFrame(
            {f"{kind}_{bus}": [n / 20] for n, bus in enumerate(buses) for kind in ("cf", "load")}
        ).assign(time="2018-01-01 00:00"),
    }
    paths = {name: str(tmp_path / f"{name}.{ending}") for name in tables}
    if ending == "xlsx":  # one workbook for all three
        paths = dict.fromkeys(tables, paths["buses"])
        with pd.ExcelWriter(paths["buses"], engine="openpyxl") as book:
            for name, table in tables.items():
                table.to_excel(book, sheet_name=name, index=False)
                for cell in (cell for row in book.sheets[name] for cell in row):
                    cell.data_type = cell.data_type.replace("f", "s")
    else:
        for name, table in tables.items():
            getattr(table, f"to_{ending}")(paths[name], index=False)
    write_system(read_tables(Tables(**paths)), tmp_path / "system.nc")
    system = read_system(tmp_path / "system.nc")
    assert names(system, "bus") == buses
    assert names(system, "line") == names(system, "bus0") == buses[1:]
    np.testing.assert_array_equal(system["cf"][0], np.arange(len(buses)) / 20)


@pytest.mark.parametrize("lines", [None, "", "\ufeff\n", LINES.splitlines()[0]])
@pytest.mark.parametrize("columns", ["cf_a,load_a", "cf,load"])
def test_a_single_bus(lines, columns, read):
    buses = "bus,renewable_mw,conventional_mw\na,1,2"
    system = read(buses, lines, f"time,{columns}\n2018-01-01 00:00,0.5,7")
    assert (system.sizes["line"], system["cf"].item(), system["load_mw"].item()) == (0, 0.5, 7)


def test_unnamed_parallel_lines_get_distinct_names(read):
    system = read(lines="bus0,bus1,capacity_mw,admittance_mw\na,b,1,1\na,b,2,2\nc,b,3,3")
    assert names(system, "line") == ["a-b", "a-b #2", "c-b"]


def test_further_numbers_become_context_and_text_is_reported(read):
    extra = read(timeseries=with_column("Wind forecast", "1", "", "3"))["extra"]
    np.testing.assert_array_equal(extra.sel(column="Wind forecast"), [1, np.nan, np.nan, 3])
    system = read(timeseries=with_column("remarks", "1", "checked", "3"))
    assert system.sizes["column"] == 0
    assert "'remarks' is left out; in row 3, 'checked' is not a number" in system.attrs["notes"]


def test_labels_and_places_reach_the_system(read):
    buses = "bus,renewable_mw,conventional_mw,lon,lat\na,1,1,9.5,53\nb,0,1,,\nc,1,1,7,51"
    system = read(buses, description="Made up", credit="Us", synthetic=True)
    assert [system.attrs[it] for it in ("description", "credits", "synthetic")] == [
        "Made up",
        "Us",
        1,
    ]
    np.testing.assert_array_equal(system["x"], [9.5, np.nan, 7])


REFUSED = [
    ("timeseries", SERIES.replace("0.6", "60"), "row 4, column 'cf_c'.*per cent"),
    ("timeseries", SERIES.replace("0.6", "60%"), "row 4, column 'cf_c'.*per cent"),
    ("timeseries", SERIES.replace("0.6", "6000"), "row 4, column 'cf_c'.*MW"),
    ("timeseries", SERIES.replace("0.6", "-1"), "row 4, column 'cf_c'.*between 0 and 1"),
    ("timeseries", SERIES.replace(",8", ",-999"), "row 4, column 'load_b'.*code for a gap"),
    ("timeseries", SERIES.replace("T02", "T00"), "row 4, column 'cf_c'.*duplicate of row 3"),
    ("timeseries", with_column("load_d", *"123"), "row 1, column 'load_d': unknown bus 'd'"),
    ("timeseries", with_column("CF_d", *"000"), "row 1, column 'CF_d': unknown bus 'd'"),
    ("timeseries", with_column("Load_A", *"123"), "row 1, column 'Load_A'.*repeats"),
    ("timeseries", SERIES.replace("cf_c", "other"), "row 1: no column 'cf_c'"),
    ("timeseries", SERIES.replace("load_b", "other"), "row 1: no column 'load_b'"),
    ("timeseries", None, "no such file"),
    ("lines", LINES.replace("b,c", "b,d"), "row 3, column 'bus1': unknown bus 'd'"),
    ("lines", LINES.replace("40", "0"), "row 3, column 'admittance_mw'.*not zero"),
    ("lines", LINES.replace("10", "-1"), "row 2, column 'capacity_mw'.*above zero"),
    ("lines", LINES + "cc,c,c,1,1", "row 4, column 'bus1'.*starts and ends"),
    ("lines", LINES + "ab,a,c,1,1", "row 4, column 'line'.*earlier row"),
    ("lines", None, "no such file"),
    ("buses", BUSES + "d,1,1", "row 5, column 'bus'.*split into 2 parts"),
    ("buses", BUSES + "a,1,1", "row 5, column 'bus'.*earlier row"),
    ("buses", BUSES.replace("70", "-70"), "row 3, column 'conventional_mw'"),
    ("buses", BUSES.replace("70", ""), "row 3, column 'conventional_mw'.*empty"),
    ("buses", BUSES.replace("70", "0").replace("50", "0"), "row 1.*no set points"),
    ("buses", BUSES + "".join(f"{n},1,1\n" for n in range(5000)), "too large.*limit is 5,000"),
]


@pytest.mark.parametrize(("table", "text", "message"), REFUSED, ids=[it[2] for it in REFUSED])
def test_refusals_name_file_row_and_column(table, text, message, read):
    with pytest.raises(CondflexError, match=rf"^{table}\.csv[,:] {message}"):
        read(**{table: text})


@pytest.mark.parametrize(
    "reading", [{"time_zone": "Berlin"}, {"encoding": "ansi-x"}, {"separator": ";;"}]
)
def test_a_wrong_reading_setting_is_refused_at_load(reading):
    with pytest.raises(CondflexError, match=f"data.tables.reading.{next(iter(reading))}"):
        load_config({"data": {"tables": {"reading": reading}}})


def test_recent_history_whose_last_hour_has_only_load(tmp_path):
    (tmp_path / "a").write_text("time,cf_a,load_a\n2018-01-01 00:00,0.5,7\n2018-01-01 01:00,,8")
    series = read_series(tmp_path / "a", pd.DataFrame({"renewable_mw": {"a": 1}}), Reading())
    np.testing.assert_array_equal([series.cf["a"], series.load["a"]], [[0.5, np.nan], [7, 8]])


def test_the_workflow_says_plainly_that_a_file_is_missing(tmp_path):
    done = Study(tmp_path, data={"tables": {"buses": "grid.csv"}}).run(
        "resources/synthetic/system.nc", check=False
    )
    assert done.returncode and "grid.csv: no such file" in done.stdout
    assert "Traceback" not in done.stdout


def test_the_measured_tables_match_pandas(real_data):
    paths = {
        it: str(real_data / f"germany-3bus/{it}.csv") for it in ("buses", "lines", "timeseries")
    }
    system, table = read_tables(Tables(**paths)), pd.read_csv(paths["timeseries"], index_col=0)
    np.testing.assert_allclose(np.hstack([system["cf"], system["load_mw"]]), table, rtol=1e-12)
