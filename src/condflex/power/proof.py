"""Test a schedule on a whole set: find its worst cases, and prove that there are no worse."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.power.constraints import ConstraintTable, Limit, count_constraints
from condflex.power.hour import Hour
from condflex.power.response import Exposure
from condflex.power.screening import Envelope, Range, Screened, Spread, screen
from condflex.sets.shapes import Box, Ellipsoid, Image, Shape
from condflex.solve.adversary import Worst, adversary_for
from condflex.solve.ridge import Ridge

ENTRIES = 200_000  # rows times dimensions that are worked on at once
FEW_ROWS = 64  # a flow is proven on this many constraints without screening them first
ENVELOPE_MARGIN = 0.05  # of its width: how far the box round a flow's set clears the points found
ENVELOPE_FLOOR = 1e-6  # and by this much where it has no width
ENVELOPE_TRIES = 3


class Verdict(Enum):
    """How an attempt to prove a schedule on a set ended."""

    PROVEN = auto()
    VIOLATED = auto()
    UNDECIDED = auto()  # the work limit was reached


class WorstCase(NamedTuple):
    """The constraint that comes out worst, and the uncertain values at which it does."""

    limit: Limit
    value: float  # MW beyond that limit
    point: Floats


def worst_at(exposure: Exposure, y: Floats) -> WorstCase:
    """The constraint that is violated most at y. If none is, one of the balance's."""
    flows = exposure.flows(y[None])[0]
    table = screen(exposure.hour, Range(flows, flows)).table
    values = exposure.constraints(table)(y[None])[0]
    return WorstCase(table.describe(int(values.argmax())), float(values.max()), y)


def in_batches(table: ConstraintTable, dimensions: int) -> Iterator[ConstraintTable]:
    """The table in parts whose slopes, with so many `dimensions`, take little memory."""
    step = max(ENTRIES // dimensions, 1)
    return (table[first : first + step] for first in range(0, len(table), step))


class SetTester:
    """Tests schedules on the sets of one context.

    Parameters
    ----------
    shape
        The family of sets.
    precision
        The smallest rise of a constraint, in MW, that the search on a flow's set bothers with.
    max_boxes
        The work limit for all proofs on a flow's set together.
    """

    def __init__(self, shape: Shape, precision: float, max_boxes: int) -> None:
        self.shape, self.boxes_left = shape, max_boxes
        self.adversary = adversary_for(shape, precision)
        self.centre = self.adversary.centre
        self._envelopes: dict[float, Envelope] = {}
        self._kept: tuple[Hour, Envelope, Spread] | None = None

    def envelope(self, radius: float) -> Envelope:
        """A set round the real one. For a flow it is a guess until `prove` has checked it."""
        if radius not in self._envelopes:
            self._envelopes[radius] = self._envelope(radius)
        return self._envelopes[radius]

    def _envelope(self, radius: float) -> Envelope:
        shape = self.shape
        if isinstance(shape, Ellipsoid):
            return Envelope(shape.centre, radius * shape.matrix)
        if isinstance(shape, Box):
            ends = [shape.centre - radius, shape.centre + radius]
            low, high = np.clip(ends, shape.lower, shape.upper)
            return Envelope((low + high) / 2, (high - low) / 2)
        sides = _outside(Envelope(0 * self.centre, 0 * self.centre))
        high, low = self.adversary.worst(sides, radius).values.reshape(2, -1) * [[1], [-1]]
        return Envelope((low + high) / 2, (0.5 + ENVELOPE_MARGIN) * (high - low) + ENVELOPE_FLOOR)

    def screen(self, exposure: Exposure, radius: float, level: float) -> Screened:
        """The constraints that may exceed `level` MW on the set of this radius."""
        hour, envelope = exposure.hour, self.envelope(radius)
        if not (self._kept and self._kept[0] is hour and self._kept[1] is envelope):
            self._kept = hour, envelope, Spread(hour.flows, hour.axis, envelope)
        return screen(hour, self._kept[2].range(*exposure.following), level)

    def worst(self, exposure: Exposure, table: ConstraintTable, radius: float) -> Worst:
        """The highest value found for each row, and its point."""
        parts = [
            self.adversary.worst(exposure.constraints(rows), radius)
            for rows in in_batches(table, len(self.centre))
        ]
        return Worst(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def worst_case(self, exposure: Exposure, radius: float) -> WorstCase:
        """The largest violation found on the set. If there is none, a row that holds."""
        table = self.screen(exposure, radius, 0.0).table
        values, points = self.worst(exposure, table, radius)
        row = int(values.argmax())
        return WorstCase(table.describe(row), float(values[row]), points[row])

    def prove(self, exposure: Exposure, radius: float, tolerance: float) -> Verdict:
        """Whether no constraint exceeds `tolerance` MW anywhere on the set."""
        few = count_constraints(exposure.hour.grid) <= FEW_ROWS
        if isinstance(self.shape, Image) and (few or not self._envelope_holds(radius)):
            table = exposure.hour.table
        else:
            table = self.screen(exposure, radius, tolerance).table
        for rows in in_batches(table, len(self.centre)):
            verdict = self._prove(exposure.constraints(rows), radius, tolerance)
            if verdict != Verdict.PROVEN:
                return verdict
        return Verdict.PROVEN

    def _prove(self, g: Ridge, radius: float, tolerance: float) -> Verdict:
        proof = self.adversary.prove(g, radius, tolerance, tolerance, self.boxes_left)
        self.boxes_left -= proof.boxes
        if proof.undecided:  # it can get stuck on the rim of a violation, so climb on from there
            exceeded = self.adversary.worst(g, radius).values.max() > tolerance
            return Verdict.VIOLATED if exceeded else Verdict.UNDECIDED
        return Verdict.PROVEN if proof.holds else Verdict.VIOLATED

    def _envelope_holds(self, radius: float) -> bool:
        for _ in range(ENVELOPE_TRIES):
            verdict = self._prove(_outside(self.envelope(radius)), radius, 0.0)
            if verdict != Verdict.VIOLATED:
                return verdict == Verdict.PROVEN
            del self._envelopes[radius]  # the next search starts from the point outside
        return False


def _outside(box: Envelope) -> Ridge:
    """How far y is beyond each upper face of a box, then beyond each lower one."""
    sides = np.vstack([np.eye(len(box.centre)), -np.eye(len(box.centre))])
    offset = -sides @ box.centre - np.tile(box.matrix, 2)
    return Ridge(sides, offset, 0 * box.centre, np.zeros(0), np.zeros((len(sides), 0)))
