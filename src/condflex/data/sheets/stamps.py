"""From the spelling of a time to what the clock showed, and its offset from UTC if given.

Dates and times of day repeat, so each distinct one is parsed once.
"""

from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from condflex.arrays import Floats
from condflex.data.sheets.clocks import DAY, HOUR, MINUTE, are_ranges, in_usual_form, read_clocks
from condflex.data.sheets.days import read_days
from condflex.data.sheets.limits import YEARS
from condflex.data.sheets.sheet import Sheet
from condflex.data.sheets.time_names import Point, point_named

SERIAL_OF_1970 = 25569  # spreadsheets count days from 30 December 1899
# The end of a range is split off here if it has a date of its own; `read_clocks` reads any other.
UNTIL = (
    r"\s[-\x{2013}]\s(?:\D|\d+[^\d:]).*|\s?(?:[-/\x{2013}\x{2014}]|to|bis)\s?\d+[-./]\d\d?[-./]\d.*"
)
PARTS = rf"^(?P<day>.*?)(?:[Tt\s,_-]+(?P<clock>\d\d?:\d\d.*?)(?P<until>{UNTIL})?)?$"
COMPACT = r"^((?:19|20)\d\d)-?([01]\d)-?([0-3]\d)[T :_]?([0-2]\d)(?:([0-5]\d)(?:00)?)?(Z?)$"
NO_TIME = "{} is not a date and time like 2018-01-31 13:00."


class Stamps(NamedTuple):
    wall: Floats  # seconds since 1970 on the file's clock
    offset: Floats  # seconds that this clock is ahead of UTC; NaN where the file does not say
    point: Point  # the point of its interval that each marks


def read_stamps(sheet: Sheet, columns: list[str]) -> Stamps:
    """Read the `time_columns` of a sheet."""
    name, cells = columns[0], _joined(sheet, columns)
    if _all(cells[:2], COMPACT):
        cells = pc.replace_substring_regex(cells, COMPACT, r"\1-\2-\3 \4:\5\6")
        cells = pc.replace_substring_regex(cells, ":(Z?)$", r":00\1")
    counted = _all(cells[:1], r"^\d+([.,]\d+)?$")
    stamps = _counted(sheet, name, cells) if counted else _spelt(sheet, columns, cells)
    first, last = ((date(y, 1, 1) - date(1970, 1, 1)).days * DAY for y in (YEARS.start, YEARS.stop))
    outside = (stamps.wall < first) | (stamps.wall >= last)
    sheet.refuse(outside, name, f"{{}} is not within the years {YEARS[0]} to {YEARS[-1]}.")
    return stamps


def _joined(sheet: Sheet, columns: list[str]) -> pa.Array:
    """The cells of the time's columns as one text for each row."""
    parts = [sheet.cells(name).cast(pa.string()) for name in columns]
    if len(parts) == 1:
        return parts[0]
    for name, cells in list(zip(columns, parts, strict=True))[1:]:
        sheet.refuse(_numpy(pc.equal(cells, "")), name, "this part of the time is missing.")
    if len(parts) > 3:
        parts[:3] = [pc.binary_join_element_wise(*parts[:3], "-")]
    days, clocks, *minutes = parts
    if _all(days, r"^[1-7]\d{4}$"):
        midnights = _counted(sheet, columns[0], days).wall.astype("datetime64[s]")
        days = pa.array(np.datetime_as_string(midnights, "D"))
    if minutes:
        padded = pc.utf8_lpad(minutes[0], 2, "0")
        clocks = pc.binary_join_element_wise(clocks, padded, ":")
    distinct = clocks.dictionary_encode()
    clocks = pa.array(in_usual_form(distinct.dictionary.to_pylist())).take(distinct.indices)
    days = pc.replace_substring_regex(days, r"[T ]0?0:00(:00[.0]*)?$", "")
    days = pc.replace_substring_regex(days, r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3")
    return pc.binary_join_element_wise(days, clocks, " ")


def _point(sheet: Sheet, columns: list[str]) -> Point | None:
    """The point of the interval that the setting gives, or else the name of a column."""
    said = [(name, point) for name in columns if (point := point_named(sheet.label(name)))]
    if not said:
        return sheet.reading.stamp
    (name, point), setting = said[-1], f"{sheet.setting}.stamp"
    if sheet.reading.stamp not in (None, point):
        sheet.note(f"{setting} is {sheet.reading.stamp}, and overrides the name '{name}'.")
    elif sheet.reading.stamp is None and point != "start":
        sheet.note(f"times mark the {point} of their interval, as '{name}' says ({setting}).")
    return sheet.reading.stamp or point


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
    point = _point(sheet, [name]) or "start"
    if form != serial:
        return Stamps(np.where(count > 1e11, count // 1000, count), np.zeros(len(count)), point)
    sheet.note(f"column '{name}' is read as spreadsheet day numbers, where 43101 is 2018-01-01.")
    minutes = np.round((count - SERIAL_OF_1970) * (DAY / MINUTE))
    return Stamps(minutes * MINUTE, np.full(len(count), np.nan), point)


def _spelt(sheet: Sheet, columns: list[str], cells: pa.Array) -> Stamps:
    name, clock_name = columns[0], columns[3 if len(columns) > 3 else min(1, len(columns) - 1)]
    parts = pc.extract_regex(pc.replace_substring_regex(cells, r"[\s\pZ]+", " "), PARTS)
    days, clocks = (parts.field(part).dictionary_encode() for part in ("day", "clock"))
    day_of, clock_of = _numpy(days.indices), _numpy(clocks.indices)
    texts = [text.upper() for text in clocks.dictionary.to_pylist()]
    found = read_clocks(texts, _hold_ranges(sheet, columns, cells, texts))
    seconds, offset = np.round(found.seconds)[clock_of], found.offset[clock_of]
    if len(columns) > 1:
        unread = np.isnan(seconds) | (np.array(texts) == "")[clock_of]
        sheet.refuse(unread, clock_name, "{} is not a time of day like 13:00.")
    midnight = read_days(sheet, name, days.dictionary.to_pylist(), day_of) * DAY
    sheet.refuse(np.isnan(midnight + seconds), name, NO_TIME)
    if found.ranges or _all(parts.field("until"), r"\d"):
        return Stamps(midnight + seconds, offset, "start")
    point = _point(sheet, columns)
    if sheet.reading.stamp is None and point != "end":
        cause = "{} suggests that times mark the end of their interval."
        fix = f"Set {sheet.setting}.stamp to end or start."
        sheet.refuse(seconds == DAY, clock_name, f"{cause} {fix}")
    if point == "end":
        seconds = _ends(midnight, seconds)
    return Stamps(midnight + seconds, offset, point or "start")


def _hold_ranges(sheet: Sheet, columns: list[str], cells: pa.Array, clocks: list[str]) -> bool:
    """If every row has the same text, such as `07:00-08:00`, the form of the date has to tell."""
    ranges = are_ranges(clocks)
    if ranges is None and len(columns) == 1 and _all(cells, r"^\d{4}-\d\d-\d\d"):
        if _all(cells, r"^.{10}T|\d:\d\d:\d\d"):  # ISO 8601, whose ranges are written with a slash
            return False
        raise sheet.error(
            0,
            columns[0],
            f"{sheet.shown(0, columns[0])} could be a range, or a time and its offset from UTC. "
            "For a range, put spaces around the dash; for an offset, put a T after the date.",
        )
    return ranges is not False


def _ends(midnight: Floats, seconds: Floats) -> Floats:
    """Ends such as 00:59 or 00:59:59 mean 01:00, and 00:00 after a day's 23:00 means 24:00."""
    seconds = np.where(seconds % MINUTE == MINUTE - 1, seconds + 1, seconds)
    if ((seconds + MINUTE) % (5 * MINUTE) == 0).all():
        seconds = seconds + MINUTE
    follows = (np.diff(midnight) == 0) & (seconds[:-1] >= DAY - HOUR) & (seconds[1:] == 0)
    return seconds + DAY * np.append(False, follows)
