"""From rows at any step and in any order to a gapless hourly axis in UTC."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from condflex.arrays import Floats
from condflex.data.sheets.clocks import DAY, HOUR, MINUTE
from condflex.data.sheets.header import time_columns
from condflex.data.sheets.limits import check_size
from condflex.data.sheets.sheet import Sheet
from condflex.data.sheets.stamps import Stamps, read_stamps
from condflex.data.sheets.steps import advice_on_steps, rounded, usual_step, whole_hours
from condflex.data.sheets.time_names import point_named
from condflex.data.sheets.zones import to_utc

Ints = NDArray[np.int64]

POSITION = {"start": 0.0, "middle": 0.5, "end": 1.0}  # of a stamp within its interval
# Rows that span less than STRAY_SPAN, and lie more than STRAY_GAP from all others, are mistyped.
STRAY_GAP, STRAY_SPAN = 366 * DAY, 2 * DAY
MOST = 0.9  # of the rows


def read_times(sheet: Sheet) -> pd.DatetimeIndex:
    """The start of each row's hour in UTC, for a table of single hours that is no series."""
    if not len(sheet):
        raise sheet.error(None, None, "there are no rows of data.")
    columns = time_columns(sheet)
    stamps = read_stamps(sheet, columns)
    utc = to_utc(sheet, columns, stamps, np.ones(len(sheet), bool), None)
    sheet.refuse(np.isnan(utc), columns[0], "{} needs an offset such as +02:00.")
    # `reading.stamp` alone moves nothing: such rows are often copied from our own results.
    named = any(point_named(sheet.label(column)) for column in columns)
    starts = (utc - named * POSITION[stamps.point] * HOUR).astype(np.int64)
    return _index(rounded(sheet, starts, 0.0))


def _index(seconds: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype("datetime64[s]"), name="time").as_unit("ns")


def read_hourly(
    sheet: Sheet,
    values: pd.DataFrame,
    *,
    energy: bool | Collection[str] = False,
    zone: str | None = None,
) -> pd.DataFrame:
    """Put a sheet's numbers on whole UTC hours.

    Parameters
    ----------
    sheet
        The table, whose columns of time are found here.
    values
        Its numbers, as `read_numbers` gives them.
    energy
        True if all columns are in MWh, or the names of those that are. Over steps shorter than an
        hour these are added, and the others averaged.
    zone
        The usual time zone of this kind of file, for times that say nothing else.

    Returns
    -------
    pandas.DataFrame
        Every hour from the first to the last, stamped at its start. An hour that lacks any of its
        steps is NaN.
    """
    if not len(sheet):
        raise sheet.error(None, None, "there are no rows of data.")
    columns = time_columns(sheet)
    stamps = read_stamps(sheet, columns)
    utc = to_utc(sheet, columns, stamps, values.notna().any(axis=1).to_numpy(), zone)
    rows = np.argsort(utc, kind="stable")[: np.isfinite(utc).sum()]
    if not len(rows):
        raise sheet.error(0, columns[0], "no row has a usable time.")
    if len(rows) > 1 and len(columns) == 1 and not (stamps.wall % DAY).any():
        raise sheet.error(
            int(rows[0]),
            columns[0],
            f"the dates, such as {sheet.shown(rows[0], columns[0])}, have no time of day, but "
            "hourly values are needed. Add a column `time` with times like 13:00.",
        )
    position = POSITION[stamps.point]
    rows, table = _without_repeats(sheet, values, utc, rows, stamps)
    times = rounded(sheet, utc[rows].astype(np.int64), position)
    _check_strays(sheet, columns[0], times, rows)
    check_size(
        f"{sheet.path}, hour by hour", cells=(int(np.ptp(times)) // HOUR + 1) * values.shape[1]
    )
    hour = (times - (position == 1)) // HOUR
    hours, starts, counts = np.unique(hour, return_index=True, return_counts=True)
    step = usual_step(sheet, columns[0], times, rows)
    whole, fits = whole_hours(sheet, times - hour * HOUR, counts, step, position)
    if not fits.all():
        at = rows[fits.argmin()]
        raise sheet.error(
            at,
            columns[0],
            f"{sheet.shown(at, columns[0])} is off the file's steps of {step / MINUTE:g} minutes "
            f"from the full UTC hour. {advice_on_steps(sheet, times, stamps.wall[rows], step)}",
        )
    if step < HOUR and sheet.power_or_energy:
        cause = "this is labelled both as power and as energy, which differ in steps this short."
        raise sheet.error(None, sheet.power_or_energy[0], f"{cause} Write either MW or MWh.")
    added = energy if isinstance(energy, bool) else values.columns.isin(list(energy))
    totals = np.add.reduceat(table, starts) / np.where(added, 1, counts[:, None])
    totals[~whole] = np.nan
    index = _index(hours * HOUR)
    # Hours that are missing although some of their steps have a value.
    partial = (np.isnan(totals) & np.logical_or.reduceat(~np.isnan(table), starts)).any(axis=1)
    if partial.any():
        row = sheet.rows[rows[starts[partial][0]]]
        sheet.note(
            f"hours that lack some of their steps count as missing: {partial.sum():,}, the first "
            f"at {index[partial][0]:%Y-%m-%d %H:%M} UTC (row {row})."
        )
    return pd.DataFrame(totals, index, values.columns).asfreq("h")


def _without_repeats(
    sheet: Sheet, values: pd.DataFrame, utc: Floats, rows: Ints, stamps: Stamps
) -> tuple[Ints, Floats]:
    """Rows of one time are merged, as long as they contradict each other nowhere."""
    table = values.to_numpy(float)[rows]
    starts = np.flatnonzero(np.diff(utc[rows], prepend=-np.inf))
    if len(starts) == len(rows):
        return rows, table
    low, high = np.fmin.reduceat(table, starts), np.fmax.reduceat(table, starts)
    for group, column in np.argwhere(low < high)[:1]:
        same = np.flatnonzero(utc == utc[rows[starts[group]]])
        given = values.iloc[same, column].dropna()
        first, other = given.index[0], given.index[given != given.iloc[0]][0]
        name, time = str(given.name), pd.Timestamp(utc[first], unit="s")
        # A clock change explains a few repeats, and only of times that were taken as they stand.
        may_be_local = np.isnan(stamps.offset[first]) and len(starts) > MOST * len(rows)
        zone = f"; if the times are local, set {sheet.setting}.time_zone"
        raise sheet.error(
            other,
            name,
            f"{time:%Y-%m-%d %H:%M} UTC is a duplicate of row {sheet.rows[first]}, but has "
            f"{given[other]:g} instead of {given[first]:g}. Keep one row for each time"
            f"{zone if may_be_local and not sheet.reading.time_zone else ''}.",
        )
    sheet.note(f"rows that only repeat an earlier one are left out: {len(rows) - len(starts):,}.")
    return rows[starts], low


def _check_strays(sheet: Sheet, name: str, times: Ints, rows: Ints) -> None:
    """Whole years may be absent, but a few rows far from all others are a typing error."""
    parts = np.split(np.arange(len(times)), np.flatnonzero(np.diff(times) > STRAY_GAP) + 1)
    least = min(parts, key=len)
    if len(parts) > 1 and np.ptp(times[least]) < STRAY_SPAN:
        at = rows[least[0]]
        raise sheet.error(
            at, name, f"{sheet.shown(at, name)} is more than a year from the other times. Mistyped?"
        )
