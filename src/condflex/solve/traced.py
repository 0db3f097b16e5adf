"""Constraints g(x, y) given as a tape, with the design variables x in a box."""

import numpy as np
from scipy.optimize import minimize

from condflex.arrays import Floats
from condflex.sets.expression import Recorder, Value, maximum
from condflex.sets.tape import Tape, compose
from condflex.solve.kernels.branch import PROVEN, VIOLATED, prove
from condflex.solve.kernels.point import outputs_at
from condflex.solve.linear import Program
from condflex.solve.problem import FEASIBLE, Design, Limits, Search, Witnesses
from condflex.solve.replay import replay

STEP = 1e-7  # of differences, as a share of half the box
MUTED = 1e-3
LEAST_VIOLATION_ROUNDS = 20


def _largest(values: list[Value]) -> Value:
    """By halves, which keeps the bounds tighter than a chain would."""
    half = len(values) // 2
    return maximum(_largest(values[:half]), _largest(values[half:])) if half else values[0]


def with_design(g: Tape, x: Floats) -> Tape:
    """A tape over (x, y) as one over y."""
    recorder = Recorder(g.inputs - len(x))
    return compose(recorder.finish([*x, *recorder.inputs]).tape, g)


class Traced:
    """A `Problem` for any tape over x followed by y.

    Each witness stands for its own constraint only. Inside, x is `middle + half * u` with u in
    [-1, 1]: `improve` moves u by a local method, and `search` runs branch and bound over it.
    """

    relaxation = None

    def __init__(self, g: Tape, lower: Floats, upper: Floats, limits: Limits) -> None:
        self.g, self.lower, self.upper, self.limits = g, lower, upper, limits
        self.middle, self.half = (lower + upper) / 2, (upper - lower) / 2
        self.fixed = not self.half.any()
        self.boxes = 0  # bounded by all searches, which share the work limit
        self._served: dict[bytes, Design] = {}

    def _x(self, u: Floats) -> Floats:
        return np.clip(self.middle + self.half * u, self.lower, self.upper)

    def _u(self, x: Floats) -> Floats:
        return np.divide(x - self.middle, self.half, out=np.zeros_like(x), where=self.half > 0)

    def _values(self, witnesses: Witnesses, x: Floats) -> Floats:
        """Each witness's constraint at x. NaN counts as failure."""
        count = len(witnesses.rows)
        points = np.hstack([np.tile(x, (count, 1)), witnesses.points])
        values = outputs_at(self.g, points)[np.arange(count), witnesses.rows]
        return np.where(np.isnan(values), np.inf, values)

    def _slopes(self, witnesses: Witnesses, u: Floats) -> Floats:
        """(witnesses, variables), by differences: they stay finite where a root's slope is not."""
        columns = []
        for d, step in enumerate(STEP * np.eye(len(u))):
            ahead, behind = np.minimum(u + step, 1.0), np.maximum(u - step, -1.0)
            high, low = (self._values(witnesses, self._x(end)) for end in (ahead, behind))
            with np.errstate(invalid="ignore"):
                columns.append((high - low) / (ahead[d] - behind[d]))
        return np.nan_to_num(np.transpose(columns), nan=0.0, posinf=0.0, neginf=0.0)

    def guess(self, point: Floats) -> Floats:
        return self.serve(point).x

    def constraints(self, x: Floats) -> Tape:
        return with_design(self.g, x)

    def serve(self, point: Floats) -> Design:
        key = point.tobytes()
        if key not in self._served:
            self._served[key] = self._serve(point)
        return self._served[key]

    def _serve(self, point: Floats) -> Design:
        rows = np.arange(len(self.g.outputs))
        witnesses = Witnesses(np.tile(point, (len(rows), 1)), rows)
        design = self.improve(witnesses, self.middle)
        if self.fixed or design.value <= FEASIBLE:
            return design
        found = self.search(witnesses, design.x, 0.0)
        if found.x is not None:
            return self.improve(witnesses, found.x)
        for _ in range(LEAST_VIOLATION_ROUNDS if found.impossible else 0):
            level = 0.99 * design.value - self.limits.tolerance
            better = self.search(witnesses, design.x, level).x if level > 0 else None
            if better is None:
                break
            design = self.improve(witnesses, better)
        return design._replace(best=found.impossible)

    def improve(self, witnesses: Witnesses, x: Floats) -> Design:
        """Minimise t subject to every value <= t, by sequential quadratic programming."""
        start = Design(x, float(self._values(witnesses, x).max()), self.fixed, self.fixed)
        if self.fixed or not np.isfinite(start.value):
            return start
        u = np.clip(self._u(x), -1.0, 1.0)
        leading = self._values(witnesses, x).argmax()
        steepness = np.abs(self._slopes(witnesses, u)[leading]).max()
        unit = max(steepness, abs(start.value), self.limits.tolerance)
        ones, only_t = np.ones((len(witnesses.rows), 1)), np.eye(len(u) + 1)[-1]
        below_t = {
            "type": "ineq",
            "fun": lambda v: v[-1] - self._values(witnesses, self._x(v[:-1])) / unit,
            "jac": lambda v: np.hstack([-self._slopes(witnesses, v[:-1]) / unit, ones]),
        }
        found = minimize(
            lambda v: (v[-1], only_t),
            np.append(u, start.value / unit),
            jac=True,
            method="SLSQP",
            bounds=[(-1.0, 1.0)] * len(u) + [(None, None)],
            constraints=below_t,
            options={"ftol": FEASIBLE / unit / 10, "maxiter": 60},
        )
        x = self._x(found.x[:-1])
        value = float(self._values(witnesses, x).max())
        return Design(x, value) if value < start.value else start

    def _mixture(self, witnesses: Witnesses, x: Floats) -> Floats:
        """Weights, summing to 1, of the values whose tangents at x have the highest minimum."""
        u = self._u(x)
        slopes = self._slopes(witnesses, u)
        heights = np.nan_to_num(self._values(witnesses, x), posinf=0.0, neginf=0.0) - slopes @ u
        unit = max(np.abs(slopes).max(), np.abs(heights).max(), FEASIBLE)
        program = Program()
        weights = program.variables(0.0, np.ones(len(heights)))
        tilt = program.variables(0.0, np.full(len(u), np.inf), 1.0)[:, None]
        program.rows((1.0, weights), lower=1.0, upper=1.0)
        program.rows((heights / unit, weights), (-1.0, program.free(-1.0)), lower=0.0)
        for sign in (1.0, -1.0):
            program.rows((sign * slopes.T / unit, weights), (-1.0, tilt), upper=0.0)
        found = np.maximum(program.optimum()[weights], 0.0)
        return np.asarray(found / found.sum())

    def search(self, witnesses: Witnesses, x: Floats, level: float) -> Search:
        local = self.improve(witnesses, x)
        if local.value <= level:
            return Search(local.x)
        if self.fixed:
            return Search(impossible=True)
        recorder = Recorder(len(x))
        design = [
            u * h + m for u, h, m in zip(recorder.inputs, self.half, self.middle, strict=True)
        ]
        values = [
            replay(self.g, [*design, *point.tolist()], [row])[0] - level
            for point, row in zip(*witnesses, strict=True)
        ]
        # No mixture of the values exceeds the largest, and where several are equal at the best x,
        # only a mixture has a tight bound. Just the sign matters, so the largest can be muted to
        # let the mixture lead wherever that is positive.
        weights = self._mixture(witnesses, local.x).tolist()
        mixed = sum((value * weight for value, weight in zip(values, weights, strict=True)), 0.0)
        tape = recorder.finish([-maximum(mixed, MUTED * _largest(values))]).tape
        bar, budget = -MUTED * FEASIBLE / 10, (self.limits.max_boxes - self.boxes) // 2
        verdict, u, boxes = prove(tape, 1.0, False, bar, bar, budget)
        self.boxes += boxes
        return Search(self._x(u) if verdict == VIOLATED else None, verdict == PROVEN)
