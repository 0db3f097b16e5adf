"""Read a user's schedules from a table: set points, and optionally reserves and curtailment."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from condflex.arrays import Bools, Floats
from condflex.data.sheets import Layout, Sheet, read_numbers, read_times
from condflex.data.tables.names import KnownNames
from condflex.power.grid import Grid

LAYOUT = Layout({"setpoint_<unit>": "setpoint(_.*)?"}, timed=True)
ROUNDING = 0.01  # MW by which a rounded number in a file may pass a unit's range
TOTALS = ("reserve_up_mw", "reserve_down_mw")  # columns of schedules.csv that name no unit


class Dispatches(NamedTuple):
    """A schedule in each row, with NaN for an empty cell. The reserves may be None."""

    times: pd.DatetimeIndex
    setpoints: Floats
    reserve_up: Floats | None
    reserve_down: Floats | None
    feed_in: Floats


def _unit_names(grid: Grid) -> dict[str, int]:
    """Each unit by its own name, and by its bus's if it is alone there."""
    alone = np.bincount(grid.unit_bus)[grid.unit_bus] == 1
    by_bus = {grid.buses[bus]: unit for unit, bus in enumerate(grid.unit_bus) if alone[unit]}
    return by_bus | {name: unit for unit, name in enumerate(grid.units)}


def _columns(sheet: Sheet, prefix: str, positions: dict[str, int], kind: str) -> dict[int, str]:
    """The columns `<prefix>_<name>`, by the position of what they name."""
    finder, found = KnownNames(positions, "the run", kind), dict[int, str]()
    for column in sheet.columns:
        form = re.fullmatch(rf"{prefix.replace('_', '[_ ]')}[_ ](.+)", column, re.I)
        if form and column not in TOTALS:
            if (name := finder.find(form[1])) is None:
                raise sheet.error(None, column, finder.unknown(form[1]))
            if (first := found.setdefault(positions[name], column)) != column:
                raise sheet.error(None, column, f"this repeats column '{first}'. Keep one.")
    return found


def read_dispatches(sheet: Sheet, grid: Grid, needed: Bools | None = None) -> Dispatches:
    """The table's columns `setpoint_<unit>` and `flow_<link>`, in MW, and if it has them,
    `reserve_up_<unit>`, `reserve_down_<unit>` and `feed_in_<bus>`, a share.

    The rows that are `needed` must be complete. Without it, any row may have gaps.
    """
    units, unit = _unit_names(grid), "bus" if grid.units == grid.buses else "unit"
    links = {name: len(grid.units) + link for link, name in enumerate(grid.links)}
    sources = {grid.buses[bus]: source for source, bus in enumerate(grid.sources)}

    def values(columns: dict[int, str], what: str, low: Floats, high: Floats) -> Floats:
        """A column that is absent stands for the high end of its range."""
        numbers, filled = (
            read_numbers(sheet, list(columns.values())),
            np.tile(high, (len(sheet), 1)),
        )
        for at, column in columns.items():
            filled[:, at] = given = numbers[column].to_numpy()
            slack = ROUNDING if what != "a share" else 0.0
            wrong = ~((low[at] - slack <= given) & (given <= high[at] + slack))
            cause = f"{what} from {low[at]:g} to {high[at]:g} is needed, but there is {{}}."
            sheet.refuse(wrong & (~np.isnan(given) if needed is None else needed), column, cause)
        return np.clip(filled, low, high)

    def reserves(prefix: str) -> Floats | None:
        columns = _columns(sheet, prefix, units, unit)
        offered = np.isin(np.arange(len(grid.rating)), list(columns)) * (grid.rating - grid.minimum)
        return values(columns, "a reserve in MW", 0 * offered, offered) if columns else None

    columns = _columns(sheet, "setpoint", units, unit)
    columns |= _columns(sheet, "flow", links, "link") if links else {}
    for control, name in enumerate([*grid.units, *grid.links]):
        if control not in columns and grid.minimum[control] < grid.rating[control]:
            prefix = "setpoint" if grid.supply[control] else "flow"
            raise sheet.error(None, None, f"no column '{prefix}_{name}'.")
    setpoints = values(columns, "a set point in MW", grid.minimum, grid.rating)
    up, down = reserves("reserve_up"), reserves("reserve_down")
    if (up is None) != (down is None):
        raise sheet.error(
            None, None, "give both reserve_up_<unit> and reserve_down_<unit>, or none."
        )
    whole = np.ones(len(sources))
    feed_in = values(_columns(sheet, "feed_in", sources, "bus"), "a share", 0 * whole, whole)
    times = read_times(sheet)
    if (off := np.asarray(times != times.floor("h"))).any():
        raise sheet.error(int(off.argmax()), None, "the time is not the start of an hour.")
    return Dispatches(times, setpoints, up, down, feed_in)
