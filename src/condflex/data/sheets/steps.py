"""How the rows of a time series lie within the hours: their step, and which hours are complete.

Times are sorted seconds since 1970 in UTC. A `position` says where in its step a time lies: 0 at
the start, 0.5 in the middle and 1 at the end.
"""

import numpy as np
from numpy.typing import NDArray

from condflex.arrays import Floats
from condflex.data.sheets.clocks import HOUR, MINUTE
from condflex.data.sheets.sheet import Sheet

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

STEADY_HOURS = 24  # so many hours at another step are a change of resolution, not gaps


def rounded(sheet: Sheet, times: Ints, position: float) -> Ints:
    """Move hours that all start between full UTC hours, if `round_hours` says which way."""
    past = np.unique((times - int(position * HOUR)) % HOUR)
    if not sheet.reading.round_hours or len(past) > 1 or not past[0]:
        return times
    shift = int(HOUR * (sheet.reading.round_hours == "up") - past[0])
    sheet.note(
        f"all times are moved by {shift / MINUTE:+g} minutes, to full UTC hours, and so are those "
        f"in the results ({sheet.setting}.round_hours)."
    )
    return times + shift


def usual_step(sheet: Sheet, name: str, times: Ints, rows: Ints) -> int:
    """The most frequent number of seconds between two times. It must divide an hour."""
    gaps, often = np.unique(np.diff(times), return_counts=True)
    step = int(gaps[often.argmax()]) if len(gaps) else HOUR
    if step > HOUR and gaps[0] == HOUR:  # hourly, with many hours absent
        step = HOUR
    if HOUR % step:
        at = rows[1 + np.argmax(np.diff(times) == step)]
        raise sheet.error(
            at,
            name,
            f"{sheet.shown(at, name)} comes {step / MINUTE:g} minutes after the time before it, as "
            "most do. Steps must be an hour or a whole fraction of one.",
        )
    return step


def whole_hours(
    sheet: Sheet, seconds: Ints, counts: Ints, step: int, position: float
) -> tuple[Bools, Bools]:
    """Which hours have all their steps, and which rows lie on a step at all.

    `seconds` gives each row's time within its hour, and `counts` each hour's number of rows.
    """
    starts, count = np.cumsum(counts) - counts, np.repeat(counts, counts)
    rank = np.arange(len(seconds)) - np.repeat(starts, counts)
    evenly_spaced = np.logical_and.reduceat(seconds * count == (rank + position) * HOUR, starts)
    stretch = np.cumsum(np.diff(counts * evenly_spaced, prepend=-1) != 0)  # of hours at one step
    steady = np.bincount(stretch)[stretch] >= STEADY_HOURS
    whole = evenly_spaced & ((counts == HOUR // step) | steady)
    steps = {step, *(HOUR / np.unique(counts[whole]))}
    fits = np.any([(seconds / size - position) % 1 == 0 for size in steps], axis=0)
    if fits.all() and counts[whole].max(initial=1) > 1:
        sheet.note(f"steps of {min(steps) / MINUTE:g} minutes are combined into hours.")
    return whole, fits


def advice_on_steps(sheet: Sheet, times: Ints, wall: Floats, step: int) -> str:
    """What to do about times that are off their steps. `wall` has them on the file's clock."""
    past = np.unique(times % step)
    if len(past) > 1:
        return "Mend or delete the rows that are."
    stamp, moving = f"{sheet.setting}.stamp", f"{sheet.setting}.round_hours to down or up"
    if past[0] == 0:
        return f"They are not the middle of their step, so set {stamp} to start or end."
    if step == HOUR and not (wall % HOUR).any():
        return (
            f"The cause is its zone's offset, which is no whole number of hours: local hours start "
            f"{past[0] / MINUTE:g} minutes past the UTC hour. Set {moving} to move each to the "
            "full UTC hour before or after it."
        )
    advice = [f"To move all times to full hours, set {moving}."] if step == HOUR else []
    if 2 * past[0] == step:
        advice.insert(0, f"If times mark the middle of their step, set {stamp} to middle.")
    return " ".join(advice) or "Resample the series to steps that start on the hour."
