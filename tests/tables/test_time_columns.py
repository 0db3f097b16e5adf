"""Columns of times and rows of units in their usual forms, and advice that works."""

import pandas as pd
import pytest

from condflex.config.tables import Reading
from condflex.data.sheets import Layout, read_sheet, read_times
from condflex.data.tables import read_series
from condflex.errors import CondflexError

HOUR = pd.Timedelta("1h")
BERLIN = {"time_zone": "Europe/Berlin"}


def truth(start="2018-01-12", hours=48):
    times = pd.date_range(start, periods=hours, freq="h", unit="ns")
    return pd.Series(1000.0 + 8 * pd.RangeIndex(hours), times)


def table(header, form, load=None, step=HOUR, zone="UTC", units=None):
    """`form` may use the start `s` and end `e` of each step, and its `hour` from 1 to 24."""
    load = truth() if load is None else load
    rows = [f"{header};cf;load", *filter(None, [units])]
    for time, mw in load.items():
        for start in pd.date_range(time, time + HOUR - step, freq=step, tz="UTC").tz_convert(zone):
            rows.append(f"{form.format(s=start, e=start + step, hour=start.hour + 1)};0.5;{mw:g}")
    return "\n".join(rows)


@pytest.fixture
def read(tmp_path):
    def read(text, bus="a", **reading):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        buses = pd.DataFrame({"renewable_mw": {bus: 1}})
        read.series = read_series(tmp_path / "t.csv", buses, Reading(**reading))
        return read.series.load[bus]

    return read


def same(found, expected):
    pd.testing.assert_series_equal(found, expected, check_names=False, check_freq=False)


ANY_STEP = [
    ("UTC Time at End of Hour", "{e:%m/%d/%Y %I:%M:%S %p}"),
    *((name, "{e:%F %R}") for name in ("interval_end", "periodEnd", "ENDTIME", "Zeit bis", "to")),
    ("time (converted to UTC)", "{s:%F %R}"),
    ("end;start", "{e:%F %R};{s:%F %R}"),
    ("id;INTERVALENDTIME_GMT;INTERVALSTARTTIME_GMT", "x;{e:%FT%T}-00:00;{s:%FT%T}-00:00"),
    ("date;timestamp_end", "{s:%F};{e:%F %R}"),
    (";date", "{s:%F %R};{s:%F}"),
    ("date;time_to;time_from", "{s:%F};{e:%R};{s:%R}"),
    ("date;time_to", "{s:%F};{e:%R}"),
    ("Datum bis;Zeit bis;Datum von;Zeit von", "{e:%d.%m.%Y};{e:%R};{s:%d.%m.%Y};{s:%R}"),
    *((f"Date;{name}", "{s:%F};{s:%R}") for name in ("Heure", "Start Time", "Godzina", "hh:mm")),
    ("Delivery day;sunrise;Interval", "{s:%F};08:15;{s:%R}"),
    ("date;hhmm", "{s:%Y%m%d};{s.hour}{s:%M}"),
    ("date;time", "{s:%F};{s:%H.%M}"),
    ("date;hour;minute", "{s:%F};{s.hour};{s.minute}"),
    ("Year;Month;Day;Hour;Minute", "{s.year};{s.month};{s.day};{s.hour};{s.minute}"),
    *(("Datum;Uhrzeit", f"{{s:%d.%m.%Y}};{{s:%R}}{to}{{e:%R}}") for to in ("-", " - ", " bis ")),
    *(("time", f"{{s:%F %R}}{to}{{e:%R}}") for to in ("-", "\u2013", " -", "- ", " to ", "/")),
    ("time", "{s:%FT%R}-{e:%R}"),
    ("time", "{s:%F %T}-{e:%T}"),
    ("time", "{s:%F %R}-{e:%R} UTC"),
    ("time", "{s:%F %I:%M %p}-{e:%I:%M %p}"),
    ("time", "{s:%d.%m.%Y %R}-{e:%d.%m.%Y %R}"),
    ("time", "{s:%FT%RZ}/{e:%FT%RZ}"),
    ("start - end", "{s:%F %R} - {e:%F %R}"),
]
HOURLY = [
    *((f"date;{name}", "{s:%F};{hour}") for name in ("Hour Ending", "HE", "HourEnding")),
    ("Delivery Date;Hour Ending", "{s:%m/%d/%Y};{hour:02}:00"),
    ("date;hour ending", "{s:%F};HE{hour:02}"),
    ("date;Hour of day", "{s:%F};{s.hour}"),
    ("date;Hours", "{s:%F};{s:%H} - {e:%H}"),
    ("date;Stunde", "{s:%F};{s.hour}-{hour}"),
    ("end", "{s:%F %H}:59"),
    ("end", "{s:%F %H}:59:59"),
    ("date;hour;min;max", "{s:%F};{s.hour};3;9"),
    # Parts of the calendar, here wrong on purpose, stay context beside a column that tells it all.
    *(
        (f"{name};year;month;day;hour", f"{form};2000;1;1;0")
        for name, form in [
            ("time", "{s:%F %H}"),
            ("datetime", "{s:%Y%m%d%H}"),
            ("timestamp", "{s.value}"),
            ("period_end", "{e.value}"),
        ]
    ),
    ("mid time", "{s:%F %H}:30"),
]


@pytest.mark.parametrize(("header", "form"), ANY_STEP)
def test_columns_of_time_in_hours_and_half_hours(header, form, read):
    for step in (HOUR, HOUR / 2):
        same(read(table(header, form, step=step)), truth())


@pytest.mark.parametrize(("header", "form"), HOURLY)
def test_columns_of_hours(header, form, read):
    same(read(table(header, form).replace("000000000;", ";")), truth())  # nanoseconds to seconds


@pytest.mark.parametrize("hours", [1, 2, 48])
@pytest.mark.parametrize("form", ["{s:%FT%R}-08:00", "{s:%F %T}-08:00"])
def test_an_offset_is_no_range(form, hours, read):
    load = truth("2018-01-12 15:00", hours)  # from 07:00 in that zone
    same(read(table("time", form, load, zone="Etc/GMT+8")), load)


@pytest.mark.parametrize("hours", [1, 2, 5])
@pytest.mark.parametrize("header", ["time", "date;time"])
def test_a_short_history_of_ranges_is_no_offset(header, hours, read):
    load = truth("2018-01-12 07:00", hours)
    form = "{s:%d.%m.%Y}" + (";" if ";" in header else " ") + "{s:%R}-{e:%R}"
    same(read(table(header, form, load)), load)


@pytest.mark.parametrize("start", ["2018-03-24", "2018-10-27"])
@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("end", "{e:%F %R}"),
        ("date;hour ending", "{s:%F};{hour}"),
        ("time", "{s:%F %R}-{e:%R}"),
        ("Date (GMT+1)", "{s:%F %R}"),
        ("time (UTC)", "{s:%F %R}"),
    ],
)
def test_local_time_through_clock_changes_whatever_the_header_says(header, form, start, read):
    same(read(table(header, form, truth(start), zone="Europe/Berlin"), **BERLIN), truth(start))


def test_zones_in_names_and_which_column_a_setting_is_for(read):
    same(read(table("Time (Asia/Tokyo)", "{s:%F %R}", zone="Asia/Tokyo")), truth())
    same(read(table("time", "{s:%F %R}", zone="Etc/GMT-2", units="UTC+2;;")), truth())
    same(read(table("local time;utc_time", "{e:%F %R};{s:%F %R}"), **BERLIN), truth())


SPRING = truth("2018-03-24")
INDIA = table("time", "{s:%FT%R%z}", truth().shift(freq=HOUR / 2), zone="Asia/Kolkata")
ADVICE = [
    (INDIA, {}, "30 minutes past the UTC hour.*round_hours", {"round_hours": "down"}),
    (table("time", "{s:%F %H}:10"), {}, "full hours, set.*round_hours", {"round_hours": "down"}),
    (table("time", "{s:%F %R}"), {"stamp": "middle"}, "stamp to start", {"stamp": "start"}),
    (table("date;hour", "{s:%F};{hour}"), {}, "'24' suggests.*stamp to end", {"stamp": "end"}),
    (table("time (EST)", "{s:%F %R}", zone="EST"), {}, "local time", {"time_zone": "UTC-5"}),
]


@pytest.mark.parametrize(("text", "before", "message", "after"), ADVICE, ids=range(len(ADVICE)))
def test_following_the_advice_gives_the_right_values(text, before, message, after, read):
    with pytest.raises(CondflexError, match=message):
        read(text, **before)
    same(read(text, **after), truth())


def test_a_spreadsheets_day_numbers_beside_a_clock(read):
    text = table("date;time", "{s:%F};{s:%R}").replace("2018-01-12", "43112")
    same(read(text.replace("2018-01-13", "43113")), truth())


def test_settings_beat_names(read):
    same(read(table("time end", "{s:%F %R}"), stamp="start"), truth())
    same(read(table("start;end", "{s:%F %R};{e:%F %R}"), stamp="end"), truth())
    same(read(INDIA, round_hours="up"), truth().shift(freq=HOUR))
    same(read(table("time", "{s:%F %R}"), round_hours="up"), truth())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("date;period", "{s:%F};{hour}"), "have no time of day"),
        (table("date;time", "{s:%F};{hour}5:00"), "column 'time': '25:00' is not a time of day"),
        (table("time", "{s:%F} 07:00-08:00", truth(hours=1)), "could be a range"),
        (table("time", "{s:%F %I:%M}-{e:%I:%M %p}"), "is not a date and time"),
        (table("Date (GMT+1)", "{s:%F %R}", SPRING, zone="CET"), "clocks go forward.*time_zone"),
        (table("time", "{s:%FT%H}:00Z", step=HOUR) + "\n2018-01-12T00:00Z;0;0", r"each time\.$"),
        (table("time", "{s:%F %R}", units=";;p.u."), "says 'p.u.', but MW are needed"),
        (table("time", "{s:%F %R}", units=";;kW").replace("load", "load_mw"), "says 'kW'"),
        (
            table("time", "{s:%F %R}", step=HOUR / 4, units=";;MWh").replace("load", "load [MW]"),
            "both as power and as energy",
        ),
    ],
    ids=range(9),
)
def test_refusals_give_the_true_cause(text, message, read):
    with pytest.raises(CondflexError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("measure", "per_mw"),
    [("MW", 1), ("MWh", 0.25), ("kW", 1000), ("kWh", 250), ("GW", 0.001), ("GWh", 0.00025)],
)
def test_power_and_energy_wherever_their_unit_stands(measure, per_mw, read):
    def text(header="time", form="{s:%F %R}", **more):
        return table(header, form, truth(hours=3) * per_mw, HOUR / 4, **more)

    for saved in (
        text(units=f"UTC;p.u.;{measure}"),
        text(units=f";;Power ({measure})"),
        text(units=f";Share of 500 MW installed;Load\n;;[{measure}]").replace(" of 500 MW", ""),
        text().replace("load", f"load_a [{measure}]"),
        text().replace("load", f"load_{measure}"),
        text("time;Unit", f"{{s:%F %R}};{measure}"),
    ):
        same(read(saved, decimal="."), truth(hours=3))
        assert (read.series.cf["a"] == 0.5).all()


def test_per_cent_prices_and_a_bus_that_is_named_like_a_unit(read):
    text = table("time;price", "{s:%F %R};7", step=HOUR / 2, units=";EUR/kWh;%;MWh/h")
    same(read(text.replace(";0.5;", ";50;").replace("load", "load_TW"), bus="TW"), truth())
    assert (read.series.cf["TW"] == 0.5).all() and (read.series.extra["price"] == 7).all()


def test_single_hours_that_are_stamped_at_their_end(tmp_path):
    (tmp_path / "a").write_text(table("hour ending", "{e:%F %R}", truth()[::7]))
    sheet = read_sheet(tmp_path / "a", Layout(timed=True), Reading(), "reading")
    assert list(read_times(sheet)) == list(truth().index[::7])
    (tmp_path / "a").write_text(table("time", "{s:%F %R}", truth()[::7]))
    sheet = read_sheet(tmp_path / "a", Layout(timed=True), Reading(stamp="end"), "reading")
    assert list(read_times(sheet)) == list(truth().index[::7])


def test_parquet_that_is_stamped_at_the_end(tmp_path):
    ends = truth().shift(freq=HOUR).rename_axis("interval_end").to_frame("load").assign(cf=0.5)
    ends.to_parquet(tmp_path / "a")
    buses = pd.DataFrame({"renewable_mw": {"a": 1}})
    same(read_series(tmp_path / "a", buses, Reading()).load["a"], truth())
