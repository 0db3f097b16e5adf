"""What a column's name says about the times in it, in English or German."""

import re
from typing import Literal

from condflex.data.sheets.sheet import key

Point = Literal["start", "middle", "end"]  # of the interval that a row covers

# Patterns for a whole `key`.
TIME = (
    r"(utc_|local_|cet_cest_)?(time|times|time_?stamp|date_?time|date|snapshots?|mtu|start|zeit"
    r"|zeitpunkt|zeitstempel|datum)(_(date|time|von|local|utc|gmt|[cew]es?t|mes?z|\d\d?))*"
)
MINUTE = "minutes?|minuten"

# Patterns for one word of a name. Some files write words together, as in `starttime`.
_START = "start|starts|starting|begin|beginning|beginn|anfang|hb"
_MIDDLE = "mid|middle|midpoint|centre|center|mitte"
_END = "end|ends|ending|ended|ende|he"
_FROM, _TO = "from|von|ab", "to|until|till|stop|bis"
_DAY = "date|datum|day|tag"
_HOUR = "hour|hours|hr|hh|h|stunde|std|heure|hora|ora|uur|he|hb"
_CLOCK = "time|times|timestamp|stamp|zeit|uhrzeit|uhr|zeitpunkt|zeitstempel|clock|hhmm|tod|mtu"
_PERIOD = "interval|intervall|period|zeitraum|slot|step|slice"
_FILLER = (
    r"of|at|the|in|der|des|number|no|nr|mm|ss|delivery|settlement|trading|operating|opr|valid|data"
    r"|liefer|local|lokal|utc|gmt|[cew]es?t|mes?z|[ecmp][sdp]t|\d+"
)
_CORE = "|".join([_START, _END, _FROM, _TO, _DAY, _HOUR, _CLOCK, _PERIOD])
_ANY = re.compile("|".join(sorted(f"{_CORE}|{_MIDDLE}|{_FILLER}".split("|"), key=len)[::-1]))


def _words(name: str) -> list[str]:
    """`intervalStart_UTC` and `INTERVALSTART utc` both give interval, start and utc."""
    words: list[str] = []
    for word in key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).split("_"):
        parts = _ANY.findall(word)
        joined = "".join(parts) == word and all(len(part) > 2 or part == "to" for part in parts)
        words += parts if joined else [word]
    return words


def _has(words: list[str], pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)


def is_time_name(name: str) -> bool:
    """Whether it consists of words for dates and times alone, as `Hour Ending (UTC)` does."""
    words = _words(name)
    return bool(re.fullmatch(TIME, key(name))) or (
        all(map(_ANY.fullmatch, words)) and _has(words, _CORE)
    )


def names_a_day(name: str) -> bool:
    return is_time_name(name) and _has(_words(name), _DAY)


def names_an_hour(name: str) -> bool:
    """Whether whole numbers under this name count the hours of a day, as a `period`'s may not."""
    words = _words(name)
    if not is_time_name(name) or _has(words, _PERIOD + "|mtu|date|datum|stamp|timestamp"):
        return False
    return _has(words, "|".join([_HOUR, _CLOCK, _START, _END, _FROM, _TO]))


def point_named(name: str) -> Point | None:
    """The point of its interval that a time under this name marks, if the name says."""
    words, plain = _words(name), is_time_name(name)  # `to` says nothing in `converted to UTC`
    said: dict[Point, bool] = {
        "start": _has(words, _START) or (plain and _has(words, _FROM)),
        "middle": _has(words, _MIDDLE),
        "end": _has(words, _END) or (plain and _has(words, _TO)),
    }
    points = [point for point in said if said[point]]
    return points[0] if len(points) == 1 else None
