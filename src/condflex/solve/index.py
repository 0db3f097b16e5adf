"""Maximise the flexibility index by adaptive discretisation (Blankenship and Falk).

The constraints must hold at infinitely many points, so a few of them, the witnesses, stand in for
the whole set. The `Problem` chooses design variables x for given witnesses, and the `Adversary`
finds the worst points for a given x.

1. Grow the set until the best x that local search finds just fails on the witnesses.
2. Bound from above: show that on witnesses of a slightly larger set every x fails.
3. Bound from below: prove the chosen x on the whole set. A counterexample restarts at 1.

A set's "size" is its index. For a ball that is the squared radius; for a cube, the radius itself.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from condflex.arrays import Floats
from condflex.sets.shapes import Shape
from condflex.solve.adversary import Proof, adversary_for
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
BISECTIONS = 5  # in search of a looser upper bound
STEP_BACK = 0.998  # the proof runs this far inside, so that it has room even at tolerance 0
STEP_OUT = 0.5  # of the allowed gap: how far outside the upper bound is sought
RETREATS = (0.997, 0.85, 0.5, 0.2, 0.04, 0.004)  # shares of the size, tried at the work limit
SLACKS_PER_TOLERANCE = 25  # an x may miss its level by a 25th of the tolerance and still be kept
PRECISIONS_PER_SLACK = 5  # a point becomes a witness if it is worse by a fifth of that
ROOT_PRECISION = 3e-4  # of the radius at which x just fails, as a share of that radius
ROOT_FLOOR = 1e-6  # and as a share of the largest radius of interest


@dataclass(frozen=True)
class Trial:
    """The best x found for the set of one radius."""

    radius: float
    x: Floats
    value: float  # the largest constraint value found on the set; at most FEASIBLE if x holds
    best: bool  # proven: no x has a smaller value on the witnesses
    witnesses: Witnesses


class GlobalTrial(NamedTuple):
    """How a global search at one radius ended: with a trial that holds, a proof, or neither."""

    trial: Trial | None = None
    impossible: bool = False  # proven: no x meets the level


class _Discretisation:
    """The state of one solve. `run` is the loop of the module's docstring."""

    def __init__(self, shape: Shape, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits, self.ball = problem, limits, shape.ball
        self.slack = limits.tolerance / SLACKS_PER_TOLERANCE + FEASIBLE
        self.precision = self.slack / PRECISIONS_PER_SLACK
        self.adversary = adversary_for(shape, gain=self.precision)
        self.cap = self._radius(limits.cap)
        self.upper = math.inf  # the smallest radius at which every x is known to fail
        self.boxes = self.iterations = 0

    def _size(self, radius: float) -> float:
        return radius**2 if self.ball else radius

    def _radius(self, size: float) -> float:
        return math.sqrt(size) if self.ball else size

    @property
    def _out_of_iterations(self) -> bool:
        return self.iterations >= self.limits.max_iterations

    def _witnesses(self, problem: Problem, x: Floats, radius: float) -> Witnesses:
        return self.adversary.worst(problem.constraints(x), radius).witnesses()

    # Step 1: grow the set.

    def _local_trial(
        self, problem: Problem, radius: float, x: Floats, witnesses: Witnesses | None = None
    ) -> Trial:
        """Improve x on the witnesses, add the set's worst points for that x, and repeat.

        It ends when no point of the set is found to be worse than the witnesses.
        """
        found_for_x = witnesses is None
        witnesses = witnesses or self._witnesses(problem, x, radius)
        for _ in range(ROUNDS):
            self.iterations += problem is self.problem
            design = problem.improve(witnesses, x)
            x, value = design.x, design.value
            if design.best and value > FEASIBLE:
                self.upper = min(self.upper, radius)
            if design.settled and found_for_x:
                break
            worst = self.adversary.worst(problem.constraints(x), radius)
            worse = worst.values > value + self.precision
            value, found_for_x = max(value, worst.values.max()), False
            if not worse.any():
                break
            witnesses = witnesses.joined(worst.witnesses().where(worse))
        if not math.isfinite(value):
            raise FloatingPointError("A constraint is not finite on the set.")
        return Trial(radius, x, value, design.best, witnesses)

    def _largest_between(self, problem: Problem, low: Trial, high: Trial) -> Trial:
        """The largest trial that holds, by a root search from one that does to one that fails."""
        trials = {low.radius: low, high.radius: high}

        def excess(radius: float) -> float:
            if radius not in trials:
                if self._out_of_iterations:
                    return 0.0
                nearest = min(trials.values(), key=lambda trial: abs(trial.value))
                trials[radius] = self._local_trial(problem, radius, nearest.x)
            return trials[radius].value - FEASIBLE

        if low.value <= FEASIBLE:
            floor = ROOT_FLOOR * self.cap
            brentq(excess, low.radius, high.radius, xtol=floor, rtol=ROOT_PRECISION, disp=False)
        held = [t for t in trials.values() if t.value <= FEASIBLE and t.radius < self.upper]
        return max(held, key=lambda trial: trial.radius, default=low)

    def _at_centre(self, problem: Problem) -> Trial:
        centre = self.adversary.centre
        design = problem.serve(centre)
        witnesses = Witnesses(centre[None], np.zeros(1, dtype=np.int64))
        return Trial(0.0, design.x, design.value, design.best, witnesses)

    def _largest_up_to(
        self, problem: Problem, ceiling: float, x: Floats, low: Trial | None = None
    ) -> Trial:
        """The largest trial that holds, from `low` or the centre up to the radius `ceiling`."""
        top = self._local_trial(problem, ceiling, x)
        if top.value <= FEASIBLE:
            return top
        return self._largest_between(problem, low or self._at_centre(problem), top)

    # Step 2: bound from above.

    def _global_trial(self, start: Trial, radius: float, level: float) -> GlobalTrial:
        """Search all x for one whose constraint values stay below `level` on the set."""
        x, witnesses = start.x, self._witnesses(self.problem, start.x, radius)
        while not self._out_of_iterations:
            self.iterations += 1
            found = self.problem.search(witnesses, x, level)
            if found.x is None:
                return GlobalTrial(impossible=found.impossible)
            trial = self._local_trial(self.problem, radius, found.x, witnesses)
            if trial.value <= level + self.slack:
                return GlobalTrial(trial)
            if trial.witnesses is witnesses:
                break
            x, witnesses = trial.x, trial.witnesses
        return GlobalTrial()

    def _looser_upper_bound(self, low: float, x: Floats) -> float:
        """A radius at which every x fails, where the global search could not decide at `low`."""
        upper, high = self.upper, min(self.upper, self.cap)
        for _ in range(BISECTIONS if low < high and not self._out_of_iterations else 0):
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
            better, impossible = self._global_trial(trial, min(radius, self.cap), 0.0)
            if impossible:
                self.upper = min(radius, self.cap)
                return trial
            if better is None:
                self.upper = self._looser_upper_bound(radius, trial.x)
                return trial
            trial = better
            if better.radius < ceiling:
                trial = self._largest_up_to(self.problem, ceiling, better.x, better)
        while not trial.best:  # at the cap, the largest margin decides among all x that hold
            level = min(trial.value - 2 * self.slack, 0.0)
            better = self._global_trial(trial, self.cap, level).trial
            if better is None:
                break
            trial = better
        return trial

    def _candidate(self, x: Floats) -> Trial:
        """Steps 1 and 2. The problem's relaxation, if it has one, gives a cheap first ceiling."""
        ceiling = min(self.cap, self.upper)
        if (relaxation := self.problem.relaxation) is not None:
            relaxed = self._largest_up_to(relaxation, ceiling, x)
            if relaxed.value > FEASIBLE:
                return self._at_centre(self.problem)
            ceiling, x = relaxed.radius, relaxed.x
        trial = self._largest_up_to(self.problem, ceiling, x)
        return trial if trial.value > FEASIBLE else self._bound_above(trial, ceiling)

    # Step 3: bound from below.

    def _prove(self, x: Floats, size: float, stop_above: float, max_boxes: int) -> Proof:
        g, tolerance = self.problem.constraints(x), self.limits.tolerance
        proof = self.adversary.prove(g, self._radius(size), tolerance, stop_above, max_boxes)
        self.boxes += proof.boxes
        return proof

    def _prove_smaller(self, x: Floats, size: float) -> tuple[Floats, float]:
        """Spend the second half of the boxes on ever smaller sets. Returns x and a proven size."""
        share = self.limits.max_boxes // (2 * len(RETREATS))
        for factor in RETREATS:
            if self._prove(x, factor * size, self.limits.tolerance, share).holds:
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
            if delta == 0:
                break
            # A point beyond half the tolerance makes a useful witness, so the proof may stop there.
            budget = self.limits.max_boxes // 2 - self.boxes
            proof = self._prove(x, delta, self.limits.tolerance / 2, budget)
            if proof.holds:
                break
            if proof.undecided or self._out_of_iterations:
                capped, (x, delta) = False, self._prove_smaller(x, delta)
                break
        upper = self._size(self.upper)
        if capped:
            return self._index("capped", delta, x)
        closed = upper < math.inf and upper - delta <= allowed_gap(upper, self.ball)
        return self._index("optimal" if closed else "limit", delta, x)


def maximise_index(shape: Shape, problem: Problem, limits: Limits) -> Index:
    """The largest set of this shape on which one x keeps all of the problem's constraints.

    Parameters
    ----------
    shape
        The nested sets of one context, as `sets.compile.shapes_of` gives them.
    problem
        The constraints, and the ways to choose x.
    limits
        The tolerance, in the constraints' units (MW for a grid), the largest index of interest
        and the limits on work.

    Returns
    -------
    Index
        Proven bounds on the index, with the x that attains the lower one.

    Examples
    --------
    >>> shape = shapes_of(model, upper)(context)  # doctest: +SKIP
    >>> maximise_index(shape, problem, Limits(tolerance=25.0, cap=21.1)).status  # doctest: +SKIP
    'optimal'
    """
    return _Discretisation(shape, problem, limits).run()
