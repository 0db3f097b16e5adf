"""From the spelling of a time to what the clock showed, and its offset from UTC if given.

Dates and times of day repeat, so each distinct one is parsed once.
"""

import re
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from condflex.arrays import Floats
from condflex.config.tables import zone_named
from condflex.data.sheets.limits import YEARS
from condflex.data.sheets.sheet import Sheet

MINUTE, HOUR, DAY = 60, 3600, 86400
SERIAL_OF_1970 = 25569  # spreadsheets count days from 30 December 1899
PARTS = r"^(?P<day>.*?)(?:[Tt\s,_-]+(?P<clock>\d\d?:\d\d.*?)(?P<until>\s[-\x{2013}]\s.*)?)?$"
COMPACT = r"^((?:19|20)\d\d)-?([01]\d)-?([0-3]\d)[T :_]?([0-2]\d)(?:([0-5]\d)(?:00)?)?(Z?)$"
CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:([AP])\.?M\.?|UHR|H)? ?(.*)")
ABBREVIATIONS = {"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2}
ABBREVIATIONS |= {"EET": 2, "EEST": 3}
_MONTHS = "jan feb mar|mär|mrz apr may|mai jun jul aug sep oct|okt nov dec|dez".split()  # noqa: SIM905
MONTHS = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split("|")}
NO_TIME = "{} is not a date and time like 2018-01-31 13:00."


class Stamps(NamedTuple):
    wall: Floats  # seconds since 1970 on the file's clock
    offset: Floats  # seconds that this clock is ahead of UTC; NaN where the file does not say
    ranges: bool = False  # written as `start - end`


def read_stamps(sheet: Sheet, columns: list[str]) -> Stamps:
    """`columns` is one column with date and time, or one with each."""
    name, cells = columns[0], sheet.cells(columns[0]).cast(pa.string())
    if len(columns) > 1:
        clocks = sheet.cells(columns[1]).cast(pa.string())
        sheet.refuse(_numpy(pc.equal(clocks, "")), columns[1], "the time of day is missing.")
        clocks = pc.replace_substring_regex(clocks, r"^(\d\d?)$", r"\1:00")
        days = pc.replace_substring_regex(cells, r"[T ]00:00:00[.0]*$", "")
        cells = pc.binary_join_element_wise(days, clocks, " ")
    if _all(cells[:2], COMPACT):
        cells = pc.replace_substring_regex(cells, COMPACT, r"\1-\2-\3 \4:\5\6")
        cells = pc.replace_substring_regex(cells, ":(Z?)$", r":00\1")
    counted = _all(cells[:1], r"^\d+([.,]\d+)?$")
    stamps = _counted(sheet, name, cells) if counted else _spelt(sheet, name, cells)
    first, last = ((date(y, 1, 1) - date(1970, 1, 1)).days * DAY for y in (YEARS.start, YEARS.stop))
    outside = (stamps.wall < first) | (stamps.wall >= last)
    sheet.refuse(outside, name, f"{{}} is not within the years {YEARS[0]} to {YEARS[-1]}.")
    return stamps


def _numpy(values: pa.Array) -> np.ndarray:
    return values.to_numpy(zero_copy_only=False)


def _all(cells: pa.Array, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(cells, pattern)).as_py())


def _counted(sheet: Sheet, name: str, cells: pa.Array) -> Stamps:
    """Spreadsheet day numbers, or Unix seconds or milliseconds."""
    serial = r"^[1-7]\d{4}([.,]\d+)?$"
    form = serial if _all(cells[:1], serial) else r"^(\d{9,10}|\d{12,13})(\.0*)?$"
    sheet.refuse(~_numpy(pc.match_substring_regex(cells, form)), name, NO_TIME)
    count = _numpy(pc.replace_substring(cells, ",", ".").cast(pa.float64()))
    if form != serial:
        return Stamps(np.where(count > 1e11, count // 1000, count), np.zeros(len(count)))
    sheet.note(f"column '{name}' is read as spreadsheet day numbers, where 43101 is 2018-01-01.")
    minutes = np.round((count - SERIAL_OF_1970) * (DAY / MINUTE))
    return Stamps(minutes * MINUTE, np.full(len(count), np.nan))


def _spelt(sheet: Sheet, name: str, cells: pa.Array) -> Stamps:
    parts = pc.extract_regex(pc.replace_substring_regex(cells, r"[\s\pZ]+", " "), PARTS)
    days, clocks = (parts.field(part).dictionary_encode() for part in ("day", "clock"))
    day_of, clock_of = _numpy(days.indices), _numpy(clocks.indices)
    texts = days.dictionary.to_pylist()
    order = _date_order(sheet, name, texts, day_of)
    midnight = np.array([_day(text, order) for text in texts])[day_of] * DAY
    seconds, offset = np.array([_clock(text) for text in clocks.dictionary.to_pylist()])[clock_of].T
    sheet.refuse(np.isnan(midnight + seconds), name, NO_TIME)
    if sheet.reading.stamp is None:
        cause = (
            f"{{}} suggests that times mark the end of their interval. Set {sheet.setting}.stamp"
        )
        sheet.refuse(seconds == DAY, name, f"{cause} to end or start.")
    return Stamps(midnight + np.round(seconds), offset, _all(parts.field("until"), r"\d"))


def _date_order(sheet: Sheet, name: str, texts: list[str], text_of: np.ndarray) -> str:
    """For dates that are all figures and do not start with the year."""
    forms = [re.fullmatch(r"(\d\d?)([-./]) ?(\d\d?)[-./] ?(\d{2,4})", text) for text in texts]
    figures = np.array([form is not None for form in forms])
    if not figures.any():
        return "dmy"
    proper = [text for text in texts if re.fullmatch(r"\d{4}-\d\d-\d\d", text)]
    if len(proper) > 12 and all(text[-2:] <= "12" for text in proper):
        raise sheet.error(
            int(figures[text_of].argmax()),
            name,
            f"dates up to the 12th are spelt like {proper[0]} and the others are not: a "
            "spreadsheet has probably swapped day and month. Use the original file.",
        )
    if sheet.reading.date_order:
        return sheet.reading.date_order
    found = [form for form in forms if form]
    fix = f"Set {sheet.setting}.date_order to"
    if len(found[0][4]) == 2 and len({form[4] for form in found}) > len(
        {form[1] for form in found}
    ):
        sheet.refuse(
            figures[text_of], name, f"{{}} may start with the year. {fix} ymd, dmy or mdy."
        )
    days_first, days_second = (sum(int(form[n]) > 12 for form in found) for n in (1, 3))
    if days_first or days_second:
        return "dmy" if days_first >= days_second else "mdy"
    if any(form[2] != "." for form in found):  # nobody puts the month first with dots
        cause = f"{{}} could have the day or the month first. {fix} dmy or mdy."
        sheet.refuse(figures[text_of], name, cause)
    return "dmy"


def _day(text: str, order: str) -> float:
    """Days since 1970, or NaN."""
    figures = re.findall(r"\d+", text)
    months = [MONTHS[w[:3]] for w in re.findall(r"[^\W\d_]{3,}", text.lower()) if w[:3] in MONTHS]
    if len(months) == 1 and len(figures) == 2:
        figures.insert(1, str(months[0]))
        order = "dmy"
    if len(figures) != 3:
        return np.nan
    part = dict(zip("ymd" if len(figures[0]) > 2 else order, figures, strict=True))
    year = int(part["y"])
    if len(part["y"]) == 2:
        year += 2000 if year < 69 else 1900
    try:
        return (date(year, int(part["m"]), int(part["d"])) - date(1970, 1, 1)).days
    except (ValueError, OverflowError):
        return np.nan


def _clock(text: str) -> tuple[float, float]:
    """Seconds since midnight (NaN if unreadable), and the offset from UTC (NaN if none)."""
    if not (form := CLOCK.fullmatch(text.upper() or "0:00")):
        return np.nan, np.nan
    hour, zone = int(form[1]), form[5].strip("() ")
    if form[4]:
        hour = hour % 12 + 12 * (form[4] == "P") if hour <= 12 else 99
    seconds = hour * HOUR + int(form[2]) * MINUTE + float(form[3] or 0)
    if seconds > DAY:
        return np.nan, np.nan
    if not zone or zone in ABBREVIATIONS:
        return seconds, ABBREVIATIONS.get(zone, np.nan) * HOUR
    try:
        offset = zone_named(zone).utcoffset(None)
    except ValueError:
        offset = None
    return (np.nan, np.nan) if offset is None else (seconds, offset.total_seconds())
