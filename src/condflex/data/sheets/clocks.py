"""Times of day, such as `13:00`, `1:00 PM`, `13:00+01:00` or the range `13:00-14:00`."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.config.tables import zone_named

MINUTE, HOUR, DAY = 60, 3600, 86400
CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:([AP])\.?M\.?|UHR|H)? ?(.*)")
# A start, the mark that joins it to an end, that end, and what follows, such as a zone.
RANGE = re.compile(
    r"(.+?)( - | ?[\u2013\u2014/] ?| ?(?:TO|BIS) ?| ?- ?)(\d\d?:\d\d(?::\d\d)?|(?<=- )\d\d?)(.*)"
)
HOURS_AHEAD = {"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2}
HOURS_AHEAD |= {"EET": 2, "EEST": 3}
LONGEST_STEP = 2 * HOUR  # by the clock, as for the hour in which clocks go forward


class Clocks(NamedTuple):
    """For each text, NaN if it is unreadable. Of a range, the start counts."""

    seconds: Floats  # since midnight
    offset: Floats  # seconds ahead of UTC; NaN if the text does not say
    ranges: bool


def in_usual_form(texts: list[str]) -> list[str]:
    """The cells of a column of its own, which may be `7`, `HE07`, `0700`, `07.00` or `7-8`."""
    military = any(re.match(r"\d{3,4}\b", text) for text in texts)

    def one(form: re.Match[str]) -> str:
        if military:
            return "{}:{:02}".format(*divmod(int(form[1]), 100))
        return f"{form[1]}:{form[2] or '00'}"

    figures = re.compile(r"(?<![\d:])(?:HE ?|HB ?|H)?(\d{1,4})(?:[.H](\d\d)|\.0)?(?![\d:])")
    return [text if ":" in text else figures.sub(one, text.upper()) for text in texts]


def _clock(text: str) -> tuple[float, float]:
    if not (form := CLOCK.fullmatch(text or "0:00")):
        return np.nan, np.nan
    hour, zone = int(form[1]), form[5].strip("() ")
    if form[4]:
        hour = hour % 12 + 12 * (form[4] == "P") if hour <= 12 else 99
    seconds = hour * HOUR + int(form[2]) * MINUTE + float(form[3] or 0)
    if seconds > DAY:
        return np.nan, np.nan
    if not zone or zone in HOURS_AHEAD:
        return seconds, HOURS_AHEAD.get(zone, np.nan) * HOUR
    try:
        offset = zone_named(zone).utcoffset(None)
    except ValueError:
        offset = None
    return (np.nan, np.nan) if offset is None else (seconds, offset.total_seconds())


def _split(text: str) -> re.Match[str] | None:
    """Of `07:00-05:00 - 08:00-05:00`, at the mark that cannot be a minus."""
    spaced = re.fullmatch(RANGE.pattern.replace("| ?- ?)", ")"), text)
    return spaced or RANGE.fullmatch(text)


def are_ranges(texts: list[str]) -> bool | None:
    """Whether `07:00-08:00` is an hour, or a time 8 hours behind UTC. None if that is open.

    From one row to the next, the end of a range moves with its start, while an offset stays.
    """
    forms = [form for form in map(_split, texts) if form]
    if not forms:
        return False
    if any(form[2] not in ("-", " -") or form[4] or form[3].count(":") > 1 for form in forms):
        return True
    steps = [(_clock(form[3])[0] - _clock(form[1])[0]) % DAY for form in forms]
    if len(forms) == 1:
        if np.isnan(_clock(forms[0][0])[0]):  # no offset is that large
            return True
        return None if 0 < steps[0] <= HOUR else False
    if len({form[3] for form in forms}) == 1:
        return False
    return max(steps) <= LONGEST_STEP or 2 * max(Counter(steps).values()) > len(steps)


def read_clocks(texts: list[str], ranges: bool) -> Clocks:
    """Read distinct texts in upper case. `ranges` is what `are_ranges` found for them."""
    forms = [_split(text) if ranges else None for text in texts]
    # What follows every end is true of the start too, like a zone; a lone one marks a clock change.
    shared = all(form and form[4] for form in forms)
    starts = []
    for text, form in zip(texts, forms, strict=True):
        start = form[1] if form else text
        if form and re.search(r"[AP]\.?M", form[4]):
            start = start if re.search(r"[AP]\.?M", start) else "?"  # `11:00-12:00 PM`
            after = re.sub(r" ?[AP]\.?M\.?", "", form[4])
        else:
            after = form[4] if form else ""
        starts.append(start + after if shared and np.isnan(_clock(start)[1]) else start)
    seconds, offset = np.array([_clock(start) for start in starts]).T
    return Clocks(seconds, offset, all(forms))
