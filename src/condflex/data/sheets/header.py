"""Find the header among title rows, and the columns that give the time."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from condflex.data.sheets.sheet import Sheet, key, tidy

Row = tuple[int, Sequence[str]]  # its number in the file, and its cells

HEAD_ROWS = 200  # the header lies within these
TIME = (
    r"(utc_|local_|cet_cest_)?(time|times|time_?stamp|date_?time|date|snapshots?|mtu|start|zeit"
    r"|zeitpunkt|zeitstempel|datum)(_(date|time|von|local|utc|gmt|[cew]es?t|mes?z|\d\d?))*"
)
DAY = "date|datum|day|tag"
CLOCK = "time|time_of_day|start|start_time|hour|stunde|anfang|uhrzeit|zeit|von"
DATE_LIKE = re.compile(r"\s*(\d{1,4}[-./]\d\d?[-./]\d|(\d\d?\W+\w{3,}|\w{3,}\W+\d\d?)\W+\d{4}\b)")
WITH_CLOCK = re.compile(r"\d,?[T ](?!0?0:00)\d\d?:\d\d")  # a bare date may be stored as midnight


@dataclass(frozen=True)
class Layout:
    """What a table must have: `needs` maps a column's usual name to a pattern for its `key`."""

    needs: Mapping[str, str] = field(default_factory=dict)
    timed: bool = False
    keep: Callable[[str], bool] | None = None  # which further columns to read; None for all

    def keeps(self, position: int, name: str) -> bool:
        times = f"{TIME}|{DAY}|{CLOCK}"
        return not (self.keep and position) or self.keep(name) or _any_match(times, [key(name)])


class Header(NamedTuple):
    row: int
    names: list[str]
    lacks: list[str]
    score: tuple[int, bool, int]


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
        named = layout.timed and _any_match(TIME, keys)
        dated = any(DATE_LIKE.match(below[0]) for _, below in filled[at + 1 : at + 3])
        if layout.timed and (len(cells) < 2 or DATE_LIKE.match(cells[0]) or not (named or dated)):
            lacks.append("time")
        words = sum(bool(re.search(r"[^\W\d_]", name)) for name in keys)
        score = (-len(lacks), named and not any(map(DATE_LIKE.match, cells)), words)
        if best is None or score > best.score:
            best = Header(number, [tidy(cell) for cell in cells], lacks, score)
    return best


def time_columns(sheet: Sheet) -> list[str]:
    """One column with date and time, or one with each. Of several, one in UTC or the first."""
    named = sheet.matching(TIME)
    whole = [name for name in named if any(map(WITH_CLOCK.search, _head(sheet, name)))]
    if not whole and (days := sheet.matching(DAY)):
        for clock in sheet.matching(f"({CLOCK})(_utc)?"):
            if re.match(r"\d\d?(:\d\d|$)", _head(sheet, clock)[0]):
                return [days[0], clock]
    utc = [name for name in whole if "utc" in key(name)]
    return (utc or whole or named or list(sheet.columns))[:1]


def _head(sheet: Sheet, column: str) -> list[str]:
    return list(sheet.cells(column)[:10].to_pylist())
