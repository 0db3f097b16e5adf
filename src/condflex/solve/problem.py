"""What the solver in `index` asks of a problem, and what it answers.

Throughout, x are the design variables (a grid's set points), y is a point of the uncertainty set,
and a constraint holds where its value g(x, y) is at most 0.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np

from condflex.arrays import Bools, Floats, Ints
from condflex.solve.ridge import Ridge

Status = Literal["optimal", "capped", "infeasible", "limit"]

FEASIBLE = 1e-6  # g up to here counts as g <= 0
RELATIVE_GAP = 0.01  # between the bounds of an `optimal` index, as a share of the upper one
BALL_GAP, CUBE_GAP = 0.01, 1e-4  # or in units of the index, where that is more


class Witnesses(NamedTuple):
    """Points of the set, each with the constraint that it was found for."""

    points: Floats  # (witnesses, length of y)
    rows: Ints  # (witnesses,): the position of each one's constraint

    def where(self, chosen: Bools) -> "Witnesses":
        return Witnesses(self.points[chosen], self.rows[chosen])

    def joined(self, other: "Witnesses") -> "Witnesses":
        return Witnesses(np.vstack((self.points, other.points)), np.hstack((self.rows, other.rows)))


class Design(NamedTuple):
    """Design variables, and how well they do on the witnesses."""

    x: Floats
    value: float  # the largest constraint value on the witnesses
    best: bool = False  # proven: no x has a smaller value on them
    settled: bool = False  # the worst points for the x it started from are the worst for this x


class Search(NamedTuple):
    """How a global search for design variables ended: with an x, a proof, or neither."""

    x: Floats | None = None  # it meets the level that was asked for
    impossible: bool = False  # proven: no x does


class Relaxation(Protocol):
    """A part of a problem's constraints, for which the best x has a closed form."""

    @property
    def terms(self) -> Ridge:
        """What these constraints need to know of y. It does not depend on x."""

    def least_value(self, largest: list[float]) -> float:
        """The least that any x can make of them, if `terms` reach these values on the set."""

    def best_x(self, largest: list[float]) -> Floats:
        """The x that attains it."""


class Problem(Protocol):
    """Constraints g(x, y) <= 0 for all y in a set, and the ways to choose x."""

    @property
    def relaxation(self) -> Relaxation | None:
        """It gives a first upper bound, which is often the optimum."""

    def guess(self, point: Floats) -> Floats:
        """Any x to start from."""

    def constraints(self, x: Floats) -> Ridge:
        """g(x, .) as a function of y alone."""

    def serve(self, point: Floats) -> Design:
        """An x with g <= 0 at this one point or, if there is none, the x that violates least."""

    def improve(self, witnesses: Witnesses, x: Floats) -> Design:
        """Lower the largest value on the witnesses, starting from x. It may be a local search."""

    def search(self, witnesses: Witnesses, x: Floats, level: float) -> Search:
        """Look globally for an x whose values on the witnesses are all <= level."""


@dataclass(frozen=True)
class Limits:
    """When a solve ends. Work is counted in steps, so a machine's load changes no result."""

    tolerance: float  # how far g may exceed 0 in the proven set, in the units of g
    cap: float  # the largest index of interest
    max_boxes: int = 1_000_000  # bounded by branch and bound
    max_iterations: int = 400  # choices of x


@dataclass(frozen=True)
class Index:
    """The flexibility index of one context, between two proven bounds."""

    status: Status
    delta: float  # g <= tolerance holds on the whole set of this size
    delta_upper: float  # no x keeps g <= 0 on a larger set; inf if none is known
    x: Floats  # the design variables for which `delta` is proven
    witness: Floats  # the worst point found, at the edge of the set or just beyond
    values: Floats  # the largest value found for each constraint
    boxes: int = 0  # the work done, counted as in `Limits`
    iterations: int = 0


def allowed_gap(delta_upper: float, ball: bool) -> float:
    """How far below `delta_upper` an index may be and still be called optimal."""
    return max(RELATIVE_GAP * delta_upper, BALL_GAP if ball else CUBE_GAP)
