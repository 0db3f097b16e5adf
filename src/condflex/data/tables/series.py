"""A table of time series: capacity factors and load by bus, and further columns."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from condflex.config.tables import Reading
from condflex.data.checks import check_series
from condflex.data.sheets import Layout, Sheet, key, read_hourly, read_numbers, read_sheet
from condflex.data.sheets.header import is_named, time_columns
from condflex.data.sheets.measures import in_mw, without_measure
from condflex.data.tables.hourly import HourlyColumns
from condflex.data.tables.names import BusNames, KnownNames
from condflex.data.tables.static import SETTING

SERIES = Layout({"load_<bus>": "load(_.*)?"}, timed=True)
PER_BUS = re.compile(r"(cf|load)([_ ])(.+)", re.I)


class Series(NamedTuple):
    """By UTC hour. `cf` and `load` (in MW) have a column per bus; `extra` has all others."""

    cf: pd.DataFrame
    load: pd.DataFrame
    extra: pd.DataFrame


class BusColumns(NamedTuple):
    """For each bus that has one, the name of its column."""

    cf: dict[str, str]
    load: dict[str, str]


def read_series(path: str | Path, buses: pd.DataFrame, reading: Reading) -> Series:
    """A time series file alone, for buses as `make_system` takes them."""
    sheet = open_series(path, reading)
    columns = bus_columns(sheet, buses, BusNames(buses.index, "the grid"))
    cf, load, extra = read_columns(sheet, buses, columns)
    return Series(cf, load, extra.dropna(axis=1, how="all"))


def open_series(
    path: str | Path, reading: Reading, layout: Layout = SERIES, setting: str = SETTING
) -> Sheet:
    sheet = read_sheet(path, layout, reading, setting)
    if not len(sheet):
        raise sheet.error(None, None, "there are no rows of data.")
    return sheet


def plain_column(sheet: Sheet, kind: str) -> str | None:
    """The column called just `cf` or `load`, with or without a unit of measure."""
    found = [column for column in sheet.columns if key(without_measure(column)) == kind]
    if len(found) > 1:
        raise sheet.error(None, found[1], f"this repeats column '{found[0]}'. Keep one.")
    return found[0] if found else None


def bus_columns(
    sheet: Sheet, buses: pd.DataFrame, names: KnownNames, unloaded: Collection[str] = ()
) -> BusColumns:
    """Each bus needs a `cf_` column if it has renewables, and a `load_` one unless `unloaded`."""
    found: dict[str, dict[str, str]] = {"cf": {}, "load": {}}
    for column in sheet.columns:
        if form := PER_BUS.fullmatch(column):
            bus = names.find(form[3]) or names.find(without_measure(form[3]))
            if bus is None and form[2] == "_" and key(without_measure(column)) not in found:
                advice = "A context column needs a name that starts with neither cf_ nor load_."
                raise sheet.error(None, column, f"{names.unknown(form[3])} {advice}")
            if bus and (other := found[form[1].lower()].setdefault(bus, column)) != column:
                raise sheet.error(None, column, f"this repeats column '{other}'. Keep one.")
    for bus, renewable in buses["renewable_mw"].items():
        for kind, needed in (("cf", renewable > 0), ("load", bus not in unloaded)):
            if bus in found[kind] or not needed:
                continue
            if len(buses) > 1 or not (plain := plain_column(sheet, kind)):
                advice = "It has renewables." if kind == "cf" else "Fill it with 0 if it has none."
                raise sheet.error(None, None, f"no column '{kind}_{bus}' for bus '{bus}'. {advice}")
            found[kind][bus] = plain
    return BusColumns(**found)


def read_columns(
    sheet: Sheet, buses: pd.DataFrame, columns: BusColumns, hourly: HourlyColumns | None = None
) -> Series:
    """Check the numbers and put them on whole hours. The `hourly` columns go to `extra`.

    `load` has only the buses that have a column.
    """
    cf = {column: bus for bus, column in columns.cf.items() if buses["renewable_mw"][bus] > 0}
    load = {column: bus for bus, column in columns.load.items()}
    needed = [*cf, *load, *(hourly.columns() if hourly else ())]
    taken = {*columns.cf.values(), *needed, *time_columns(sheet)}
    further = [name for name in sheet.columns if name not in taken and is_named(name)]
    values = read_numbers(sheet, needed, further)
    energies = in_mw(sheet, values, load | (hourly.columns("_mw") if hourly else {}))
    check_series(values[list(cf)], values[list(load)], sheet.place)
    if hourly:
        hourly.check(values)
    if beyond := int(((values[list(cf)] > 1) | (values[list(cf)] < 0)).to_numpy().sum()):
        sheet.note(f"capacity factors a little outside 0 to 1 are kept as they are: {beyond:,}.")
    hours = read_hourly(sheet, values, energy=energies)
    gaps = hours[needed].isna().any(axis=1)
    if hours[list(cf)].iloc[-1].isna().all():  # as in a history, whose last hour is yet to come
        gaps = gaps.iloc[:-1]
    if gaps.any():
        sheet.note(
            f"{gaps.sum():,} of {len(gaps):,} hours lack a value, the first at "
            f"{gaps.idxmax():%Y-%m-%d %H:%M} UTC. They are not filled."
        )
    return Series(
        hours[list(cf)].rename(columns=cf).reindex(columns=buses.index, fill_value=0.0),
        hours[list(load)].rename(columns=load),
        hours.drop(columns=[*cf, *load]),
    )
