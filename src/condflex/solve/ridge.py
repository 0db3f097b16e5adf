"""Constraints that are linear but for kinks along one direction."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats, Ints
from condflex.sets.tape import LINEAR, RELU, Tape

NO_KNOTS = np.empty(0)


class Ridge(NamedTuple):
    """g(z) = linear @ z + offset + kinks @ max(axis . z - knots, 0), with ascending knots.

    On a grid, axis . z is the net load. Line flows are linear in the uncertain values z, but
    change slope wherever a generator reaches the end of its range.
    """

    linear: Floats  # (rows, length of z)
    offset: Floats  # (rows,)
    axis: Floats  # (length of z,): the one direction along which slopes change
    knots: Floats  # the values of axis . z at which they do
    kinks: Floats  # (rows, knots): by how much

    @classmethod
    def straight(cls, linear: Floats, offset: Floats, axis: Floats) -> "Ridge":
        """Rows without a kink."""
        return cls(linear, offset, axis, NO_KNOTS, linear[:, :0])

    def __call__(self, points: Floats) -> Floats:
        """All rows at all points: (points, rows)."""
        values = points @ self.linear.T + self.offset
        return values + self._hinges(points) @ self.kinks.T if len(self.knots) else values

    def own(self, points: Floats) -> Floats:
        """Row j at point j."""
        values = np.vecdot(points, self.linear) + self.offset
        if len(self.knots):
            values += np.vecdot(self._hinges(points), self.kinks)
        return np.asarray(values)

    def _hinges(self, points: Floats) -> Floats:
        return np.maximum((points @ self.axis)[:, None] - self.knots, 0.0)

    def after(self, inner: Tape) -> Tape:
        """The tape of g(inner(.)), for sets whose worst points have no closed form."""
        rows, bends = self.kinks.shape
        wiring = inner.op, inner.start, inner.source, inner.exponent, inner.outputs
        op, start, source, exponent, outputs = _extended(
            rows, bends, *map(np.ndarray.tobytes, wiring)
        )
        slopes = np.concatenate((self.linear, self.kinks), axis=1) if bends else self.linear
        weight = np.concatenate((inner.weight, *[self.axis] * bends, slopes.ravel()))
        bias = np.concatenate((inner.bias, -self.knots if bends else self.knots, self.offset))
        return Tape(inner.inputs, op, start, source, weight, bias, exponent, outputs)


class _Wiring(NamedTuple):
    """The fields of a `Tape` that do not depend on a ridge's numbers."""

    op: Ints
    start: Ints
    source: Ints
    exponent: Floats
    outputs: Ints


@lru_cache(32)
def _extended(
    rows: int, bends: int, op: bytes, start: bytes, source: bytes, exponent: bytes, outputs: bytes
) -> _Wiring:
    """A tape's wiring, then a ReLU for each knot, then a node for each row that reads them all."""
    ops, starts, sources, z = (np.frombuffer(it, np.int64) for it in (op, start, source, outputs))
    hinges = len(ops) + np.arange(bends)
    edges = np.repeat([len(z), len(z) + bends], [bends, rows])
    return _Wiring(
        op=np.concatenate((ops, np.repeat([RELU, LINEAR], [bends, rows]))),
        start=np.concatenate((starts, starts[-1] + np.cumsum(edges))),
        source=np.concatenate((sources, np.tile(z, bends), np.tile(np.append(z, hinges), rows))),
        exponent=np.append(np.frombuffer(exponent), np.ones(bends + rows)),
        outputs=len(ops) + bends + np.arange(rows),
    )
