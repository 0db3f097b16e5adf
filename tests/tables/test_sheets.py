"""Each way of saving a table gives the values that went in, or names what is open."""

import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from condflex.config.tables import Reading
from condflex.data.sheets import Layout, limits, read_hourly, read_numbers, read_sheet, read_times
from condflex.errors import CondflexError

LAYOUT = Layout({"load": "load"}, timed=True)
BERLIN = {"time_zone": "Europe/Berlin"}
CHANGES = ["2018-03-24", "2018-10-27"]  # each is the day before clocks change


def truth(start="2018-01-12", hours=48):
    times = pd.date_range(start, periods=hours, freq="h", unit="ns")
    return pd.Series(1000.25 + 7 * np.arange(hours), times)


def text(load, form="%Y-%m-%dT%H:%M:%SZ", zone="UTC", separator=","):
    times = load.index.tz_localize("UTC").tz_convert(zone).strftime(form)
    return pd.DataFrame({"time": times, "load": load.array}).to_csv(index=False, sep=separator)


def rows(*lines, header="time,load"):
    return "\n".join([header, *lines])


@pytest.fixture
def read(tmp_path):
    def read(content=None, **reading):
        if content is not None:
            read.path.write_bytes(content.encode() if isinstance(content, str) else content)
        sheet = read_sheet(read.path, LAYOUT, Reading(**reading), "reading")
        read.notes = sheet.notes
        return read_hourly(sheet, read_numbers(sheet, [sheet.find("load")])).iloc[:, 0]

    read.path = tmp_path / "table"
    return read


def same(found, expected):
    pd.testing.assert_series_equal(found, expected, check_names=False, check_freq=False)


CLEAN = text(truth())
HEADER, *BODY = CLEAN.splitlines()
SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": ("Größe in München\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "old mac": CLEAN.replace("\n", "\r"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace(".", "#").replace(",1", ";1.").replace(",", ";").replace("#", ","),
    "quoted thousands": CLEAN.replace("Z,1", 'Z,"1,').replace(".25", '.25"'),
    "declared separator": "sep=~\n" + CLEAN.replace(",", "~"),
    "case and spaces": rows(
        *(f" {row.replace(',', ' , ')} " for row in BODY), header="Time , LOAD"
    ),
    "title rows": 'Load, by "hour"\nDate,2020-01-01\n\n# made by hand\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n  \n,\n"),
    "units and total": rows("UTC,MW", *BODY, "Total,55000"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "joined files": rows(*BODY[20:], HEADER, *BODY[:30]),
    "unnamed index": rows(*BODY, header=",load"),
    "date and time": CLEAN.replace("T", ",").replace("time", "date,time"),
    "date and hour": text(truth(), "%d.%m.%Y;%H").replace(";", ",").replace("time", "date,hour"),
    "unix": rows(*(f"{time.value // 10**9},{mw}" for time, mw in truth().items())),
    "unix ms": rows(*(f"{time.value // 10**6},{mw}" for time, mw in truth().items())),
    "serial": rows(*(f"{43112 + n / 24:.5f},{mw}" for n, mw in enumerate(truth()))),
    "offset": text(truth(), "%Y-%m-%d %H:%M%z", "Asia/Kolkata"),
    "zone in header": text(truth(), "%F %R", "Etc/GMT-2").replace("time", "Time (UTC+2)"),
}
FORMS = [
    *("%d.%m.%Y %H:%M", "%d.%m.%y %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p"),
    *("%Y/%m/%d %H:%M", "%b %d, %Y %I:%M %p", "%a, %d %B %Y %H:%M GMT", "%d-%b-%y %H:%M"),
    *("%Y%m%d%H", "%Y%m%dT%H%M%SZ", "%Y-%m-%d %H", "%Y-%m-%d %H:%M:%S.000"),
]


@pytest.mark.parametrize("name", SAVED)
def test_text_as_saved(name, read):
    same(read(SAVED[name]), truth())


@pytest.mark.parametrize("form", FORMS)
def test_date_spellings(form, read):
    same(read(text(truth(), form)), truth())


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_parquet(zone, read):
    load = truth().tz_localize("UTC").tz_convert(zone)
    load.to_frame("load").to_parquet(read.path)
    same(read(), truth())


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the data"])
    for name, load in sheets.items():
        tab = book.create_sheet(name)
        for row in [[], ["Title"], [None, "time", "load"], *([None, *it] for it in load.items())]:
            tab.append(row)
    book.save(path)


def test_a_workbook_keeps_its_numbers_whatever_the_decimal_setting(read):
    load = truth() * 0 + 1.234
    workbook(read.path, data=load)
    same(read(decimal=","), load)


def test_two_fitting_sheets_need_the_setting(read):
    workbook(read.path, old=truth() * 2, new=truth())
    with pytest.raises(CondflexError, match=r"'old', 'new'.*reading\.sheet"):
        read()
    with pytest.raises(CondflexError, match="no sheet is named"):
        read(sheet="newer")
    same(read(sheet="new"), truth())


HALF_HOUR = pd.Timedelta("30min")
OPEN = [
    (text(truth("2018-01-02"), "%d/%m/%Y %R"), "row 2, column 'time'", {"date_order": "dmy"}),
    (text(truth("2018-01-02"), "%m/%d/%Y %R"), "row 2, column 'time'", {"date_order": "mdy"}),
    (text(truth("2018-01-02"), "%y-%m-%d %R"), "row 2, column 'time'", {"date_order": "ymd"}),
    (text(truth("2018-01-02").shift(freq=HALF_HOUR)), "row 2, column 'time'", {"stamp": "middle"}),
    (text(truth("2018-01-02"), separator="~"), "row 1", {"separator": "~"}),
    (("Łódź\n" + text(truth("2018-01-02"))).encode("cp1250"), "row 1", {"encoding": "cp1250"}),
    (text(truth("2018-01-02"), "%F %R", "CET").replace("time", "time (CET)"), "row 1", BERLIN),
]


@pytest.mark.parametrize(("content", "place", "setting"), OPEN, ids=range(len(OPEN)))
def test_an_open_question_names_the_setting_that_settles_it(content, place, setting, read):
    with pytest.raises(CondflexError, match=rf"table, {place}.*reading\.{next(iter(setting))}"):
        read(content)
    same(read(**setting), truth("2018-01-02"))


@pytest.mark.parametrize("cell", ["1.234", "1,234"])
def test_a_lone_mark_before_three_digits_is_not_guessed(cell, read):
    with pytest.raises(CondflexError, match=r"row 2, column 'load'.*1\.234 or 1234.*\.decimal"):
        read(f"time;load\n2018-01-01 00:00;{cell}")
    assert {mark: read(decimal=mark).item() for mark in ".,"} == {
        mark: 1.234 if mark in cell else 1234 for mark in ".,"
    }
    assert read("time,load\n2018-01-01 00:00,1.234").item() == 1.234


def test_hours_counted_to_24_need_the_setting(read):
    content = rows("2018-01-01 23:00,1", "2018-01-01 24:00,2")
    with pytest.raises(CondflexError, match=r"row 3.*reading\.stamp"):
        read(content)
    assert read(stamp="end")["2018-01-01 23:00"] == 2


def test_times_without_a_zone_are_utc_and_say_so(read):
    same(read(text(truth(), "%F %R")), truth())
    assert "taken as UTC" in read.notes[0]


def quarters(load):
    return pd.concat(
        [(load + change).shift(15 * n, "min") for n, change in enumerate([-3, 2, 5, -4])]
    ).sort_index()


@pytest.mark.parametrize("start", CHANGES)
@pytest.mark.parametrize("steps", [lambda load: load, quarters])
@pytest.mark.parametrize("direction", [1, -1])
def test_local_time_through_both_clock_changes(start, steps, direction, read):
    content = text(steps(truth(start))[::direction], "%d.%m.%Y %R", "Europe/Berlin")
    with pytest.raises(CondflexError, match=r"clocks go.*reading\.time_zone"):
        read(content)
    same(read(**BERLIN), truth(start))


def test_the_repeated_hour_is_not_guessed(read):
    load = truth(CHANGES[1])
    with pytest.raises(CondflexError, match="which is summer time"):
        read(text(load.sample(frac=1, random_state=0), "%F %R", "Europe/Berlin"), **BERLIN)
    found = read(text(load.drop(load.index[24]), "%F %R", "Europe/Berlin"), **BERLIN)
    same(found, load.mask(load.index.isin(load.index[24:26])))
    assert "both hours count as missing" in read.notes[0]


def test_a_value_in_the_skipped_hour_is_refused(read):
    with pytest.raises(CondflexError, match=r"row 28.*does not exist in Europe/Berlin"):
        read(text(truth(CHANGES[0]), "%F %R"), **BERLIN)


def test_an_incomplete_hour_is_missing_and_reported(read):
    load = quarters(truth())
    load.iloc[41] = np.nan
    found = read(text(load.drop(load.index[[5, 21, 22, 23, 25, 27]])))
    same(found, truth().mask(np.isin(range(48), [1, 5, 6, 10])))
    assert "lack some of their steps count as missing: 4" in read.notes[-1]


@pytest.mark.parametrize("switch", [30, 170])
def test_a_change_of_resolution(switch, read):
    load = truth(hours=200)
    same(read(text(pd.concat([load[:switch], quarters(load[switch:])]))), load)


def test_quarter_hours_stamped_at_their_end(read):
    same(read(text(quarters(truth()).shift(15, "min")), stamp="end"), truth())


def test_whole_years_may_be_absent(read):
    load = pd.concat([truth("2013-01-01", 100), truth("2019-01-01", 100)])
    same(read(text(load)), load.asfreq("h"))


MANGLED = [f"2018-{month:02}-0{day} 00:00,1" for month in range(1, 13) for day in (1, 2)]
REFUSED = [
    (rows(*BODY, BODY[3] + "1"), r"row 50, column 'load'.*duplicate of row 5"),
    (rows(*BODY, "2081-01-14T00:00Z,1"), r"row 50, column 'time'.*more than a year"),
    (rows(*BODY, "9018-01-14T00:00Z,1"), r"row 50, column 'time'.*years 1900 to 2100"),
    (rows(*BODY, "2018-02-30T00:00Z,1"), r"row 50, column 'time'.*not a date"),
    (rows(*BODY, "2018-01-14T00:07Z,1"), r"row 50, column 'time'.*off the file's steps"),
    (rows(*BODY, "2018-01-14T00:00,1"), r"row 50, column 'time'.*no zone"),
    (rows(*BODY, "", ",1"), r"row 51, column 'time'.*empty cell"),
    (rows(*BODY, "2018-01-14T00:00Z,1,5"), r"row 50, column 3: 3 cells"),
    (rows(*BODY, '2018-01-14T00:00Z,"1,5"'), r"row 50, column 'load'.*another decimal mark"),
    (rows(*BODY, "2018-01-14T00:00Z,inf"), r"row 50, column 'load': 'inf' is not a number"),
    (rows(*BODY, "2018-01-14T00:00Z,1e999"), r"row 50, column 'load'.*too large"),
    (rows(BODY[0], BODY[1].replace(",", ',"'), *BODY[2:]), r"row 3: a quote is not closed"),
    (rows(*BODY[::3]), r"row 3, column 'time'.*180 minutes"),
    (rows(*MANGLED, "13/01/2018 00:00,1"), r"row 26.*swapped day and month"),
    (rows(*(f"{row},1" for row in BODY), header="time,load,load"), "two columns have this name"),
    (rows(*BODY, header="time,lod"), r"row 1: no column 'load'.*time, lod"),
    (HEADER, "no rows of data"),
    ("<!DOCTYPE html><html>", "web page"),
    (b"PK\3\4 and so on", "damaged"),
    (b"PAR1 and so on", "damaged|cannot be read"),
    (b"\x89HDF\r\n\x1a\n\0\0\xff", "not a table"),
    (None, "no such file"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refusals_name_place_and_cause(content, message, read):
    with pytest.raises(CondflexError, match=f"table.*({message})"):
        read(content)


@pytest.mark.parametrize(("what", "limit"), [("bytes", 999), ("rows", 9), ("cells", 60)])
@pytest.mark.parametrize("name", ["windows", "gzip"])
def test_limits(name, what, limit, read, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, what, limit)
    with pytest.raises(CondflexError, match=f"too large.*{what}.*limit is {limit}"):
        read(SAVED[name])


def test_a_stray_cell_at_the_far_end_of_a_workbook_is_refused_unread(read):
    with zipfile.ZipFile(read.path, "w") as book:
        book.writestr("xl/worksheets/sheet1.xml", '<worksheet><dimension ref="A1:XFD1048576"/>')
    with pytest.raises(CondflexError, match="XFD1048576: too large"):
        read()


def test_times_by_row_may_repeat_and_skip(tmp_path):
    (tmp_path / "a").write_text(rows(BODY[37], BODY[0], BODY[37]))
    sheet = read_sheet(tmp_path / "a", LAYOUT, Reading(), "reading")
    assert list(read_times(sheet)) == list(truth().index[[37, 0, 37]])


@given(
    values=st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=20),
    digits=st.sampled_from([1, 2, 4]),
    marks=st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]),
    zone=st.sampled_from(["UTC", "Europe/London", "America/New_York", "Australia/Sydney"]),
    start=st.sampled_from(["2018-03-10 23:00", "2018-03-31 08:00", "2018-10-27 20:00"]),
)
def test_any_number_style_and_zone_reads_back(values, digits, marks, zone, start, tmp_path_factory):
    load = truth(start, 30)
    load.iloc[: len(values)] = np.array(values) / 10**digits
    load = load.round(digits)
    spelt = load.map(lambda mw: f"{mw:,.{digits}f}".translate(str.maketrans(",.", marks)))
    path = tmp_path_factory.mktemp("any") / "a.csv"
    path.write_text(text(spelt, "%F %R", zone, ";"), "utf-8")
    sheet = read_sheet(path, LAYOUT, Reading(time_zone=zone), "reading")
    same(read_hourly(sheet, read_numbers(sheet, ["load"]))["load"], load)


@given(st.lists(st.tuples(st.integers(0, 200), st.binary(max_size=3)), min_size=1, max_size=4))
def test_a_damaged_file_gives_a_table_or_a_message(tmp_path_factory, edits):
    content = bytearray(CLEAN.encode())
    for at, new in edits:
        content[at : at + 1] = new
    path = tmp_path_factory.mktemp("damaged") / "a.csv"
    path.write_bytes(content)
    try:
        sheet = read_sheet(path, LAYOUT, Reading(), "reading")
        hourly = read_hourly(sheet, read_numbers(sheet, sheet.matching("load")))
    except CondflexError as error:
        assert str(path) in str(error)
    else:
        assert hourly.loc["2018-01-13 23:00"].item() == truth().iloc[-1]
