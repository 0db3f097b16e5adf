import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sources_support import CASE, cheapest_dispatch, matpower_files

from condflex.data.sources import read_source
from condflex.data.system import bus_table, line_table, link_table, unit_table
from condflex.errors import CondflexError


def read(folder, case=CASE, settings=None, **columns):
    return read_source("matpower", matpower_files(folder, case, **columns) | (settings or {}))


def test_lines_follow_matpowers_dc_conventions(tmp_path):
    lines = line_table(read(tmp_path))
    assert list(lines.index) == ["1-2_2", "1-30", "30-2"]  # the first 1-2 is out of service
    assert lines["admittance_mw"].tolist() == pytest.approx([50 / 0.1, 50 / 0.25, 50 / -0.05])
    assert lines["shift_rad"].tolist() == pytest.approx([0, -np.pi / 20, 0])
    assert lines["capacity_mw"].tolist() == [60, np.inf, 90]
    assert lines["emergency_mw"].tolist() == [70, np.inf, 90]
    other = read(tmp_path, settings={"emergency_rating": "rateC", "emergency_scale": 2})
    assert line_table(other)["emergency_mw"].tolist() == [160, np.inf, 180]


def test_units_links_and_what_is_left_out(tmp_path):
    system = read(tmp_path)
    units = unit_table(system)
    assert list(units.index) == ["1_G2", "30_G1", "2_G1"]
    assert units["rating_mw"].tolist() == [200, 100, 0]
    assert units["minimum_mw"].tolist() == [20, -10, -20]
    np.testing.assert_array_equal(units["reach_mw"], [40, np.nan, 15])
    assert units["cost_per_mwh"].tolist() == pytest.approx([10 + 0.1 * 220, 3200 / 110, 70])
    assert link_table(system).loc["DC1-2"].tolist() == ["1", "2", -15, 25]
    assert bus_table(system)["conventional_mw"].to_dict() == {"1": 200, "2": 0, "30": 100}
    assert system["load_mw"][0].values.tolist() == [0, 90 + 10 + 5, 30]
    for words in ("out of service, 66 MW", "isolated buses, 7 MW", "2 of 3 units", "losses"):
        assert words in system.attrs["notes"]
    free = unit_table(read(tmp_path, settings={"minimum_output": False}))
    assert free["minimum_mw"].tolist() == [0, -10, -20]


@pytest.mark.parametrize(
    ("columns", "load"),
    [
        ({"load": 240.0}, [0, 180 + 15, 60]),
        ({"Load_30 [MW]": 1.0}, [0, 90 + 15, 1]),
        ({"load_1": 1.0, "load_2": 2.0, "load_30": 3.0}, [1, 2 + 15, 3]),
    ],
)
def test_load_comes_from_the_table_and_else_from_the_case(tmp_path, columns, load):
    system = read(tmp_path, cf_2=[0.1, np.nan, 0.3], forecast_2=0.2, warmth=7.0, **columns)
    assert system["load_mw"][2].values.tolist() == load
    np.testing.assert_array_equal(system["cf"], [[0, 0.1, 0], [0, np.nan, 0], [0, 0.3, 0]])
    np.testing.assert_array_equal(system["forecast_cf"][0], [np.nan, 0.2, np.nan])
    assert system["extra"].to_pandas().to_dict("list")["warmth"] == [7.0] * 3
    assert "1 of 3 hours lack a value" in system.attrs["notes"]


def test_a_unit_can_have_an_hourly_availability(tmp_path):
    system = read(tmp_path, cf=0.5, available_1_G2=[200.0, 0.0, 90.0])
    assert system["available_mw"].sel(unit="1_G2").values.tolist() == [200, 0, 90]
    assert system["cf"][0].values.tolist() == [0, 0.5, 0]  # one site needs no number
    assert system["must_run_mw"].sel(unit="1_G2").values.tolist() == [20, 0, 20]


@pytest.mark.parametrize(
    "respelt",
    [
        CASE.replace("\n", "\r\n").encode("utf-16"),
        ("\ufeff" + CASE.replace("\t", " ").replace(";\n", "\n")).encode(),
        CASE.replace("A comment", "Köln").encode("cp1252"),
        CASE.replace("0\t", "0, ").replace("\t90\t", "\t9D1 ... more\n").encode(),
        CASE.replace("mpc.", "").encode(),
        (CASE + "%{\nmpc.bus = [];\n%}\nmpc.bus_name = {'50% ]; it''s'};\nend\n").encode(),
    ],
    ids=["utf-16", "no semicolons", "code page", "commas", "version 1", "comments and strings"],
)
def test_other_spellings_give_the_same_system(tmp_path, respelt):
    settings = matpower_files(tmp_path)
    plain = read_source("matpower", settings)
    (tmp_path / "case.m").write_bytes(respelt)
    xr.testing.assert_identical(read_source("matpower", settings), plain)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mpc.dcline", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\nx", "line 35: mpc.bus is computed"),
        ("];\nmpc.gen =", "] / 1e3;\nmpc.gen =", "line 5: mpc.bus is computed"),
        ("mpc.dcline", "mpc = scale_load(2, mpc);\nx", "line 35: mpc is computed"),
        ("0.01;\n];", "0.01;", "line 35: the bracket after 'mpc.dcline' is never closed"),
        ("mpc.gen =", "mpc.gem =", "mpc.gen is missing"),
        ("\t90\t0\t10", "\t9O\t0\t10", r"line 7 \(mpc.bus row 2\), column 'Pd': '9O' is not"),
        ("\t90\t0\t10", "\t90\t10", "line 7 .*12 values, while most rows have 13"),
        ("\t5\t1\t0", "\t2\t1\t0", "bus 2 is in an earlier row too"),
        ("\t5\t1\t0", "\t5\t1\t8", "line 10 .*split into 2 parts"),
        ("\t30\t2\t0.01", "\t31\t2\t0.01", "line 24 .*'fbus': bus 31 is not in mpc.bus"),
        ("-0.05", "0", "line 24 .*reactance of 0"),
        ("200\t20", "200\t300", "300 MW is above Pmax"),
        ("50\t1000", "500\t1000", "must rise in MW"),
        ("\t2\t0\t0\t1\t0\t0\t0\t0\t0\t0;\n", "", "5 rows for 6 generators"),
    ],
)
def test_a_faulty_case_is_refused_with_its_place(tmp_path, old, new, message):
    assert old in CASE
    with pytest.raises(CondflexError, match=message):
        read(tmp_path, CASE.replace(old, new))


@pytest.mark.parametrize(
    ("settings", "columns", "message"),
    [
        ({"renewable_mw": {}}, {}, "no uncertain output of its own"),
        ({"renewable_mw": {7: 1}}, {}, "bus 7 is not in"),
        ({"renewable_mw": {4: 1}}, {}, "bus 4 is cut off"),
        ({"renewable_mw": {2: 1, 30: 1}}, {}, "no column 'cf_30'"),
        ({}, {"cf_2": 50.0}, "per cent"),
        ({}, {"cf_2": 0.5, "load_8": 1.0}, "unknown bus '8'"),
        ({}, {"cf_2": 0.5, "load": 99.0, "load_2": 1.0}, "not both"),
        ({}, {"cf_2": 0.5, "load": 0.9}, "in MW, not a share"),
        ({"case": "absent.m"}, {}, "absent.m: no such file"),
    ],
)
def test_settings_and_series_must_fit_the_case(tmp_path, settings, columns, message):
    with pytest.raises(CondflexError, match=message):
        read(tmp_path, CASE, settings, **columns)


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("5_pjm", 17_479.9),
        ("14_ieee", 2_051.5),
        ("118_ieee", 93_132.7),
        ("300_ieee", 517_585.5),
        ("1354_pegase", 1_218_096.9),
    ],
)
def test_the_cheapest_dispatch_of_pglibs_cases(tmp_path, real_data, name, cost):
    case = str(real_data / "pglib" / f"pglib_opf_case{name}.m")
    system = read(tmp_path, settings={"case": case, "renewable_mw": {3: 1}}, cf_3=0.0)
    assert cheapest_dispatch(system) == pytest.approx(cost, abs=0.051)


def test_both_forms_of_rts_gmlc_agree(tmp_path, real_data):
    """Its authors converted the csv files to a case themselves, with cost curves in dollars."""
    folder = real_data / "rts-gmlc"
    case = str(folder / "RTS_Data" / "FormattedData" / "MATPOWER" / "RTS_GMLC.m")
    theirs = read(tmp_path, settings={"case": case, "renewable_mw": {101: 1}}, cf_101=0.0)
    ours = read_source("rts_gmlc", {"folder": str(folder), "emergency_rating": "Cont"})
    tables = (line_table(system).reset_index(drop=True) for system in (ours, theirs))
    pd.testing.assert_frame_equal(*tables)
    assert link_table(ours).values.tolist() == link_table(theirs).values.tolist()
    units, columns = unit_table(theirs), ["bus", "rating_mw"]
    pd.testing.assert_frame_equal(unit_table(ours).loc[units.index, columns], units[columns])
    assert unit_table(ours)["cost_per_mwh"]["101_CT_1"] == pytest.approx(2298.06357 / 20)

    assert dict(ours["available_mw"].sizes) == {"time": 8784, "unit": 149}
    rating = pd.read_csv(folder / "RTS_Data" / "SourceData" / "gen.csv")["PMax MW"].sum()
    assert (ours["renewable_mw"] + ours["conventional_mw"]).sum() == pytest.approx(rating - 250)
    assert "heat store, 200 MW\nIgnored: storage, 50 MW" in ours.attrs["notes"]
    assert cheapest_dispatch(ours, hour=5000) > 0
