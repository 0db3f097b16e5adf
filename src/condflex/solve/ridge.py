"""Constraints that are linear but for kinks along one direction."""

from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.sets.tape import INPUT, LINEAR, RELU, Tape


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

    def __call__(self, points: Floats) -> Floats:
        """All rows at all points: (points, rows)."""
        return points @ self.linear.T + self.offset + self._hinges(points) @ self.kinks.T

    def own(self, points: Floats) -> Floats:
        """Row j at point j."""
        bent = (self._hinges(points) * self.kinks).sum(axis=1)
        return np.asarray((points * self.linear).sum(axis=1) + self.offset + bent)

    def _hinges(self, points: Floats) -> Floats:
        return np.maximum((points @ self.axis)[:, None] - self.knots, 0.0)

    def tape(self) -> Tape:
        """The same function, for sets whose worst points have no closed form."""
        (rows, k), bends = self.linear.shape, len(self.knots)
        size = k + bends + rows
        matrix = np.zeros((size, k + bends))
        matrix[k : k + bends, :k] = self.axis
        matrix[k + bends :, :k], matrix[k + bends :, k:] = self.linear, self.kinks
        node, source = np.nonzero(matrix)
        return Tape(
            inputs=k,
            op=np.array([INPUT] * k + [RELU] * bends + [LINEAR] * rows, dtype=np.int64),
            start=np.searchsorted(node, np.arange(size + 1)),
            source=np.ascontiguousarray(source),
            weight=matrix[node, source],
            bias=np.concatenate((np.zeros(k), -self.knots, self.offset)),
            exponent=np.ones(size),
            outputs=np.arange(k + bends, size),
        )
