"""Maximise the flexibility index by the discretisation of Blankenship and Falk.

The upper level asks of each point found so far that g <= 0 there, or that it lies outside the
set. The sets are nested, so its optimum is reached by leaving points out from the outside in,
until some x serves the rest. The last point left out bounds the index from above.
"""

import logging
import math

import numpy as np

from condflex.arrays import Floats
from condflex.solve.gurobi.lower import Finding, LowerLevel
from condflex.solve.gurobi.upper import Choice, UpperLevel
from condflex.solve.problem import FEASIBLE, Index, Limits, Status, allowed_gap

logger = logging.getLogger(__name__)

STEP_IN = 0.9  # of the allowed gap: how far inside the upper bound the set is checked
RETREATS = (0.8, 0.4, 0.1)  # shares of the size, tried once the work limit is reached
PRECISIONS_PER_TOLERANCE = 250  # the upper level is solved this much finer than the tolerance


class _PaperLoop:
    def __init__(self, lower: LowerLevel, limits: Limits) -> None:
        self.lower, self.limits = lower, limits
        self.region, self.problem = lower.region, lower.problem
        self.precision = limits.tolerance / PRECISIONS_PER_TOLERANCE + FEASIBLE
        self.upper = UpperLevel(lower.session, self.problem, lower.numeric_focus, self.precision)
        self.latent = np.zeros((1, self.region.model.dimensions))
        self.bound = math.inf
        self.nodes = self.iterations = 0

    def _upper_level(self) -> tuple[Floats, Choice]:
        """Lower `bound` until an x serves all points inside it, or only the centre is left."""
        sizes, points = self.region.sizes(self.latent), self.region.at(self.latent)
        while True:
            inside = (sizes < self.bound) | (sizes == 0)
            choice = self.upper.choose(points[inside])
            if choice.bound > FEASIBLE:
                self.bound = float(sizes[inside].max())
            if choice.bound <= FEASIBLE or self.bound == 0:
                return self.upper.break_tie(points[inside], choice), choice

    def _check(self, x: Floats, size: float, level: float, nodes: int) -> Finding:
        finding = self.lower.violation(x, size, level, nodes)
        self.nodes += finding.nodes
        logger.debug("size %.6g, bound %.6g, x %s: %s", size, self.bound, x, finding)
        return finding

    def _index(self, status: Status, delta: float, x: Floats) -> Index:
        inside = self.latent[self.region.sizes(self.latent) <= delta]
        points = self.region.at(np.vstack((inside, self.region.on_edge(self.latent, delta))))
        values = self.problem.values(x, points)
        if delta > 0 and not values.max() <= self.limits.tolerance + self.precision:
            raise FloatingPointError(
                f"Gurobi passed a set with a point at which g is {values.max():.6g}. A higher "
                "solver.gurobi.numeric_focus may help."
            )
        witness, worst = points[values.max(axis=1).argmax()], values.max(axis=0)
        return Index(status, delta, self.bound, x, witness, worst, self.nodes, self.iterations)

    def _retreat(self, x: Floats, size: float) -> Index:
        share = self.limits.max_boxes // (2 * len(RETREATS))
        for factor in RETREATS:
            if self._check(x, factor * size, self.limits.tolerance, share).holds:
                return self._index("limit", factor * size, x)
        return self._index("limit", 0.0, self.upper.choose(self.region.at(self.latent[:1])).x)

    def run(self) -> Index:
        limits = self.limits
        while True:
            self.iterations += 1
            x, choice = self._upper_level()
            if self.bound == 0:
                return self._index("infeasible", 0.0, x)
            size, level = limits.cap, limits.tolerance
            if self.bound < math.inf:
                size = self.bound - STEP_IN * allowed_gap(self.bound, self.region.ball)
            elif len(x) and level > 0:  # at the cap, the largest margin decides among all x
                level += min(choice.value, 0.0)
            if size <= 0:
                return self._index("optimal" if choice.value <= level else "limit", 0.0, x)
            finding = self._check(x, size, level, limits.max_boxes // 2 - self.nodes)
            if finding.holds:
                return self._index("capped" if self.bound == math.inf else "optimal", size, x)
            if finding.latent is None or self.iterations >= limits.max_iterations:
                return self._retreat(x, size)
            if (self.latent == finding.latent).all(axis=1).any():
                return self._retreat(x, size)  # the same again: at the end of Gurobi's precision
            self.latent = np.vstack((self.latent, finding.latent))


def discretise(lower: LowerLevel, limits: Limits) -> Index:
    """Alternate between the upper and the lower level until the two bounds meet."""
    return _PaperLoop(lower, limits).run()
