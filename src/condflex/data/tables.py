"""The `tables` source: a user's buses, lines and time series."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from condflex.config.tables import Reading, Tables
from condflex.data.checks import Place, check_grid, check_series
from condflex.data.sheets import Layout, Sheet, key, read_hourly, read_numbers, read_sheet
from condflex.data.sheets.header import time_columns
from condflex.data.sheets.limits import check_size
from condflex.data.system import BUS_COLUMNS, LINE_COLUMNS, Origin, make_system
from condflex.errors import CondflexError, suggest

SETTING = "data.tables.reading"
ENDS = ("bus0", "bus1")
BUSES = Layout({"bus": "bus|name|bus_name", **{name: name for name in BUS_COLUMNS}})
LINES = Layout({"bus0": "bus_?0", "bus1": "bus_?1", **{name: name for name in LINE_COLUMNS}})
SERIES = Layout({"load_<bus>": "load(_.*)?"}, timed=True)
COORDINATES = {"x": "x|lon|longitude", "y": "y|lat|latitude"}
PER_BUS = re.compile(r"(cf|load)([_ ])(.+)", re.I)
UNIT = re.compile(r" ?[\[(](mw|-|p\.?u\.?)[\])]$|_mw$", re.I)


class Series(NamedTuple):
    """By UTC hour. `cf` and `load` have a column per bus."""

    cf: pd.DataFrame
    load: pd.DataFrame
    extra: pd.DataFrame


def read_tables(settings: Tables) -> xr.Dataset:
    bus_sheet = read_sheet(settings.buses, BUSES, settings.reading, SETTING)
    buses = _buses(bus_sheet)
    names = BusNames(list(buses.index), bus_sheet.path.name)
    line_sheet = _line_sheet(settings, len(buses))
    lines = _lines(line_sheet, names)
    check_grid(buses, lines, _by_name(bus_sheet, buses), _by_name(line_sheet, lines))
    sheet = read_sheet(settings.timeseries, SERIES, settings.reading, SETTING)
    cf, load, extra = _series(sheet, buses, names)
    origin = Origin(
        "tables",
        settings.description or f"Your tables, with time series from {sheet.path.name}",
        synthetic=settings.synthetic,
        credits=[settings.credit] if settings.credit else [],
        notes=[*bus_sheet.notes, *line_sheet.notes, *sheet.notes],
    )
    return make_system(buses, lines, cf, load, origin, extra)


def read_series(path: str | Path, buses: pd.DataFrame, reading: Reading) -> Series:
    """A time series file alone, for buses as `make_system` takes them."""
    names = BusNames(list(buses.index), "the grid")
    return _series(read_sheet(path, SERIES, reading, SETTING), buses, names)


class BusNames:
    """Finds the bus that a name means: as spelt, or else if only case and spacing differ."""

    def __init__(self, names: list[str], source: str) -> None:
        self.source, self.exact = source, set(names)
        self.loose: dict[str, str | None] = {}
        for name in names:
            self.loose[self._loosely(name)] = None if self._loosely(name) in self.loose else name

    @staticmethod
    def _loosely(name: str) -> str:
        return re.sub(r"(?<=\w)[ _-]+(?=\w)", " ", name.casefold().strip())

    def find(self, name: str) -> str | None:
        return name if name in self.exact else self.loose.get(self._loosely(name))

    def unknown(self, name: str) -> str:
        hint = suggest(name, self.exact)
        return f"unknown bus '{name}', which is not in {self.source}. {hint[:200]}"


def _by_name(sheet: Sheet, table: pd.DataFrame) -> Place:
    rows = {name: at for at, name in enumerate(table.index)}
    return lambda name, column: sheet.place(rows.get(name), column)


def _names(sheet: Sheet, column: str) -> pd.Index:
    names = pd.Index(sheet.texts(column), dtype=object)
    sheet.refuse(np.asarray(names == ""), column, "the name is missing.")
    sheet.refuse(names.duplicated(), column, "{} is also the name of an earlier row.")
    return names


def _quantities(sheet: Sheet, needed: Sequence[str], optional: dict[str, str]) -> pd.DataFrame:
    """Under their usual names. `optional` ones map to a pattern and may have empty cells."""
    patterns = {name: name for name in needed} | optional
    usual = {found: name for name, pattern in patterns.items() if (found := sheet.find(pattern))}
    values = read_numbers(sheet, list(usual))
    for column in list(usual)[: len(needed)]:
        cause = "a number is needed, but there is {}."
        sheet.refuse(values[column].isna().to_numpy(), column, cause)
    return values.rename(columns=usual)


def _buses(sheet: Sheet) -> pd.DataFrame:
    if not len(sheet):
        raise sheet.error(None, None, "there are no buses.")
    check_size(sheet.path, buses=len(sheet))
    buses = _quantities(sheet, BUS_COLUMNS, COORDINATES)
    column = sheet.find("bus") or sheet.matching(BUSES.needs["bus"])[0]
    return buses.set_axis(_names(sheet, column))


def _line_sheet(settings: Tables, buses: int) -> Sheet:
    if settings.lines and (buses > 1 or Path(settings.lines).expanduser().exists()):
        return read_sheet(settings.lines, LINES, settings.reading, SETTING)
    if buses > 1:
        raise CondflexError(
            f"data.tables.lines: {settings.buses} has {buses} buses, so set a file."
        )
    return Sheet(Path(), settings.reading, SETTING)


def _lines(sheet: Sheet, buses: BusNames) -> pd.DataFrame:
    """Without a column of names, lines are called after their ends."""
    if not len(sheet):
        return pd.DataFrame(columns=[*ENDS, *LINE_COLUMNS])
    check_size(sheet.path, lines=len(sheet))
    lines = _quantities(sheet, LINE_COLUMNS, {})
    for end in ENDS:
        column = sheet.find(LINES.needs[end]) or end
        given = sheet.texts(column)
        lines[end] = found = [buses.find(name) for name in given]
        if None in found:
            raise sheet.error(found.index(None), column, buses.unknown(given[found.index(None)]))
    if named := sheet.find("line") or sheet.find("name|line_name"):
        return lines.set_axis(_names(sheet, named))
    ends = lines["bus0"] + "-" + lines["bus1"]
    parallel = ends.groupby(ends).cumcount()
    return lines.set_axis(ends.where(parallel == 0, ends + " #" + (parallel + 1).astype(str)))


def _bus_columns(sheet: Sheet, buses: pd.DataFrame, names: BusNames) -> dict[str, dict[str, str]]:
    """For `cf` and `load`, the column of each bus that has one."""
    found: dict[str, dict[str, str]] = {"cf": {}, "load": {}}
    for column in sheet.columns:
        if form := PER_BUS.fullmatch(column):
            bus = names.find(form[3]) or names.find(UNIT.sub("", form[3]))
            if bus is None and form[2] == "_":
                advice = "A context column needs a name that starts with neither cf_ nor load_."
                raise sheet.error(None, column, f"{names.unknown(form[3])} {advice}")
            if bus and (other := found[form[1].lower()].setdefault(bus, column)) != column:
                raise sheet.error(None, column, f"this repeats column '{other}'. Keep one.")
    for bus, renewable in buses["renewable_mw"].items():
        for kind, needed in (("cf", renewable > 0), ("load", True)):
            if bus in found[kind] or not needed:
                continue
            if len(buses) > 1 or not (plain := sheet.find(f"{kind}(_mw)?")):
                advice = "It has renewables." if kind == "cf" else "Fill it with 0 if it has none."
                raise sheet.error(None, None, f"no column '{kind}_{bus}' for bus '{bus}'. {advice}")
            found[kind][bus] = plain
    return found


def _series(sheet: Sheet, buses: pd.DataFrame, names: BusNames) -> Series:
    if not len(sheet):
        raise sheet.error(None, None, "there are no rows of data.")
    columns = _bus_columns(sheet, buses, names)
    cf = {column: bus for bus, column in columns["cf"].items() if buses["renewable_mw"][bus] > 0}
    load = {column: bus for bus, column in columns["load"].items()}
    taken = {*columns["cf"].values(), *load, *time_columns(sheet)}
    further = [name for name in sheet.columns if name not in taken and _is_named(name)]
    values = read_numbers(sheet, [*cf, *load], further)
    check_series(values[list(cf)], values[list(load)], sheet.place)
    if beyond := int(((values[list(cf)] > 1) | (values[list(cf)] < 0)).to_numpy().sum()):
        sheet.note(f"capacity factors a little outside 0 to 1 are kept as they are: {beyond:,}.")
    hourly = read_hourly(sheet, values)
    gaps = hourly[[*cf, *load]].isna().any(axis=1)
    if gaps.any():
        sheet.note(
            f"{gaps.sum():,} of {len(gaps):,} hours lack a value, the first at "
            f"{gaps.idxmax():%Y-%m-%d %H:%M} UTC. They are not filled."
        )
    return Series(
        hourly[list(cf)].rename(columns=cf).reindex(columns=buses.index, fill_value=0.0),
        hourly[list(load)].rename(columns=load),
        hourly.drop(columns=[*cf, *load]).dropna(axis=1, how="all"),
    )


def _is_named(column: str) -> bool:
    """Not the row numbers that pandas and R write in front."""
    return not re.fullmatch(r"#\d+", column) and not re.fullmatch(r"unnamed_\d+", key(column))
