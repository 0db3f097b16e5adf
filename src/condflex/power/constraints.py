"""The limits that a schedule must keep, as one table.

Row by row, a constraint's value is what it measures less its limit, in MW, so it holds at 0 and
below. A line has a row for each direction, with all lines in service and after each outage.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from condflex.arrays import Bools, Floats, Ints
from condflex.power.grid import Grid

NONE = -1  # in the columns `line` and `outage`


class Kind(IntEnum):
    """What a constraint limits."""

    SHORTFALL = 0  # the net load is more than the units can rise to
    SURPLUS = 1  # it is less than they can fall to
    LINE = 2  # a line is overloaded
    OUTAGE = 3  # a line is overloaded after the loss of another
    # No rows have these kinds. They only say what limits a result.
    BALANCE = 4  # shortfall and surplus together
    CAP = 5  # no constraint, but the largest set of interest
    NOTHING = 6


NAMES = {
    Kind.SHORTFALL: "balance:shortfall",
    Kind.SURPLUS: "balance:surplus",
    Kind.LINE: "line:{line}",
    Kind.OUTAGE: "line:{line}|outage:{outage}",
    Kind.BALANCE: "balance",
    Kind.CAP: "cap",
    Kind.NOTHING: "",
}


class Limit(NamedTuple):
    """A constraint, as results name it."""

    kind: Kind
    line: str = ""
    outage: str = ""

    @property
    def name(self) -> str:
        return NAMES[self.kind].format(line=self.line, outage=self.outage)


@dataclass(frozen=True)
class ConstraintTable:
    """Some or all constraints of a grid. The two rows of the balance, if any, come first."""

    grid: Grid
    kind: Ints
    line: Ints  # the line that is limited
    outage: Ints  # the position in `grid.outages` of the line that is lost
    direction: Floats  # 1 from bus0 to bus1, -1 back, 0 for the balance
    limit: Floats

    @classmethod
    def of_lines(
        cls, grid: Grid, line: Ints, outage: Ints, direction: Floats, rating_share: Floats | None
    ) -> "ConstraintTable":
        """The balance and these flows. `rating_share` scales each line's ratings."""
        intact = outage == NONE
        limit = np.where(intact, grid.capacity[line], grid.emergency[line])
        kind = np.where(intact, Kind.LINE, Kind.OUTAGE)
        return cls(
            grid,
            kind=np.concatenate(([Kind.SHORTFALL, Kind.SURPLUS], kind)),
            line=np.concatenate(([NONE, NONE], line)),
            outage=np.concatenate(([NONE, NONE], outage)),
            direction=np.concatenate(([0.0, 0.0], direction)),
            limit=np.concatenate(([0.0, 0.0], limit)),
        ).derated(rating_share)

    def derated(self, rating_share: Floats | None) -> "ConstraintTable":
        if rating_share is None:
            return self
        return replace(self, limit=self.limit * rating_share[self.line])

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, rows: Bools | Ints | slice) -> "ConstraintTable":
        which = self.kind[rows], self.line[rows], self.outage[rows]
        return ConstraintTable(self.grid, *which, self.direction[rows], self.limit[rows])

    def joined(self, other: "ConstraintTable") -> "ConstraintTable":
        names = "kind", "line", "outage", "direction", "limit"
        columns = {name: np.append(getattr(self, name), getattr(other, name)) for name in names}
        return ConstraintTable(self.grid, **columns)

    @cached_property
    def keys(self) -> Ints:
        """For each row of a line, a number that is the same in every table of the grid."""
        return ((self.outage - NONE) * len(self.grid.lines) + self.line) * 2 + (self.direction < 0)

    @cached_property
    def on_line(self) -> Bools:
        """Which rows limit a flow."""
        return np.asarray(self.line != NONE)

    @cached_property
    def imbalance(self) -> Floats:
        """How each row rises with the net load: 1 for shortfall, -1 for surplus, else 0."""
        return np.asarray((self.kind == Kind.SHORTFALL) * 1.0 - (self.kind == Kind.SURPLUS))

    @cached_property
    def factors(self) -> Floats:
        """(rows, controls): each row's flow for each MW of a set point."""
        return self.flows(self.grid.control_flows)

    def flows(self, intact: Floats) -> Floats:
        """From flows on the intact grid, (lines, ...), to the flow of each row, (rows, ...)."""
        if not len(intact):
            return np.zeros((len(self), *intact.shape[1:]))
        by_row = (slice(None), *[None] * (intact.ndim - 1))
        flows = intact[self.line]
        if len(rows := np.flatnonzero(self.outage != NONE)):
            outages, lost = self.grid.outages, self.outage[rows]
            taken_over = outages.factors[self.line[rows], lost]
            flows[rows] += taken_over[by_row] * intact[outages.lines[lost]]
        flows *= self.direction[by_row]
        return flows

    def describe(self, row: int) -> Limit:
        kind, lines = Kind(self.kind[row]), self.grid.lines
        line = lines[self.line[row]] if self.on_line[row] else ""
        lost = lines[self.grid.outages.lines[self.outage[row]]] if kind == Kind.OUTAGE else ""
        return Limit(kind, line, lost)


def count_constraints(grid: Grid) -> int:
    """At most how many rows `all_constraints` has, without making them."""
    return 2 + 2 * len(grid.lines) * (1 + len(grid.outages.lines))


@lru_cache(4)
def all_constraints(grid: Grid) -> ConstraintTable:
    """Every row. With outages on a large grid there are millions; `screening` makes just a few."""
    outages = np.arange(NONE, len(grid.outages.lines))
    every = np.meshgrid(outages, [1.0, -1.0], np.arange(len(grid.lines)), indexing="ij")
    outage, direction, line = (column.ravel() for column in every)
    table = ConstraintTable.of_lines(grid, line, outage, direction.astype(float), None)
    lost = np.append(grid.outages.lines, NONE)[table.outage]
    return table[np.isfinite(table.limit) & ~(table.on_line & (table.line == lost))]
