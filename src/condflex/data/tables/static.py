"""A table with one row for each bus, line, unit or link: its names, numbers and buses."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from condflex.config.tables import Reading
from condflex.data.sheets import Layout, read_numbers, read_sheet
from condflex.data.sheets.header import is_named
from condflex.data.sheets.limits import check_size
from condflex.data.tables.names import KnownNames
from condflex.data.tables.service import status_columns

SETTING = "data.tables.reading"


@dataclass(frozen=True)
class Columns:
    """What one kind of table holds. Each mapping leads from a column's usual name to a pattern
    for the `key` of the names that it may have."""

    kind: str  # bus, line, unit or link
    plural: str
    buses: Mapping[str, str] = field(default_factory=dict)  # columns that name a bus
    needed: Mapping[str, str] = field(default_factory=dict)  # numbers that every row must have
    optional: Mapping[str, str] = field(default_factory=dict)  # numbers that may be left empty
    texts: Mapping[str, str] = field(default_factory=dict)  # optional text
    unbounded: Collection[str] = ()  # the numbers that may be `inf`

    @property
    def name(self) -> str:
        """The pattern for the column that names the rows."""
        return f"{self.kind}(_name|_id)?|name"

    @property
    def layout(self) -> Layout:
        """Lines and links need no names, since they can be called after their two ends."""
        named = {} if len(self.buses) == 2 else {self.kind: self.name}
        return Layout({**named, **self.buses, **self.needed})


class StaticTable:
    """One such table, read. `values` has the rows that are in service, indexed by name.

    Its columns have their usual names. `known` holds the names of all rows, in service or not.
    `buses` is None for the table of buses itself.
    """

    def __init__(
        self, path: str | Path, columns: Columns, reading: Reading, buses: KnownNames | None = None
    ) -> None:
        self.columns = columns
        self.sheet = sheet = read_sheet(path, columns.layout, reading, SETTING)
        check_size(sheet.path, **{columns.plural: len(sheet)})
        self.headers: dict[str, str] = {}  # from a column's usual name to the one in the file
        self.values = pd.DataFrame(columns=[*columns.buses, *columns.needed])
        self.known = KnownNames([], sheet.path.name, columns.kind)
        if not len(sheet):
            return
        for name, pattern in {**columns.needed, **columns.optional, **columns.texts}.items():
            if header := sheet.find(pattern):
                self.headers[name] = header
        ends = pd.DataFrame({name: self._buses(name, buses) for name in columns.buses if buses})
        names = self._names(ends)
        self.known = KnownNames(names, sheet.path.name, columns.kind)
        kept = self._leave_out_idle_rows(names)
        self.values = self._numbers().set_axis(names[kept])
        for name in ends:
            self.values[name] = ends[name].to_numpy()[kept]
        for name in self.headers.keys() & columns.texts:
            self.values[name] = sheet.texts(self.headers[name])
        self._note_unread_columns()

    def place(self, name: Any, column: str | None) -> str:
        """File, row and column of a value, as the checks in `data/checks.py` ask for them."""
        at = None if name is None else self.values.index.get_loc(name)
        return self.sheet.place(at, self.headers.get(column or "", column))

    def _buses(self, name: str, buses: KnownNames) -> list[str | None]:
        header = self.headers[name] = self.sheet.find(self.columns.buses[name]) or name
        given = self.sheet.texts(header)
        found = [buses.find(bus) for bus in given]
        if None in found:
            at = found.index(None)
            raise self.sheet.error(at, header, buses.unknown(given[at]))
        return found

    def _names(self, ends: pd.DataFrame) -> pd.Index:
        sheet, kind = self.sheet, self.columns.kind
        # An id is a last resort, since many tables have one beside the names.
        choices = [sheet.find(kind), *sheet.matching(f"name|{kind}_name")]
        choices += [] if len(self.columns.buses) == 2 else sheet.matching(self.columns.name)
        if not (header := next(filter(None, choices), None)):
            pairs = ends["bus0"] + "-" + ends["bus1"]
            parallel = pairs.groupby(pairs).cumcount() + 1
            return pd.Index(pairs.where(parallel == 1, pairs + " #" + parallel.astype(str)))
        self.headers[kind] = header
        names = pd.Index(sheet.texts(header), dtype=object)
        sheet.refuse(np.asarray(names == ""), header, "the name is missing.")
        sheet.refuse(names.duplicated(), header, "{} is also the name of an earlier row.")
        return names

    def _leave_out_idle_rows(self, names: pd.Index) -> np.ndarray:
        """Drop the rows that are out of service from the sheet, and return which ones stay."""
        kept = np.ones(len(names), bool)
        for header, idle in status_columns(self.sheet, self.columns.kind).items():
            self.headers[header] = header
            if self.columns.kind == "bus":
                cause = "{} takes a bus out of service. Delete it, with its lines and columns."
                self.sheet.refuse(idle, header, cause)
            if idle.any():
                more = f" and {idle.sum() - 5:,} more" if idle.sum() > 5 else ""
                self.sheet.note(
                    f"{self.columns.plural} that column '{header}' takes out of service are left "
                    f"out: {', '.join(names[idle][:5])}{more}."
                )
            kept &= ~idle
        self.sheet.keep(kept)
        return kept

    def _numbers(self) -> pd.DataFrame:
        columns = self.columns
        wanted = [name for name in (*columns.needed, *columns.optional) if name in self.headers]
        unbounded = [self.headers[name] for name in wanted if name in columns.unbounded]
        headers = [self.headers[name] for name in wanted]
        values = read_numbers(self.sheet, headers, unbounded=unbounded)[headers]
        for name in columns.needed:
            cause = "a number is needed, but there is {}."
            cause += " Write inf if there is no limit." if name in columns.unbounded else ""
            header = self.headers[name]
            self.sheet.refuse(values[header].isna().to_numpy(), header, cause)
        return values.set_axis(wanted, axis=1)

    def _note_unread_columns(self) -> None:
        """A column with a name that is not known may have been meant as a limit or a cost."""
        read = set(self.headers.values())
        if unread := [name for name in self.sheet.columns if name not in read and is_named(name)]:
            more = f" and {len(unread) - 8:,} more" if len(unread) > 8 else ""
            unused = [name for name in self.columns.optional if name not in self.headers]
            hint = f" It could have: {', '.join(unused)}." if unused else ""
            listed = ", ".join(map(repr, unread[:8]))
            self.sheet.note(f"columns that are not read: {listed}{more}.{hint}")
