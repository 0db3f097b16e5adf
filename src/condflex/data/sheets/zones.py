"""From a file's clock to UTC, through both clock changes."""

import re
from datetime import tzinfo
from zoneinfo import available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from condflex.arrays import Floats
from condflex.config.tables import zone_named
from condflex.data.sheets.clocks import HOUR
from condflex.data.sheets.header import whole_times
from condflex.data.sheets.sheet import Sheet
from condflex.data.sheets.stamps import Stamps

IN_HEADER = {
    "CET/CEST": "Europe/Berlin",
    "EET/EEST": "Europe/Athens",
    "WET/WEST": "Europe/Lisbon",
}
# Between them, these show the clock changes of Europe, North America and Australia.
SAMPLE_ZONES = (*IN_HEADER.values(), "America/New_York", "Australia/Sydney")
# Names that do not settle a zone: `CET` and `EST` are written with and without daylight saving.
LOCAL = re.compile(
    r"\b([CEW]ES?T|MES?Z|LOCAL|LOKAL|ORTSZEIT|[ECMP][SDP]T|[BIJKS]ST|A[ECW][SD]T|NZ[SD]T"
    r"|EASTERN|CENTRAL|MOUNTAIN|PACIFIC)\b"
)


def to_utc(
    sheet: Sheet, columns: list[str], stamps: Stamps, filled: NDArray[np.bool_], usual: str | None
) -> Floats:
    """Seconds since 1970 in UTC; NaN for a row to leave out. `filled` marks rows with values.

    A time's own offset comes first, then the setting, a zone in the column's name, the `usual`
    zone of this kind of file, and last UTC, unless the times show a clock change.
    """
    name, bare = columns[0], np.isnan(stamps.offset)
    if not bare.any():
        return stamps.wall - stamps.offset
    label = " ".join(map(sheet.label, columns))
    zone = _zone(sheet, columns, label) or usual
    if zone is None:
        _check_plain(sheet, name, label, bare)
        _check_no_clock_change(sheet, name, stamps.wall, filled, "UTC")
        sheet.note(f"times carry no zone and are taken as UTC ({sheet.setting}.time_zone).")
        return stamps.wall
    if not sheet.reading.time_zone and zone_named(zone).utcoffset(None):  # as in `Date (GMT+1)`
        _check_no_clock_change(sheet, name, stamps.wall, filled, zone)
    step = _step_to_start(stamps.wall, zone_named(zone)) if stamps.point == "end" else 0.0
    return _from_zone(sheet, name, stamps._replace(wall=stamps.wall - step), filled, zone) + step


def _zone(sheet: Sheet, columns: list[str], label: str) -> str | None:
    """The zone that the setting gives, or else the `label` of the columns."""
    named, setting = _zone_in(label), sheet.reading.time_zone
    if not named or not setting or zone_named(named) == zone_named(setting):
        return setting or named
    others = [name for name in whole_times(sheet, sheet.columns) if name not in columns]
    if any(_zone_in(sheet.label(name)) != named for name in others):  # the setting is for those
        sheet.note(f"times are taken from column '{columns[0]}', which is in {named}.")
        return named
    sheet.note(f"{sheet.setting}.time_zone is {setting}, and overrides the name '{label}'.")
    return setting


def _step_to_start(wall: Floats, zone: tzinfo) -> float:
    """The length of a step if each end was written by the clock of its start, and otherwise 0.

    The hour before clocks go forward from 02:00 to 03:00 ends at either, depending on the file.
    """
    times, counts = np.unique(wall, return_counts=True)
    gaps, often = np.unique(np.diff(times), return_counts=True)
    steps = [0.0, min(float(gaps[often.argmax()]), HOUR) if len(gaps) else HOUR]

    def misfits(step: float) -> int:
        early, late = _instants(times - step, zone)
        return int((np.isnan(early) | ((counts > 1) & (early == late))).sum())

    return min(steps, key=misfits)


def _from_zone(
    sheet: Sheet, name: str, stamps: Stamps, filled: NDArray[np.bool_], zone: str
) -> Floats:
    """Like `to_utc`, once the zone of the times without an offset is known."""
    bare = np.isnan(stamps.offset)
    early, late = _instants(stamps.wall, zone_named(zone))
    sheet.refuse(
        bare & filled & np.isnan(early),
        name,
        f"{{}} does not exist in {zone}, where clocks skip that hour. If the file has no daylight "
        f"saving, set {sheet.setting}.time_zone to a fixed offset such as UTC+1.",
    )
    utc = np.where(bare, early, stamps.wall - stamps.offset)
    twice = np.flatnonzero(bare & (early < late))
    utc[twice] = np.nan
    for run in np.split(twice, np.flatnonzero(np.diff(twice) > 1) + 1) if len(twice) else ():
        first, second = _two_passes(stamps.wall, run)
        utc[first], utc[second] = early[first], late[second]
    _check_ambiguous(sheet, name, stamps.wall, twice[np.isnan(utc[twice]) & filled[twice]], zone)
    return utc


def _zone_in(name: str) -> str | None:
    """The zone that a column's name states beyond doubt, as `Time (CET/CEST)` does."""
    for place in re.findall(r"[A-Z][a-z]+(?:/[A-Z]\w+)+", name):
        if place in available_timezones():
            return str(place)
    spelt = re.sub(r"(?<=T)[_ -](?=[CEW]EST)", "/", name.upper())
    if fixed := re.search(r"(?<![A-Z])(UTC|GMT)( ?[-+](0?\d|1[0-4])(:[0-5]\d)?\b)?", spelt):
        return fixed[0]
    return next((zone for label, zone in IN_HEADER.items() if label in spelt), None)


def _instants(wall: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """The first and the last time that the zone's clocks show `wall`; NaN if they never do."""
    clock = pd.DatetimeIndex(wall.astype(np.int64).astype("datetime64[s]"))
    both = [
        clock.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
        for summer in (True, False)
    ]
    one, other = (
        ((times.tz_convert(None) - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy()
        for times in both
    )
    return np.minimum(one, other), np.maximum(one, other)


def _two_passes(wall: Floats, run: NDArray[np.intp]) -> tuple[list[int], list[int]]:
    """Split adjacent rows of the repeated hour into its two passes, if their order tells."""
    before, after = wall[max(run[0] - 1, 0)], wall[min(run[-1] + 1, len(wall) - 1)]
    if not 0 < abs(after - before) <= 3 * HOUR:
        return [], []
    rows = run if after > before else run[::-1]
    pairs = [pair for time in set(wall[run]) if len(pair := rows[wall[rows] == time]) == 2]
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def _check_ambiguous(sheet: Sheet, name: str, wall: Floats, rows: np.ndarray, zone: str) -> None:
    """`rows` lie in the hour that comes twice, and their order did not tell in which pass."""
    repeated = rows[pd.Index(wall[rows]).duplicated()]
    if len(repeated):
        raise sheet.error(
            repeated[0],
            name,
            f"{sheet.shown(repeated[0], name)} comes twice in {zone} ({sheet.setting}.time_zone), "
            "and the order of the rows does not tell which is summer time. Put the rows in the "
            "order of time, or add offsets such as +02:00.",
        )
    if len(rows):
        sheet.note(
            f"{sheet.shown(rows[0], name)} (row {sheet.rows[rows[0]]}) is there once, but comes "
            f"twice in {zone}; both hours count as missing. Rows like this: {len(rows)}."
        )


def _advice(sheet: Sheet, fixed: str) -> str:
    setting = f"{sheet.setting}.time_zone"
    otherwise = f", or to {fixed}" if fixed else ""
    return f"Set {setting} to the file's zone, such as Europe/Berlin{otherwise}."


def _check_plain(sheet: Sheet, name: str, label: str, bare: NDArray[np.bool_]) -> None:
    """Refuse to take times for UTC when something speaks against it."""
    fix = _advice(sheet, "UTC")
    if not bare.all():
        sheet.refuse(bare, name, f"{{}} has no zone, but other times have one. {fix}")
    if LOCAL.search(label.upper().replace("_", " ")):
        raise sheet.error(None, name, f"the name suggests local time. {fix}")


def _check_no_clock_change(
    sheet: Sheet, name: str, wall: Floats, filled: NDArray[np.bool_], fixed: str
) -> None:
    """Refuse to take times for those of a `fixed` offset if they show daylight saving."""
    fix = _advice(sheet, fixed)
    hours, counts = np.unique(wall[filled], return_counts=True)
    hours, doubled = np.unique(hours // HOUR) * HOUR, hours[counts == 2]
    skipped = hours[:-1][np.diff(hours) == 2 * HOUR] + HOUR
    doubled = doubled[~np.isin(doubled + HOUR, doubled) & ~np.isin(doubled - HOUR, doubled)]
    for zone in map(zone_named, SAMPLE_ZONES):
        early, late = _instants(doubled, zone)
        cause = f"{{}} comes twice, as when clocks go back. {_advice(sheet, '')}"
        sheet.refuse(np.isin(wall, doubled[early < late]), name, cause)
        spring = skipped[np.isnan(_instants(skipped, zone)[0])]
        cause = f"the hour before {{}} is missing, as when clocks go forward. {fix}"
        sheet.refuse(np.isin(wall, spring + HOUR), name, cause)
