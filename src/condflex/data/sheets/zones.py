"""From a file's clock to UTC, through both clock changes."""

import re
from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from condflex.arrays import Floats
from condflex.config.tables import zone_named
from condflex.data.sheets.sheet import Sheet
from condflex.data.sheets.stamps import HOUR, Stamps

IN_HEADER = {
    "CET/CEST": "Europe/Berlin",
    "EET/EEST": "Europe/Athens",
    "WET/WEST": "Europe/Lisbon",
}
# Between them, these show the clock changes of Europe, North America and Australia.
WITNESSES = (*IN_HEADER.values(), "America/New_York", "Australia/Sydney")


def to_utc(
    sheet: Sheet, columns: list[str], stamps: Stamps, filled: NDArray[np.bool_], usual: str | None
) -> Floats:
    """Seconds since 1970 in UTC; NaN for a row to leave out. `filled` marks rows with values.

    A time's own offset comes first, then a zone in the column's name, the setting, the `usual`
    zone of this kind of file, and last UTC, unless the times show a clock change.
    """
    name, bare = columns[0], np.isnan(stamps.offset)
    if not bare.any():
        return stamps.wall - stamps.offset
    zone = _zone_in(" ".join(columns)) or sheet.reading.time_zone or usual
    if sheet.reading.time_zone not in (None, zone):
        sheet.note(f"times are taken as {zone}, as the name of column '{name}' says.")
    if zone is None:
        _check_plain(sheet, name, stamps.wall, bare, filled)
        sheet.note(f"times carry no zone and are taken as UTC ({sheet.setting}.time_zone).")
        return stamps.wall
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
        first, second = _passes(stamps.wall, run)
        utc[first], utc[second] = early[first], late[second]
    _check_unplaced(sheet, name, stamps.wall, twice[np.isnan(utc[twice]) & filled[twice]], zone)
    return utc


def _zone_in(name: str) -> str | None:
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


def _passes(wall: Floats, run: NDArray[np.intp]) -> tuple[list[int], list[int]]:
    """Split adjacent rows of the repeated hour into its two passes, if their order tells."""
    before, after = wall[max(run[0] - 1, 0)], wall[min(run[-1] + 1, len(wall) - 1)]
    if not 0 < abs(after - before) <= 3 * HOUR:
        return [], []
    rows = run if after > before else run[::-1]
    pairs = [pair for time in set(wall[run]) if len(pair := rows[wall[rows] == time]) == 2]
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def _check_unplaced(sheet: Sheet, name: str, wall: Floats, rows: np.ndarray, zone: str) -> None:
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


def _check_plain(
    sheet: Sheet, name: str, wall: Floats, bare: NDArray[np.bool_], filled: NDArray[np.bool_]
) -> None:
    """Refuse to take times for UTC when something speaks against it."""
    fix = f"Set {sheet.setting}.time_zone to the file's zone, such as Europe/Berlin, or to UTC."
    if not bare.all():
        sheet.refuse(bare, name, f"{{}} has no zone, but other times have one. {fix}")
    if re.search(r"\b([CEW]ES?T|MES?Z|LOCAL)\b", name.upper().replace("_", " ")):
        raise sheet.error(None, name, f"the name suggests local time. {fix}")
    hours, counts = np.unique(wall[filled], return_counts=True)
    hours, doubled = np.unique(hours // HOUR) * HOUR, hours[counts == 2]
    skipped = hours[:-1][np.diff(hours) == 2 * HOUR] + HOUR
    doubled = doubled[~np.isin(doubled + HOUR, doubled) & ~np.isin(doubled - HOUR, doubled)]
    for zone in map(zone_named, WITNESSES):
        early, late = _instants(doubled, zone)
        cause = f"{{}} comes twice, as when clocks go back. {fix}"
        sheet.refuse(np.isin(wall, doubled[early < late]), name, cause)
        spring = skipped[np.isnan(_instants(skipped, zone)[0])]
        cause = f"the hour before {{}} is missing, as when clocks go forward. {fix}"
        sheet.refuse(np.isin(wall, spring + HOUR), name, cause)
