"""Find a design and recourse that serve some scenarios, or prove that there are none.

This is spatial branch and bound. For a box of ranges of all variables and intermediate results:

1. Narrow the ranges by interval arithmetic. If one is empty, the box is done.
2. Solve the linear relaxation. If it has no solution, the box is done.
3. Try its solution, now and then as the start of a local search. If that serves, stop.
4. Else split the range that misleads the relaxation most, and go on with both parts.

Once no box is left, it is proven that nothing serves. Linear and convex problems need one box.
"""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.sets.tape import POWER, RELU
from condflex.solve.general.formulation import EQUALITY, MIRROR, Formulation, value_ranges
from condflex.solve.general.local import Attempt, improve
from condflex.solve.general.relaxation import LinearRelaxation, Relaxed
from condflex.solve.general.stack import stacked
from condflex.solve.kernels.curves import curve
from condflex.solve.kernels.intervals import HUGE, tighten
from condflex.solve.kernels.point import outputs_at

NEARBY = 1e3  # natural steps around the start, for a search that only looks for solutions
WIDE = 1e3  # a range this many times its values of interest is split by orders of magnitude
WIDEST = 1e24  # an infinite one is split as if it were this many times as wide
NARROWEST = 1e-11  # of its values: a narrower range is all rounding, and is not split
EXACT = 1e-12  # a relaxation whose weighted errors are smaller misleads nowhere
CENTRAL = 0.25  # any other is split at least this share of its width from both ends
UNPRICED = 1e-3  # the weight of an error that does not bear on the relaxation's optimum
CUT_BOXES = 12  # of the search that may show a whole latent box to be without recourse
LOCAL_EVERY = 64  # boxes, after the 1st, 2nd, 4th and so on


class Found(NamedTuple):
    """How a search ended: with an attempt that serves, a proof, or neither."""

    attempt: Attempt | None = None
    impossible: bool = False
    boxes: int = 0


class _SpatialSearch:
    def __init__(
        self,
        problem: Formulation,
        start: Attempt,
        radius: float,
        fix_x: bool,
        limits: Floats,
        box: tuple[Floats, Floats] | None = None,
    ) -> None:
        """Rows may be at most `limits`. With a latent `box`, y is free on its image."""
        self.problem, self.start, self.radius, self.fix_x = problem, start, radius, fix_x
        scenarios, scales = start.scenarios, start.scales
        self.tape, zeros = stacked(problem, scenarios.rows)
        row, size = scenarios.rows.nonzero()[1], len(self.tape.op)
        self.limits = limits[row]

        def inputs(x: Floats, y: Floats, z: Floats) -> Floats:
            return np.append(x, np.hstack((y, np.broadcast_to(z, scenarios.z.shape))))

        boxes = [box or (latent, latent) for latent in scenarios.latent]
        y_low, y_high = np.stack([problem.sets.enclosed(*each) for each in boxes], axis=1)
        self.low, self.high = np.full(size, -np.inf), np.full(size, np.inf)
        self.inputs = slice(self.tape.inputs)
        self.low[self.inputs] = inputs(
            start.x if fix_x else problem.x_lower, y_low, problem.z_lower
        )
        self.high[self.inputs] = inputs(
            start.x if fix_x else problem.x_upper, y_high, problem.z_upper
        )
        np.minimum.at(self.high, self.tape.outputs, self.limits)
        self.low[zeros] = self.high[zeros] = 0.0

        point = inputs(start.x, problem.sets.at(scenarios.latent), scenarios.z)
        self.input_steps = inputs(scales.x * (not fix_x), np.zeros_like(y_low), scales.z)
        every = self.tape._replace(outputs=np.arange(size))
        self.reference = np.nan_to_num(outputs_at(every, point[None])[0], posinf=0.0, neginf=0.0)
        near = np.maximum(point - self.input_steps, self.low[self.inputs])
        far = np.minimum(point + self.input_steps, self.high[self.inputs])
        least, most = value_ranges(every, near, far)
        self.steps = np.where(np.isfinite(most - least), most - least, np.abs(self.reference))
        soft = ~np.isin(problem.kinds[row], (EQUALITY, MIRROR))
        margins = self.tape.outputs[soft], self.limits[soft], scales.rows[row][soft]
        self.relaxation = LinearRelaxation(self.tape, self.reference, self.steps, margins)

    def keep_nearby(self) -> None:
        inputs, reach = (
            self.inputs,
            np.where(self.input_steps > 0, NEARBY * self.input_steps, np.inf),
        )
        self.low[inputs] = np.maximum(self.low[inputs], self.reference[inputs] - reach)
        self.high[inputs] = np.minimum(self.high[inputs], self.reference[inputs] + reach)

    def _try(self, values: Floats, polish: bool) -> Attempt | None:
        """An attempt that meets the level, from these values of the nodes."""
        problem, start = self.problem, self.start
        x = np.clip(values[problem.x], problem.x_lower, problem.x_upper)
        own = values[problem.x.stop : self.tape.inputs].reshape(len(start.scenarios.z), -1)
        scenarios = start.scenarios._replace(z=own[:, own.shape[1] - len(problem.z_lower) :])

        def meets(attempt: Attempt) -> bool:
            found = problem.values(problem.points(attempt.x, attempt.scenarios), scenarios.rows)
            return bool(start.scales.met(found - self.limits, scenarios.rows).all())

        plain = start._replace(x=x, scenarios=scenarios)
        if not (polish or meets(plain)):
            return None
        better = improve(problem, x, scenarios, self.radius, self.fix_x)
        if not self.limits.any():
            return better if better.holds else None
        return next((attempt for attempt in (better, plain) if meets(attempt)), None)

    def _to_split(self, relaxed: Relaxed, low: Floats, high: Floats) -> tuple[int, float]:
        """A node, and a value within its range."""
        lp, origin = self.relaxation, np.clip(self.reference, low, high)
        natural = np.maximum(np.maximum(np.abs(origin), self.steps), np.finfo(float).tiny)
        spread = np.where(high - low > NARROWEST * np.abs(origin), (high - low) / natural, 0.0)
        spread = np.where(np.isfinite(high - low), np.minimum(spread, HUGE), 2 * HUGE)
        operands = np.append(lp.argument, np.where(spread[lp.a] >= spread[lp.b], lp.a, lp.b))
        candidates = np.append(operands, np.arange(self.tape.inputs))
        node, values = int(candidates[spread[candidates].argmax()]), (low + high) / 2
        if relaxed.values is not None and relaxed.prices is not None and len(operands):
            values, nodes = relaxed.values, np.append(lp.curves, lp.products)
            exact = [
                max(u, 0.0) if op == RELU else curve(op, self.tape.exponent[i], u)[0]
                for i, op, u in zip(
                    lp.curves, self.tape.op[lp.curves], values[lp.argument], strict=True
                )
            ]
            errors = np.abs(values[nodes] - np.append(exact, values[lp.a] * values[lp.b]))
            scores = np.nan_to_num(
                errors * (relaxed.prices + UNPRICED / natural)[nodes], nan=np.inf
            )
            scores[spread[operands] == 0] = 0.0
            node = int(operands[scores.argmax()]) if scores.max() > EXACT else node
        if spread[node] == 0:
            return node, np.nan
        bottom, top = low[node], high[node]
        readers = lp.curves[lp.argument == node]
        kinked = (self.tape.op[readers] == RELU) | (self.tape.exponent[readers] < 0)
        if bottom < 0 < top and (kinked & np.isin(self.tape.op[readers], (RELU, POWER))).any():
            return node, 0.0
        if spread[node] > WIDE:
            way = 1.0 if top - origin[node] > origin[node] - bottom else -1.0
            return node, origin[node] + way * natural[node] * np.sqrt(min(spread[node], WIDEST))
        inset = CENTRAL * (top - bottom)
        return node, float(np.clip(values[node], bottom + inset, top - inset))

    def run(self, max_boxes: int, solutions: bool = True) -> Found:
        """Without `solutions`, only a proof is sought."""
        order, boxes, all_decided = itertools.count(), 0, True
        waiting = [(0.0, next(order), self.low, self.high, self.reference)]
        while waiting:
            if boxes >= max_boxes:
                return Found(boxes=boxes)
            _, _, low, high, last = heapq.heappop(waiting)  # the one that promises most margin
            boxes += 1
            if not tighten(self.tape, low, high):
                continue
            relaxed = self.relaxation.solve(low, high, last)
            if relaxed.impossible:
                continue
            values = np.clip(last, low, high) if relaxed.values is None else relaxed.values
            polish = boxes & (boxes - 1) == 0 or boxes % LOCAL_EVERY == 0
            if solutions and (attempt := self._try(values, polish)) is not None:
                return Found(attempt, boxes=boxes)
            node, at = self._to_split(relaxed, low, high)
            if not low[node] < at < high[node]:
                all_decided = False
                continue
            left, right = high.copy(), low.copy()
            left[node] = right[node] = at
            heapq.heappush(waiting, (relaxed.margin, next(order), low, left, values))
            heapq.heappush(waiting, (relaxed.margin, next(order), right, high, values))
        return Found(impossible=all_decided, boxes=boxes)


def search(
    problem: Formulation,
    start: Attempt,
    radius: float,
    max_boxes: int,
    *,
    fix_x: bool = False,
    level: float = 0.0,
    nearby: bool = False,
) -> Found:
    """Look for x and recourse with which all rows of the start's scenarios are at most `level`.

    `level` is in the start's units. With `fix_x` only the recourse is free. With `nearby` only the
    start's neighbourhood is searched, and nothing is proven.
    """
    tree = _SpatialSearch(problem, start, radius, fix_x, level * start.scales.rows)
    if not nearby:
        return tree.run(max_boxes)
    tree.keep_nearby()
    return tree.run(max_boxes)._replace(impossible=False)


def cut_off(
    problem: Formulation, unserved: Attempt, box: tuple[Floats, Floats], limits: Floats
) -> Floats | None:
    """A plane (slopes, constant) in y that is negative at one scenario that has no recourse.

    It is at least 0 for every y of the latent box that has one, with the rows within `limits`.
    """
    tree = _SpatialSearch(problem, unserved, 1.0, True, limits, box)
    low, high = tree.low.copy(), tree.high.copy()
    y = problem.sets.at(unserved.scenarios.latent)[0]
    everywhere = np.append(np.zeros(len(y)), -1.0)
    if not tighten(tree.tape, low, high):
        return everywhere
    if (beyond := np.maximum(low[problem.y] - y, y - high[problem.y])).max() > 0:
        d = int(np.nan_to_num(beyond / (tree.high - tree.low)[problem.y]).argmax())
        way, end = (1.0, low) if y[d] < low[problem.y][d] else (-1.0, high)
        narrowed = way * np.append(np.eye(len(y))[d], -end[problem.y][d])
    else:
        narrowed = None
    low[problem.y], high[problem.y] = tree.low[problem.y], tree.high[problem.y]
    plane = tree.relaxation.cut(low, high, problem.y, y)
    if plane is not None or narrowed is not None:
        return narrowed if plane is None else plane
    return everywhere if tree.run(CUT_BOXES, solutions=False).impossible else None
