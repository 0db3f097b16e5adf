"""What must hold for a grid and its time series, whichever source they come from."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from condflex.config.study import MAX_BUSES, Days, first_and_last_hour
from condflex.data.system import (
    BUS_COLUMNS,
    LINE_COLUMNS,
    LINK_COLUMNS,
    OPTIONAL_LINE_COLUMNS,
    UNIT_COLUMNS,
)
from condflex.errors import CondflexError, suggest

# From a row's label and a column's name to the words that start a message. Either may be None.
Place = Callable[[Any, str | None], str]

MAX_CF = 1.2  # capacities lag behind new plant, so measured factors can pass 1 a little
MIN_CF = -0.05  # idle plant draws some power
LEAST_COVER = 0.5  # of a period's hours
GAP_CODES = (-999, -9999, -99999)


def within(source: str, row: str) -> Place:
    """Places in a table that has no file rows, such as `network.nc, line 'a', column 'b'`."""

    def place(label: Any, column: str | None) -> str:
        where = source if label is None else f"{source}, {row} '{label}'"
        return f"{where}, column '{column}'" if column else where

    return place


def refuse_any(values: pd.Series, bad: pd.Series, place: Place, cause: str) -> None:
    """Refuse the first of `values` that is `bad`; `{}` in `cause` stands for it."""
    if bad.any():
        at, count = int(np.argmax(bad.to_numpy())), int(bad.sum())
        others = f" ({count:,} rows are like this.)" if count > 1 else ""
        where = place(values.index[at], str(values.name))
        raise CondflexError(f"{where}: {cause.format(values.iloc[at])}{others}")


def check_grid(buses: pd.DataFrame, lines: pd.DataFrame, at_bus: Place, at_line: Place) -> None:
    """Refuse a grid, as `make_system` takes it, that has no power flow or nothing to study."""
    for column in BUS_COLUMNS:
        mw = buses[column]
        refuse_any(mw, ~(np.isfinite(mw) & (mw >= 0)), at_bus, "{:g} is not 0 MW or more.")
        if not mw.any():
            lack = "nothing is uncertain" if column == "renewable_mw" else "there are no set points"
            raise CondflexError(f"{at_bus(None, column)}: no bus has any, so {lack}.")
    if len(buses) > MAX_BUSES:
        raise CondflexError(
            f"{at_bus(None, None)}: {len(buses):,} buses are more than the {MAX_BUSES:,} that "
            "condflex takes. Cluster the grid first."
        )
    _check_ends(lines, buses.index, at_line, "line")
    _check_lines(lines, at_line)
    _check_connected(buses, lines, at_bus)


def _check_known_buses(ends: pd.Series, buses: pd.Index, place: Place) -> None:
    for label, bus in ends[~ends.isin(buses)].items():
        hint = suggest(bus, buses[:50])
        raise CondflexError(f"{place(label, str(ends.name))}: unknown bus '{bus}'. {hint}")


def _check_ends(branches: pd.DataFrame, buses: pd.Index, place: Place, kind: str) -> None:
    for column in ("bus0", "bus1"):
        _check_known_buses(branches[column], buses, place)
    loop = branches["bus0"] == branches["bus1"]
    refuse_any(branches["bus1"], loop, place, f"the {kind} starts and ends at bus '{{}}'.")


def _check_lines(lines: pd.DataFrame, place: Place) -> None:
    """A rating may be infinite, and an admittance negative, as a series capacitor's is."""
    advice = "Leave out a line that is not in service."
    numbers = lines.reindex(columns=[*LINE_COLUMNS, *OPTIONAL_LINE_COLUMNS]).astype(float)
    rating, admittance, emergency, shift = (numbers[name] for name in numbers)
    refuse_any(rating, ~(rating > 0), place, f"must be above zero, but is {{:g}}. {advice}")
    unusable = ~np.isfinite(admittance) | (admittance == 0)
    cause = f"must be finite and not zero, but is {{:g}}. {advice}"
    refuse_any(admittance, unusable, place, cause)
    refuse_any(emergency, emergency <= 0, place, "must be above zero, but is {:g}.")
    refuse_any(shift, shift.abs() > np.pi, place, "{:g} is no angle in radians. Is it in degrees?")


def check_units(units: pd.DataFrame, buses: pd.Index, place: Place) -> None:
    """Refuse `units`, as `make_system` takes them, that cannot be scheduled."""
    _check_known_buses(units["bus"], buses, place)
    numbers = units.reindex(columns=list(UNIT_COLUMNS)).astype(float)
    rating, minimum, reach, cost = (numbers[name] for name in numbers)
    refuse_any(rating, ~(np.isfinite(rating) & (rating >= 0)), place, "{:g} is not 0 MW or more.")
    if not rating.any():
        raise CondflexError(f"{place(None, 'rating_mw')}: no unit has any, so nothing can be set.")
    for values in (minimum, cost):
        refuse_any(values, np.isinf(values), place, "{} is not a finite number.")
    refuse_any(minimum, minimum > rating, place, "{:g} MW is above the unit's rating.")
    refuse_any(reach, reach < 0, place, "{:g} is not 0 MW or more.")
    if cost.notna().any():
        cause = "other units have a cost, but this one has none. Write 0 if it runs for free."
        refuse_any(cost, cost.isna(), place, cause)


def check_links(links: pd.DataFrame, buses: pd.Index, place: Place) -> None:
    """Refuse `links`, as `make_system` takes them, without two ends and a range of flows."""
    _check_ends(links, buses, place, "link")
    lowest, highest = (links[name].astype(float) for name in LINK_COLUMNS)
    for values in (lowest, highest):
        refuse_any(values, ~np.isfinite(values), place, "{} is not a finite number.")
    refuse_any(lowest, lowest > highest, place, "{:g} MW is above the link's highest flow.")


def areas(buses: pd.Index, lines: pd.DataFrame) -> pd.Series:
    """For each bus, the number of the part of the grid that `lines` connect it to."""
    ends = tuple(buses.get_indexer(lines[column]) for column in ("bus0", "bus1"))
    graph = coo_array((np.ones(len(lines)), ends), shape=(len(buses), len(buses)))
    return pd.Series(connected_components(graph, directed=False)[1], buses)


def _check_connected(buses: pd.DataFrame, lines: pd.DataFrame, at_bus: Place) -> None:
    part = areas(buses.index, lines).to_numpy()
    if (count := part.max() + 1) > 1:
        main = part == np.bincount(part).argmax()
        apart = buses.index[~main]
        raise CondflexError(
            f"{at_bus(apart[0], 'bus')}: the grid is split into {count} parts; no lines lead from "
            f"bus '{apart[0]}' to bus '{buses.index[main][0]}'. Add the lines, or study one part."
        )


def check_series(cf: pd.DataFrame, load: pd.DataFrame, place: Place) -> None:
    """Refuse impossible capacity factors and loads. NaN, a missing hour, passes."""
    for _, values in [*cf.items(), *load.items()]:
        if values.isna().all():
            raise CondflexError(f"{place(None, str(values.name))}: there is no value at all.")
        refuse_any(values, np.isinf(values), place, "{} is not a finite number.")
        cause = "{:g} looks like a code for a gap. Leave a missing value empty."
        refuse_any(values, values.isin(GAP_CODES), place, cause)
    for _, values in cf.items():
        fix = "Is it in per cent? Divide by 100." if values.max() <= 150 else "Is it MW?"
        cause = "{:g} is not a capacity factor, which lies between 0 and 1."
        refuse_any(values, values > MAX_CF, place, f"{cause} {fix}")
        refuse_any(values, values < MIN_CF, place, f"{cause} Leave a missing value empty.")


def check_cover(values: pd.Series, period: Days, source: str, what: str) -> None:
    """Refuse an hourly series that misses most of a period."""
    known = values.dropna().index
    hours = pd.date_range(*first_and_last_hour(period), freq="h")
    covered = int(hours.isin(known).sum())
    if covered < LEAST_COVER * len(hours):
        has = f" Values run from {known[0]:%Y-%m-%d} to {known[-1]:%Y-%m-%d}." if len(known) else ""
        raise CondflexError(
            f"{source}: the period {period[0]} to {period[1]} needs {what}, but only {covered:,} "
            f"of its {len(hours):,} hours have a value.{has} Change the period or the data."
        )
