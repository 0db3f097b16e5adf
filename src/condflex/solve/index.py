"""Maximise the flexibility index by adaptive discretisation.

1. Grow the set until the best x that local search finds just fails on the witnesses.
2. Bound from above: show that on witnesses of a slightly larger set every x fails.
3. Bound from below: prove the chosen x on the whole set. A counterexample restarts at 1.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from condflex.arrays import Floats
from condflex.sets.shapes import Shape
from condflex.solve.adversary import adversary_for
from condflex.solve.problem import (
    FEASIBLE,
    Index,
    Limits,
    Problem,
    Status,
    Witnesses,
    allowed_gap,
)

ROUNDS = 8  # of adding witnesses at one size
BISECTIONS = 5
STEP_BACK = 0.998  # the proof runs this far inside, so that it has room even at tolerance 0
STEP_OUT = 0.5  # of the allowed gap: how far outside the upper bound is sought
RETREATS = (0.997, 0.85, 0.5, 0.2, 0.04, 0.004)  # sizes tried once the work limit is reached


@dataclass(frozen=True)
class Trial:
    radius: float
    x: Floats
    value: float
    best: bool
    witnesses: Witnesses


class _Solve:
    def __init__(self, shape: Shape, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits, self.ball = problem, limits, shape.ball
        self.slack = limits.tolerance / 25 + FEASIBLE  # what an x may exceed and still be kept
        self.precision = self.slack / 5
        self.adversary = adversary_for(shape, gain=self.precision)
        self.cap = self._radius(limits.cap)
        self.upper = math.inf  # the smallest radius at which every x is known to fail
        self.boxes = self.iterations = 0

    def _size(self, radius: float) -> float:
        return radius**2 if self.ball else radius

    def _radius(self, size: float) -> float:
        return math.sqrt(size) if self.ball else size

    @property
    def _spent(self) -> bool:
        return self.iterations >= self.limits.max_iterations

    def _witnesses(self, problem: Problem, x: Floats, radius: float) -> Witnesses:
        return self.adversary.worst(problem.constraints(x), radius).witnesses()

    def _settle(
        self, problem: Problem, radius: float, x: Floats, witnesses: Witnesses | None = None
    ) -> Trial:
        """Alternate between a better x and new witnesses until these hold no surprise."""
        fresh = witnesses is None
        witnesses = witnesses or self._witnesses(problem, x, radius)
        for _ in range(ROUNDS):
            self.iterations += problem is self.problem
            design = problem.improve(witnesses, x)
            x, value = design.x, design.value
            if design.best and value > FEASIBLE:
                self.upper = min(self.upper, radius)
            if design.settled and fresh:
                break
            worst = self.adversary.worst(problem.constraints(x), radius)
            surprises = worst.values > value + self.precision
            value, fresh = max(value, worst.values.max()), False
            if not surprises.any():
                break
            witnesses = witnesses.joined(worst.witnesses().where(surprises))
        if not math.isfinite(value):
            raise FloatingPointError("A constraint is not finite on the set.")
        return Trial(radius, x, value, design.best, witnesses)

    def _grow(self, problem: Problem, low: Trial, high: Trial) -> Trial:
        """The largest trial that holds, between one that does and one that does not."""
        trials = {low.radius: low, high.radius: high}

        def excess(radius: float) -> float:
            if radius not in trials:
                if self._spent:
                    return 0.0
                nearest = min(trials.values(), key=lambda trial: abs(trial.value))
                trials[radius] = self._settle(problem, radius, nearest.x)
            return trials[radius].value - FEASIBLE

        if low.value <= FEASIBLE:
            brentq(excess, low.radius, high.radius, xtol=1e-6 * self.cap, rtol=3e-4, disp=False)
        held = [t for t in trials.values() if t.value <= FEASIBLE and t.radius < self.upper]
        return max(held, key=lambda trial: trial.radius, default=low)

    def _at_centre(self, problem: Problem) -> Trial:
        centre = self.adversary.centre
        design = problem.serve(centre)
        witnesses = Witnesses(centre[None], np.zeros(1, dtype=np.int64))
        return Trial(0.0, design.x, design.value, design.best, witnesses)

    def _largest(self, problem: Problem, ceiling: float, x: Floats) -> Trial:
        top = self._settle(problem, ceiling, x)
        if top.value <= FEASIBLE:
            return top
        return self._grow(problem, self._at_centre(problem), top)

    def _rival(self, trial: Trial, radius: float, level: float) -> Trial | bool:
        """A global search for an x that stays below `level`. True: proven that there is none."""
        x, witnesses = trial.x, self._witnesses(self.problem, trial.x, radius)
        while not self._spent:
            self.iterations += 1
            found = self.problem.search(witnesses, x, level)
            if found.x is None:
                return found.impossible
            rival = self._settle(self.problem, radius, found.x, witnesses)
            if rival.value <= level + self.slack:
                return rival
            if rival.witnesses is witnesses:
                break
            x, witnesses = rival.x, rival.witnesses
        return False

    def _refuted_from(self, low: float, x: Floats) -> float:
        """A looser upper bound, where the global search could not decide at `low`."""
        upper, high = self.upper, min(self.upper, self.cap)
        for _ in range(BISECTIONS if low < high and not self._spent else 0):
            self.iterations += 1
            middle = (low + high) / 2
            if self.problem.search(self._witnesses(self.problem, x, middle), x, 0.0).impossible:
                upper = high = middle
            else:
                low = middle
        return upper

    def _bound_above(self, trial: Trial, ceiling: float) -> Trial:
        """Close the gap to `upper`, moving on to a better x wherever one turns up."""
        while trial.radius < self.cap:
            size = self._size(trial.radius)
            radius = self._radius(size + STEP_OUT * allowed_gap(size, self.ball))
            if radius >= self.upper:
                return trial
            rival = self._rival(trial, min(radius, self.cap), 0.0)
            if isinstance(rival, bool):
                self.upper = min(radius, self.cap) if rival else self._refuted_from(radius, trial.x)
                return trial
            trial = rival
            if rival.radius < ceiling:
                top = self._settle(self.problem, ceiling, rival.x)
                trial = top if top.value <= FEASIBLE else self._grow(self.problem, rival, top)
        while not trial.best:  # at the cap, the largest margin decides among all x that hold
            rival = self._rival(trial, self.cap, min(trial.value - 2 * self.slack, 0.0))
            if isinstance(rival, bool):
                break
            trial = rival
        return trial

    def _candidate(self, x: Floats) -> Trial:
        ceiling = min(self.cap, self.upper)
        if (relaxation := self.problem.relaxation) is not None:
            relaxed = self._largest(relaxation, ceiling, x)
            if relaxed.value > FEASIBLE:
                return self._at_centre(self.problem)
            ceiling, x = relaxed.radius, relaxed.x
        trial = self._largest(self.problem, ceiling, x)
        return trial if trial.value > FEASIBLE else self._bound_above(trial, ceiling)

    def _proves(self, x: Floats, size: float, alarm: float, max_boxes: int) -> bool | None:
        g, tolerance = self.problem.constraints(x), self.limits.tolerance
        proof = self.adversary.prove(g, self._radius(size), tolerance, alarm, max_boxes)
        self.boxes += proof.boxes
        return None if proof.undecided else proof.holds

    def _retreat(self, x: Floats, size: float) -> tuple[Floats, float]:
        share = self.limits.max_boxes // (2 * len(RETREATS))
        for factor in RETREATS:
            if self._proves(x, factor * size, self.limits.tolerance, share):
                return x, factor * size
        return self._at_centre(self.problem).x, 0.0

    def _index(self, status: Status, delta: float, x: Floats) -> Index:
        values, points = self.adversary.worst(self.problem.constraints(x), self._radius(delta))
        upper = 0.0 if status == "infeasible" else self._size(self.upper)
        witness = points[values.argmax()]
        return Index(status, delta, upper, x, witness, values, self.boxes, self.iterations)

    def run(self) -> Index:
        x = self.problem.guess(self.adversary.centre)
        while True:
            trial = self._candidate(x)
            x = trial.x
            if trial.radius == 0 and trial.value > FEASIBLE:
                return self._index("infeasible" if trial.best else "limit", 0.0, x)
            capped = trial.radius >= self.cap and self.upper == math.inf
            size = self._size(min(trial.radius, self.upper))
            delta = self.limits.cap if capped else STEP_BACK * size
            budget = self.limits.max_boxes // 2 - self.boxes
            held = delta == 0 or self._proves(x, delta, self.limits.tolerance / 2, budget)
            if held:
                break
            if held is None or self._spent:
                capped, (x, delta) = False, self._retreat(x, delta)
                break
        upper = self._size(self.upper)
        if capped:
            return self._index("capped", delta, x)
        closed = upper < math.inf and upper - delta <= allowed_gap(upper, self.ball)
        return self._index("optimal" if closed else "limit", delta, x)


def maximise_index(shape: Shape, problem: Problem, limits: Limits) -> Index:
    return _Solve(shape, problem, limits).run()
