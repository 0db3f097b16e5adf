from datetime import date

import numpy as np
import pandas as pd
import pytest

from condflex.data.national_load import read_national_load
from condflex.errors import CondflexError

HOURS = pd.date_range("2018-01-01", periods=4, freq="h")


@pytest.fixture
def save(tmp_path):
    def save(columns, name="load.csv", time="utc_timestamp"):
        pd.DataFrame(columns, HOURS).to_csv(tmp_path / name, index_label=time, date_format="%FT%TZ")
        return tmp_path / name

    return save


def test_opsd_prefers_transparency_and_fills_from_statistics_only(save):
    columns = {
        "cet_cest_timestamp": (HOURS + pd.Timedelta("1h")).strftime("%FT%T+0100"),
        "AT_load_actual_entsoe_transparency": 1,
        "DE_load_actual_entsoe_power_statistics": [510, 520, 530, None],
        "DE_load_actual_entsoe_transparency": [610, None, 0, None],
        "DE_load_forecast_entsoe_transparency": 2,
        "DE_LU_load_actual_entsoe_transparency": 3,
        "DE_50hertz_load_actual_entsoe_transparency": 4,
    }
    load = read_national_load(save(columns))
    np.testing.assert_array_equal(load, [610, 520, 530, np.nan])
    assert list(load.index) == list(HOURS)


@pytest.mark.parametrize(
    "name", ["DE", "Germany", "Load [MW]", "demand", "de_load", "value", "load_el", "load_no_pumps"]
)
def test_mirror_and_plain_tables(name, save):
    others = {"AT": 1, "DK": 2} if name == "DE" else {"year": 2018}
    assert read_national_load(save({**others, name: 500}, time="")).tolist() == [500] * 4


def test_later_files_only_fill_gaps(save):
    files = [save({"DE": [500, None, 500, None]}, "a.csv"), save({"DE": 600}, "b.csv")]
    assert read_national_load(files).tolist() == [500, 600, 500, 600]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"FR": 500}, "no column holds the load of DE"),
        ({"load forecast": 500}, "no column holds the load of DE"),
        ({"Actual Total Load [MW] - France (FR)": 500}, "not of DE"),
        ({"load": 500, "demand": 600}, "could be the load"),
        ({"load": [1, -5, 1, 1]}, "row 3, column 'load'"),
        ({"load": None, "year": 2018}, "no value at all"),
    ],
)
def test_other_data_is_not_taken_for_load(columns, message, save):
    with pytest.raises(CondflexError, match=message):
        read_national_load(save(columns))


def test_a_load_year_that_misses_the_period(save):
    with pytest.raises(CondflexError, match=r"load\.csv.*2013-01-01.*only 0 of.*from 2018-01-01"):
        read_national_load(save({"DE": 500}), periods=[(date(2013, 1, 1), date(2013, 12, 31))])


def test_entsoe_export_that_marks_only_the_repeated_hour(tmp_path):
    starts = ["01:00", "02:00 (CEST)", "02:00 (CET)", "03:00", "04:00"]
    lines = [
        '"MTU (CET/CEST)","Area","Actual Total Load (MW)","Day-ahead Total Load Forecast (MW)"'
    ]
    for n in range(4):
        lines.append(
            f'"26/10/2025 {starts[n]} - 26/10/2025 {starts[n + 1]}","Germany (DE)",50{n},1'
        )
    (tmp_path / "a.csv").write_text("\n".join(lines))
    load = read_national_load(tmp_path / "a.csv")
    assert (load.index[0], load.tolist()) == (
        pd.Timestamp("2025-10-25 23:00"),
        [500, 501, 502, 503],
    )


def test_real_entsoe_export(real_data):
    path = next((real_data / "load").glob("Total Load*"))
    load = read_national_load(path, periods=[(date(2018, 1, 1), date(2018, 9, 30))])
    # Without the skipped hour's empty rows, the export is a plain run of quarter hours.
    cells = pd.read_csv(path, keep_default_na=False).iloc[:, 2]
    mw = pd.to_numeric(cells[cells != ""], errors="coerce").to_numpy()
    np.testing.assert_allclose(load, mw.reshape(-1, 4).mean(axis=1))
    assert load.index[0] == pd.Timestamp("2017-12-31 23:00")
    assert "DE-AT-LU" in load.attrs["notes"][0]


def test_real_plain_table_and_opsd_extract_without_load(real_data):
    path = real_data / "load" / "demand_electricity.csv"
    np.testing.assert_allclose(read_national_load(path), pd.read_csv(path)["germany"])
    with pytest.raises(CondflexError, match="no column holds the load"):
        read_national_load(real_data / "load" / "time_series_60min_singleindex_filtered.csv")


def in_area(area):
    """The ways in which a file can name its area."""
    return [
        {"Area": area, "Actual Total Load (MW)": 500},
        {"MapCode": area, "load": 500},
        {f"Actual Total Load [MW] - {area}": 500},
    ]


@pytest.mark.parametrize(
    "area", ["BZN|NO1", "BZN|SE3", "BZN|IT-North", "DK_2", "France", "CTA|PL", "10YNO-1--------2"]
)
def test_another_countrys_area_is_refused(area, save):
    for columns in [*in_area(area), {f"{area} load": 500}]:
        with pytest.raises(CondflexError, match="not of DE"):
            read_national_load(save(columns))


@pytest.mark.parametrize(
    ("area", "country", "same"),
    [
        ("Germany (DE)", "DE", True),
        ("United Kingdom (UK)", "GB", True),
        ("Norway", "NO", True),
        ("BZN|NO1", "NO", False),
        ("BZN|IT-North", "IT", False),
        ("BZN|DE-LU", "DE", False),
        ("CTA|DE(50Hertz)", "DE", False),
    ],
)
def test_a_wider_or_narrower_area_is_noted(area, country, same, save):
    for columns in in_area(area):
        notes = read_national_load(save(columns), country).attrs["notes"]
        assert ["not the same area" in note for note in notes] == ([] if same else [True])


def test_load_in_gigawatts(save):
    assert read_national_load(save({"Load (GW)": 50})).tolist() == [50_000] * 4
