"""What the solver asks of a problem, and what it answers."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np

from condflex.arrays import Bools, Floats, Ints
from condflex.sets.tape import Tape
from condflex.solve.ridge import Ridge

Constraints = Tape | Ridge
Status = Literal["optimal", "capped", "infeasible", "limit"]

FEASIBLE = 1e-6  # g up to here counts as g <= 0


class Witnesses(NamedTuple):
    """Points of the set, each with the constraint that it was found for."""

    points: Floats
    rows: Ints

    def where(self, chosen: Bools) -> "Witnesses":
        return Witnesses(self.points[chosen], self.rows[chosen])

    def joined(self, other: "Witnesses") -> "Witnesses":
        return Witnesses(np.vstack((self.points, other.points)), np.hstack((self.rows, other.rows)))


class Design(NamedTuple):
    x: Floats
    value: float  # the largest constraint value on the witnesses
    best: bool = False  # proven: no x has a smaller value on them
    settled: bool = False  # the worst points for the x it started from are the worst for this x


class Search(NamedTuple):
    """How a global search for design variables ended: with an x, a proof, or neither."""

    x: Floats | None = None  # it meets the level that was asked for
    impossible: bool = False  # proven: no x does


class Problem(Protocol):
    """Constraints g(x, y) <= 0 for all y in a set, and the ways to choose x."""

    @property
    def relaxation(self) -> "Problem | None":
        """A cheap problem with only the first constraints, whose `improve` is always `best`."""

    def guess(self, point: Floats) -> Floats:
        """Any x to start from."""

    def constraints(self, x: Floats) -> Constraints: ...

    def serve(self, point: Floats) -> Design:
        """An x with g <= 0 at this one point or, if there is none, the x that violates least."""

    def improve(self, witnesses: Witnesses, x: Floats) -> Design:
        """Lower the largest value on the witnesses, starting from x. It may be a local search."""

    def search(self, witnesses: Witnesses, x: Floats, level: float) -> Search:
        """Look globally for an x whose values on the witnesses are all <= level."""


@dataclass(frozen=True)
class Limits:
    tolerance: float
    cap: float  # the largest index of interest
    max_boxes: int = 1_000_000
    max_iterations: int = 400


@dataclass(frozen=True)
class Index:
    status: Status
    delta: float  # g <= tolerance holds on the whole set of this size
    delta_upper: float  # no x keeps g <= 0 on a larger set; inf if none is known
    x: Floats
    witness: Floats  # the worst point found
    values: Floats  # the largest value found for each constraint
    boxes: int = 0
    iterations: int = 0


def allowed_gap(delta_upper: float, ball: bool) -> float:
    """How far below `delta_upper` an index may be and still be called optimal."""
    return max(0.01 * delta_upper, 0.01 if ball else 1e-4)
