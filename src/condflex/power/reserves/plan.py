"""A solution of the linear program, and the witnesses that the program is stated on."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from condflex.arrays import Bools, Floats, Ints
from condflex.power.constraints import ConstraintTable
from condflex.power.grid import Grid
from condflex.power.response import Movement, Schedule


def fallback_shares(grid: Grid) -> Floats:
    """Who takes an imbalance that no reserve is held for, so that the flows stay defined."""
    return np.asarray(grid.rating * grid.supply / (grid.rating @ grid.supply))


def movement_of(grid: Grid, setpoints: Floats, up: Floats, down: Floats) -> Movement:
    """How units move: from their set points, in proportion to their reserves."""
    rising, falling = (
        reserve / reserve.sum() if reserve.any() else fallback_shares(grid)
        for reserve in (up, down)
    )
    total = float(setpoints @ grid.supply)
    base, kinks = setpoints - falling * total, (rising - falling)[None]
    return Movement(base, falling, np.array([total]), kinks, total - down.sum(), total + up.sum())


@dataclass(frozen=True)
class ReservePlan:
    """A schedule, and what it lacks. Power is in MW.

    Where the units cannot balance the set, the program makes up the lack by the fallback shares.
    The `whole` values include that, so they may lie outside a unit's range.
    """

    schedule: Schedule
    whole_setpoints: Floats
    whole_up: Floats
    whole_down: Floats
    scale: Floats  # the factor on each uncertain value: the feed-in shares, then 1 for any loads
    overload: float  # the largest at the witnesses
    unbalanced: float  # the larger of shortfall and surplus there
    objective: float

    @property
    def excess(self) -> float:
        return self.overload + self.unbalanced


class Cuts(NamedTuple):
    """Line constraints, each with the point of the set at which the program enforces it."""

    table: ConstraintTable
    points: Floats

    def where(self, chosen: Bools | Ints) -> "Cuts":
        return Cuts(self.table[chosen], self.points[chosen])

    def joined(self, other: "Cuts") -> "Cuts":
        return Cuts(self.table.joined(other.table), np.vstack([self.points, other.points]))
