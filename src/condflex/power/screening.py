"""Find the few constraints that can bind, without making a row for each line under each outage.

If every line's flow on the intact grid lies in a known range, then so does its flow after an
outage, which is its own plus a share of the lost line's. A constraint that holds at both ends of
that range holds throughout, and needs no further look.
"""

from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.power.constraints import NONE, ConstraintTable
from condflex.power.hour import Hour
from condflex.solve.ridge import Ridge

BLOCK = 32_768  # pairs of line and outage that are screened at once; they stay in the CPU's cache
# Ranges are widened by this share of the terms that they sum. It covers the square root of a
# difference of squares, which keeps only half of a double's digits.
ROUNDING = 1e-7


class Envelope(NamedTuple):
    """A set that is easy to bound on, and holds the real one.

    It is centre + matrix @ (the unit ball), or, where `matrix` is a vector, the box that reaches
    that far from the centre.
    """

    centre: Floats
    matrix: Floats


class Range(NamedTuple):
    """By line: the least and the most MW that its flow can be."""

    low: Floats
    high: Floats


class Screened(NamedTuple):
    """The constraints that screening could not clear."""

    table: ConstraintTable  # the balance, and the flows that may exceed their limit
    bound: Floats  # no row's value is higher; inf for the balance


class Spread:
    """How far the flows `linear @ y` range over an envelope, and how they move with `axis @ y`.

    This is the costly part of a range. It does not depend on the set points, so it is kept while
    those change.
    """

    def __init__(self, linear: Floats, axis: Floats, envelope: Envelope) -> None:
        self.linear, self.axis, (centre, self.matrix) = linear, axis, envelope
        self.middle, self.axis_middle = linear @ centre, float(axis @ centre)
        if self.matrix.ndim == 2:
            slopes, along = linear @ self.matrix, axis @ self.matrix
            self.squares = np.einsum("ij,ij->i", slopes, slopes)[:, None]
            self.products, self.axis_square = (slopes @ along)[:, None], along @ along

    def _half_widths(self, bends: Floats) -> Floats:
        """Of the flows plus each column of `bends` times axis @ y."""
        if self.matrix.ndim == 1:
            pieces = (np.abs(self.linear + bend[:, None] * self.axis) for bend in bends.T)
            return np.transpose([slopes @ self.matrix for slopes in pieces])
        squares = self.squares + bends**2 * self.axis_square
        half = np.sqrt(np.maximum(squares + 2 * bends * self.products, 0.0))
        return np.asarray(half + ROUNDING * np.sqrt(squares))

    def range(self, slope: Floats, offset: Floats, knots: Floats, kinks: Floats) -> Range:
        """Bounds on linear @ y + offset + slope * t + kinks @ max(t - knots, 0), with t = axis @ y.

        Between its knots a flow is one of a few linear functions, so it lies within the bounds of
        all of them.
        """
        bends = np.cumsum(np.column_stack([slope, kinks]), axis=1)  # (lines, pieces)
        first = self.middle + offset + slope * self.axis_middle
        middle = np.cumsum(np.column_stack([first, kinks * (self.axis_middle - knots)]), axis=1)
        half = self._half_widths(bends) + ROUNDING**2 * np.abs(middle)
        return Range((middle - half).min(axis=1), (middle + half).max(axis=1))


def flow_range(flows: Ridge, envelope: Envelope) -> Range:
    """Bounds on each flow over the envelope."""
    spread = Spread(flows.linear, flows.axis, envelope)
    return spread.range(0 * flows.offset, flows.offset, flows.knots, flows.kinks)


def screen(hour: Hour, flows: Range, level: float = 0.0) -> Screened:
    """The constraints whose value can exceed `level` MW while the flows stay in their range."""
    grid, share = hour.grid, 1.0 if hour.rating_share is None else hour.rating_share
    middle, half = (flows.high + flows.low) / 2, (flows.high - flows.low) / 2
    if not np.isfinite(half).all():
        raise FloatingPointError("A flow is not finite on the set.")
    lines = np.arange(len(middle))
    found = [(lines, np.full(len(lines), NONE), middle, half - grid.capacity * share)]
    lost, factors, _ = grid.outages
    if len(lost):
        room, step = grid.emergency * share - half, max(BLOCK // len(lost), 1)
        lost_middle, lost_half = middle[lost], half[lost]
        for first in range(0, len(lines), step):
            block = slice(first, first + step)
            after = factors[block] * lost_middle + middle[block, None]
            spread = np.abs(factors[block]) * lost_half
            line, outage = np.nonzero(np.abs(after) + spread > room[block, None] + level)
            other = first + line != lost[outage]
            pair = line[other], outage[other]
            excess = spread[pair] - room[first + pair[0]]
            found.append((first + pair[0], pair[1], after[pair], excess))
    line, outage, after, excess = (np.concatenate(column) for column in zip(*found, strict=True))
    bounds = np.array([excess + after, excess - after])
    backwards, at = np.nonzero(bounds > level)
    direction = np.where(backwards, -1.0, 1.0)
    table = ConstraintTable.of_lines(grid, line[at], outage[at], direction, hour.rating_share)
    return Screened(table, np.concatenate(([np.inf, np.inf], bounds[backwards, at])))
