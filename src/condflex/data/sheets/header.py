"""Find the header among title rows, and the columns that give the time."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from condflex.data.sheets.sheet import Sheet, key, tidy
from condflex.data.sheets.time_names import (
    MINUTE,
    TIME,
    is_time_name,
    names_a_day,
    names_an_hour,
    point_named,
)

Row = tuple[int, Sequence[str]]  # its number in the file, and its cells

HEAD_ROWS = 200  # the header lies within these
DATE_LIKE = re.compile(r"\s*(\d{1,4}[-./]\d\d?[-./]\d|(\d\d?\W+\w{3,}|\w{3,}\W+\d\d?)\W+\d{4}\b)")
WITH_CLOCK = re.compile(r"\d,?[T ](?!0?0:00)\d\d?:\d\d")  # a bare date may be stored as midnight
WITH_HOUR = re.compile(r"\d[T _](?!0?0:00(:00[.0]*)?$)\d\d?(?!\d)")  # as in 2018-01-31 13
COUNT = re.compile(r"\d{9}|\d{5}[.,]\d|\d{8}T")  # Unix time, 2018013113, or a day's number
CLOCK_ALONE = re.compile(r"\d\d?:\d\d")
HOUR_NUMBER = re.compile(
    r"(HE ?|HB ?|H)?\d{1,4}([.h]\d\d?)?( ?[-\u2013] ?[\d.]+)?( ?(uhr|h))?$", re.I
)
CALENDAR = ("year|jahr", "month|monat", "day|tag")  # a date in three columns


@dataclass(frozen=True)
class Layout:
    """What a table must have: `needs` maps a column's usual name to a pattern for its `key`."""

    needs: Mapping[str, str] = field(default_factory=dict)
    timed: bool = False  # whether it needs a column of times
    keep: Callable[[str], bool] | None = None  # which further columns to read; None for all

    def keeps(self, position: int, name: str) -> bool:
        return not (self.keep and position) or self.keep(name) or is_time_name(name)


class Header(NamedTuple):
    """A row that may be the header."""

    row: int  # its number in the file
    names: list[str]
    lacks: list[str]  # the needed columns that it does not have
    # Higher if it lacks fewer, names a time, at least has dates below it, and has more words.
    score: tuple[int, bool, bool, int]


def is_named(column: str) -> bool:
    """False for the row numbers that pandas and R write in front of a table."""
    return not re.fullmatch(r"#\d+", column) and not re.fullmatch(r"unnamed_\d+", key(column))


def _any_match(pattern: str, keys: Sequence[str]) -> bool:
    return any(re.fullmatch(pattern, name) for name in keys)


def find_header(rows: Sequence[Row], layout: Layout) -> Header | None:
    """The first of the rows that look most like the wanted header."""
    filled = [(number, cells) for number, cells in rows if "".join(cells).strip()]
    best = None
    for at, (number, cells) in enumerate(filled):
        if best and layout.timed and any(map(DATE_LIKE.match, cells)):
            continue
        keys = [key(cell) for cell in cells]
        lacks = [name for name, pattern in layout.needs.items() if not _any_match(pattern, keys)]
        named = layout.timed and (
            _any_match(TIME, keys) or all(_any_match(part, keys) for part in CALENDAR)
        )
        dated = layout.timed and any(
            DATE_LIKE.match(cell) and (not position or is_time_name(name))
            for _, below in filled[at + 1 : at + 4]
            for position, (name, cell) in enumerate(zip(cells, below, strict=False))
        )
        hinted = named or dated or (layout.timed and not lacks and any(map(is_time_name, cells)))
        if layout.timed and (len(cells) < 2 or DATE_LIKE.match(cells[0]) or not hinted):
            lacks.append("time")
        words = sum(bool(re.search(r"[^\W\d_]", name)) for name in keys)
        score = (-len(lacks), named and not any(map(DATE_LIKE.match, cells)), named or dated, words)
        if best is None or score > best.score:
            best = Header(number, [tidy(cell) for cell in cells], lacks, score)
    return best


def time_columns(sheet: Sheet) -> list[str]:
    """The columns that give a row's time, in one of four forms.

    These are: date and time in one; a date and a time of day; a date, an hour and a minute; and
    year, month and day, followed by a time of day or by an hour and perhaps a minute. Where there
    is a choice, the start of an interval comes before its end, and UTC before local time.
    """
    named = sheet.matching(TIME)
    named += [name for name in sheet.columns if name not in named and is_time_name(name)]
    named += [name for name in list(sheet.columns)[:1] if name not in named]
    wanted = sheet.reading.stamp or "start"
    named.sort(key=lambda name: (point_named(sheet.label(name)) or "start") != wanted)
    if whole := whole_times(sheet, named):
        ends = point_named(sheet.label(whole[0])) == "end"
        alike = [name for name in whole if (point_named(sheet.label(name)) == "end") == ends]
        return ([name for name in alike if "utc" in key(name)] or whole)[:1]
    day = _day_columns(sheet, named)
    if day and (clock := _clock_columns(sheet, [name for name in named if name not in day])):
        return [*day, *clock]
    counted = [name for name in named if COUNT.match(_head(sheet, name)[0]) and is_time_name(name)]
    return (counted or sheet.matching(TIME) or day or list(sheet.columns))[:1]


def whole_times(sheet: Sheet, names: Iterable[str]) -> list[str]:
    """Those of the columns that hold both date and time."""
    return [name for name in names if any(map(WITH_CLOCK.search, _head(sheet, name)))]


def _day_columns(sheet: Sheet, named: list[str]) -> list[str]:
    """A column of dates, or year, month and day. Nothing, if a column tells the hour too."""
    heads = {name: _head(sheet, name) for name in named}
    dated = [name for name in named if DATE_LIKE.match(heads[name][0])]
    if days := [name for name in dated if not any(map(WITH_HOUR.search, heads[name]))]:
        return days[:1]
    if dated or any(
        COUNT.match(cell) for name in filter(is_time_name, named) for cell in heads[name]
    ):
        return []
    parts = [name for part in CALENDAR for name in sheet.matching(part)[:1]]
    return parts if len(parts) == 3 else list(filter(names_a_day, named))[:1]


def _clock_columns(sheet: Sheet, named: list[str]) -> list[str]:
    """A column that looks like a clock but has another name, such as `sunrise`, comes last."""
    clocks = [name for name in sheet.columns if CLOCK_ALONE.match(_head(sheet, name)[0])]
    if found := [name for name in named if name in clocks]:
        return found[:1]
    hours = [it for it in named if names_an_hour(it) and HOUR_NUMBER.match(_head(sheet, it)[0])]
    if hours:
        minutes = sheet.matching(MINUTE if sheet.matching("max") else f"{MINUTE}|min")
        return [hours[0], *minutes[:1]]
    return sorted(clocks, key=lambda name: point_named(name) == "end")[:1]


def _head(sheet: Sheet, column: str) -> list[str]:
    return list(sheet.columns[column][:10].to_pylist()) or [""]
