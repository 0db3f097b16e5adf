"""Gather and check the dispatch for `schedule.objective: given`, before any hour is solved."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.config.study import Operation
from condflex.config.tables import Reading
from condflex.data.sheets import read_sheet
from condflex.data.system import hourly_values, read_system
from condflex.data.tables import SETTING
from condflex.errors import CondflexError
from condflex.files import write_dataset
from condflex.power.dispatch_table import LAYOUT, ROUNDING, Dispatches, read_dispatches
from condflex.power.grid import Grid
from condflex.power.hour import Timetable

logger = logging.getLogger(__name__)


def _from_table(path: Path, reading: Reading, grid: Grid) -> Dispatches:
    sheet = read_sheet(path, LAYOUT, reading, SETTING)
    given = read_dispatches(sheet, grid)
    if (again := given.times.duplicated()).any():
        cause = "this hour has a dispatch already. Keep one row for each hour."
        raise sheet.error(int(again.argmax()), None, cause)
    if given.reserve_up is not None:
        sheet.note("the reserves are not used here; `condflex verify` proves a table with its own.")
    return given


def _from_system(system: xr.Dataset, grid: Grid) -> Dispatches:
    if "given_mw" not in system:
        raise CondflexError(
            "schedule.objective: given needs a dispatch, and the data hold none. Name a table in "
            "schedule.setpoints, or read a solved PyPSA network."
        )
    setpoints = np.hstack([hourly_values(system, name) for name in ("given_mw", "given_flow_mw")])
    feed_in = hourly_values(system, "given_feed_in")[:, grid.sources]
    return Dispatches(system.indexes["time"], setpoints, None, None, feed_in)


def _check_ranges(setpoints: pd.DataFrame, timetable: Timetable, grid: Grid, origin: str) -> None:
    lowest = grid.minimum if timetable.lowest is None else timetable.lowest
    highest = grid.rating if timetable.highest is None else timetable.highest
    given, lowest, highest = np.broadcast_arrays(setpoints.to_numpy(), lowest, highest)
    outside = (given < lowest - ROUNDING) | (given > highest + ROUNDING)
    for at in map(tuple, np.argwhere(outside)[:1]):
        raise CondflexError(
            f"{origin}: at {setpoints.index[at[0]]:%Y-%m-%d %H:%M} UTC, "
            f"'{[*grid.units, *grid.links][at[1]]}' is set to {given[at]:g} MW, but can only run "
            f"from {lowest[at]:g} to {highest[at]:g} MW in that hour."
        )


def write_dispatch(
    system_path: Path,
    table: Path | None,
    reading: Reading,
    operation: Operation,
    times: pd.DatetimeIndex,
    path: Path,
) -> None:
    """Store the dispatch of the test hours `times`, from `table` or else from the system."""
    system = read_system(system_path, times)
    grid = Grid.of(system, operation.model_copy(update={"outages": "none"}))
    given = _from_table(table, reading, grid) if table else _from_system(system, grid)
    setpoints, feed_in = (
        pd.DataFrame(values, given.times).reindex(times)
        for values in (given.setpoints, given.feed_in)
    )
    place = str(table or "The network's dispatch")
    _check_ranges(setpoints, Timetable(system, grid, times), grid, place)
    complete = int((setpoints.notna().all(axis=1) & feed_in.notna().all(axis=1)).sum())
    if not complete:
        raise CondflexError(
            f"{place}: there is no complete dispatch for any test hour "
            f"({times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d})."
        )
    if complete < len(times):
        message = "%s: %d of %d test hours have a dispatch; the others will be `skipped`."
        logger.warning(message, place, complete, len(times))
    stored = {
        "setpoints": (("time", "control"), setpoints.to_numpy()),
        "feed_in": (("time", "source"), feed_in.to_numpy()),
    }
    write_dataset(xr.Dataset(stored, {"time": times}), path, "dispatch")
