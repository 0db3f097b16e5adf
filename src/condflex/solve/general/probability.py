"""Proven bounds on the probability that a design can serve y, when the latent point is normal.

The latent space is cut into boxes, whose probability is a product of one-dimensional ones. On each
box, planes that enclose the rows mark a part that is surely safe and a part that is surely not.
The boxes that leave most probability undecided are split, until little is left. The safe parts
together are the proven-safe region: it need not be a ball, be connected, or hold the centre.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtr, ndtr, ndtri

from condflex.arrays import Bools, Floats, Ints
from condflex.sets.tape import degrees_in
from condflex.solve.general.certificates import Certificates, certificates_for
from condflex.solve.general.formulation import Formulation
from condflex.solve.kernels.normal import SUPPORT

SPLIT_SHARE = 0.4  # each round splits the boxes that hold this share of what is undecided
SPLIT_SPREAD = 2.0  # a side is halved by the probability of a normal this much wider
ASPECT = 8.0  # no side is split while another holds this many times more of that probability
SUM_ROUNDING = 1e-9  # both bounds are widened by this


class SafeRegion(NamedTuple):
    """Bounds on the probability, and the boxes that hold the parts which are proven safe."""

    lower: float
    upper: float
    lows: Floats  # the corners of the latent boxes
    highs: Floats
    certificates: Certificates

    def holds(self, latent: Floats) -> Bools:
        """Which latent points lie in the parts that are proven safe."""
        safe, order = np.zeros(len(latent), dtype=bool), np.argsort(latent[:, 0])
        first = latent[order, 0]
        for lower, upper in zip(self.lows, self.highs, strict=True):
            own = order[np.searchsorted(first, lower[0]) : np.searchsorted(first, upper[0])]
            own = own[((lower <= latent[own]) & (latent[own] <= upper)).all(axis=1)]
            safe[own] |= self.certificates.safe_points(lower, upper, latent[own])
        return safe


def _degrees(problem: Formulation) -> Ints:
    """By latent axis: 0 if no row depends on it, 1 if all do so linearly, and else 2."""
    degrees = []
    for axis in np.eye(problem.sets.tape.inputs, dtype=bool):
        of_y = degrees_in(problem.sets.tape, axis)
        chosen = np.zeros(problem.tape.inputs, dtype=bool)
        chosen[problem.y] = of_y > 0
        degrees.append(min(of_y.max() * degrees_in(problem.tape, chosen).max(), 2))
    return np.array(degrees)


def _halves(lows: Floats, highs: Floats, doubts: Floats, degrees: Ints) -> tuple[Floats, Floats]:
    """Both halves of each box, cut across the axis that adds most doubt."""
    below, above = ndtr(lows / SPLIT_SPREAD), ndtr(highs / SPLIT_SPREAD)
    widths = (above - below) * (degrees > 0)
    scores = np.where(doubts.any(axis=1, keepdims=True), doubts, widths)
    # A slender side gives way to the others that add doubt, and to curved ones, which may hide it.
    widest = np.where((scores > 0) | (degrees > 1), widths, 0.0).max(axis=1, keepdims=True)
    at = np.arange(len(lows)), np.where(widths * ASPECT >= widest, scores, -1.0).argmax(axis=1)
    left, right = highs.copy(), lows.copy()
    left[at] = right[at] = np.clip(
        SPLIT_SPREAD * ndtri((below + above)[at] / 2), lows[at], highs[at]
    )
    return np.vstack((lows, right)), np.vstack((left, highs))


def safe_region(
    problem: Formulation, x: Floats, tolerance: Floats, ball: float, gap: float, max_boxes: int
) -> SafeRegion:
    """Split until the bounds are within `gap`, or `max_boxes` are used.

    `tolerance` is, by row, that with which x was proven on the ball of radius `ball`. A finer one
    takes its place where the solver can tell it from 0.
    """
    k, degrees = problem.sets.tape.inputs, _degrees(problem)
    with np.errstate(all="ignore"):
        certificates = certificates_for(problem, x, tolerance)
        new = np.full((1, k), -SUPPORT), np.full((1, k), SUPPORT)
        lows, highs, doubts = np.zeros((3, 0, k))
        safe, unsafe, undecided = np.zeros((3, 0))
        while True:
            masses = (ndtr(new[1]) - ndtr(new[0])).prod(axis=1)
            found = certificates.assess(*new, masses)
            lows, highs = np.vstack((lows, new[0])), np.vstack((highs, new[1]))
            safe, unsafe = np.append(safe, found.safe), np.append(unsafe, found.unsafe)
            doubts = np.vstack((doubts, found.doubts))
            undecided = np.append(undecided, np.maximum(masses - found.safe - found.unsafe, 0.0))
            left = 1 - safe.sum() - unsafe.sum() + 2 * SUM_ROUNDING
            if left <= gap or certificates.boxes >= max_boxes or undecided.sum() < SUM_ROUNDING:
                break
            order = np.argsort(-undecided)
            count = np.searchsorted(undecided[order].cumsum(), SPLIT_SHARE * undecided.sum()) + 1
            chosen, kept = order[:count], order[count:]
            certificates.learn(lows[chosen], highs[chosen], undecided[chosen])
            new = _halves(lows[chosen], highs[chosen], doubts[chosen], degrees)
            lows, highs, doubts = lows[kept], highs[kept], doubts[kept]
            safe, unsafe, undecided = safe[kept], unsafe[kept], undecided[kept]
    upper = min(1 - float(unsafe.sum()) + SUM_ROUNDING, 1.0)
    # In many dimensions, the ball may hold more than the boxes have shown when the work runs out.
    on_ball = float(chdtr(k, ball**2)) if (tolerance <= certificates.coarsest).all() else 0.0
    lower = min(max(float(safe.sum()) - SUM_ROUNDING, on_ball), upper)
    return SafeRegion(lower, upper, lows[safe > 0], highs[safe > 0], certificates)
