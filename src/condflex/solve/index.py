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
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.sets.shapes import Shape, radius_for, size_for
from condflex.solve.adversary import Proof, adversary_for
from condflex.solve.problem import (
    FEASIBLE,
    Index,
    Limits,
    Problem,
    Relaxation,
    Status,
    Witnesses,
    allowed_gap,
)
from condflex.solve.roots import Bracket

ROUNDS = 8  # of adding witnesses at one size
BISECTIONS = 5  # in search of a looser upper bound
STEP_BACK = 0.998  # the proof runs this far inside, so that it has room even at tolerance 0
STEP_OUT = 0.5  # of the allowed gap: how far outside the upper bound is sought
RETREATS = (0.997, 0.85, 0.5, 0.2, 0.04, 0.004)  # shares of the size, tried at the work limit
SLACKS_PER_TOLERANCE = 25  # an x may miss its level by a 25th of the tolerance and still be kept
PRECISIONS_PER_SLACK = 5  # a point becomes a witness if it is worse by a fifth of that
ROUGHNESS = 1e-3  # a constraint that holds is searched only to this share of its margin
ROOT_PRECISION = 3e-4  # of the radius at which x just fails, as a share of that radius
ROOT_FLOOR = 1e-6  # and as a share of the largest radius of interest
# The relaxation's root is only estimated. As shares of it: how far outside a failure is sought, and
# how far inside the whole problem is tried.
OVERSHOOT, UNDERSHOOT = 6e-4, 3e-4
ROOT_STEPS = 60  # of one root search, at most


class Trial(NamedTuple):
    """The best x found for the set of one radius."""

    radius: float
    x: Floats
    value: float  # the largest constraint value found on the set; at most FEASIBLE if x holds
    best: bool  # proven: no x has a smaller value on the witnesses
    witnesses: Witnesses
    points: Floats  # the worst one found for each constraint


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
        self.adversary = adversary_for(shape, self.precision, ROUGHNESS)
        self.cap = self._radius(limits.cap)
        self.upper = math.inf  # the smallest radius at which every x is known to fail
        self.boxes = self.iterations = 0

    def _size(self, radius: float) -> float:
        return size_for(radius, self.ball)

    def _radius(self, size: float) -> float:
        return radius_for(size, self.ball)

    @property
    def _out_of_iterations(self) -> bool:
        return self.iterations >= self.limits.max_iterations

    def _step_out(self, radius: float) -> float:
        """An upper bound up to this radius is close enough to the given one."""
        size = self._size(radius)
        return self._radius(size + STEP_OUT * allowed_gap(size, self.ball))

    def _witnesses(self, x: Floats, radius: float) -> Witnesses:
        return self.adversary.worst(self.problem.constraints(x), radius).witnesses()

    # Step 1: grow the set.

    def _relaxed(self, relaxation: Relaxation, ceiling: float) -> tuple[float, Floats] | None:
        """About the largest radius up to `ceiling` at which the relaxation holds, and its x.

        None if it fails at the centre. Where it fails, so does every x of the whole problem.
        """

        def excess(radius: float, largest: list[float]) -> float:
            if not math.isfinite(value := relaxation.least_value(largest)):
                raise FloatingPointError("A constraint is not finite on the set.")
            if value > FEASIBLE and radius > 0:
                self.upper = radius
            return value - FEASIBLE

        adversary, terms = self.adversary, relaxation.terms
        largest = adversary.reached(terms, ceiling)
        if (at_ceiling := excess(ceiling, largest)) <= 0:
            return ceiling, relaxation.best_x(largest)
        if (at_centre := excess(0.0, adversary.reached(terms, 0.0))) > 0:
            return None
        bracket = Bracket(0.0, at_centre, ceiling, at_ceiling)
        for _ in range(ROOT_STEPS):
            radius = bracket.inside((1 + OVERSHOOT) * bracket.estimate, ROOT_FLOOR * self.cap)
            largest = adversary.reached(terms, radius)
            bracket.add(radius, excess(radius, largest))
            ceiling = max((1 - UNDERSHOOT) * bracket.estimate, bracket.low)
            if self._step_out(ceiling) >= self.upper:
                break
        return ceiling, relaxation.best_x(largest)

    def _local_trial(self, radius: float, x: Floats, witnesses: Witnesses | None = None) -> Trial:
        """Improve x on the witnesses, add the set's worst points for that x, and repeat.

        It ends when no point of the set is found to be worse than the witnesses.
        """
        found_for_x = witnesses is None
        witnesses = witnesses or self._witnesses(x, radius)
        points = witnesses.points
        for _ in range(ROUNDS):
            self.iterations += 1
            design = self.problem.improve(witnesses, x)
            x, value = design.x, design.value
            if design.best and value > FEASIBLE:
                self.upper = min(self.upper, radius)
            if design.settled and found_for_x:
                break
            worst = self.adversary.worst(self.problem.constraints(x), radius)
            worse = worst.values > value + self.precision
            value, points, found_for_x = max(value, worst.values.max()), worst.points, False
            if not worse.any():
                break
            witnesses = witnesses.joined(worst.witnesses().where(worse))
        if not math.isfinite(value):
            raise FloatingPointError("A constraint is not finite on the set.")
        return Trial(radius, x, value, design.best, witnesses, points)

    def _largest_between(self, low: Trial, high: Trial) -> Trial:
        """The largest trial that holds, by a root search from one that does to one that fails."""
        if low.value > FEASIBLE:
            return low
        trials = [low, high]
        bracket = Bracket(low.radius, low.value - FEASIBLE, high.radius, high.value - FEASIBLE)
        while not self._out_of_iterations:
            precision = ROOT_PRECISION * bracket.estimate + ROOT_FLOOR * self.cap
            if bracket.high - bracket.low <= precision:
                break
            radius = bracket.inside(bracket.estimate, precision / 2)
            nearest = min(trials, key=lambda trial: abs(trial.value))
            trials.append(self._local_trial(radius, nearest.x))
            bracket.add(radius, trials[-1].value - FEASIBLE)
        held = [t for t in trials if t.value <= FEASIBLE and t.radius < self.upper]
        return max(held, key=lambda trial: trial.radius, default=low)

    def _at_centre(self) -> Trial:
        centre = self.adversary.centre[None]
        design = self.problem.serve(centre[0])
        witnesses = Witnesses(centre, np.zeros(1, dtype=np.int64))
        return Trial(0.0, design.x, design.value, design.best, witnesses, centre)

    def _largest_up_to(self, ceiling: float, x: Floats, low: Trial | None = None) -> Trial:
        """The largest trial that holds, from `low` or the centre up to the radius `ceiling`."""
        top = self._local_trial(ceiling, x)
        if top.value <= FEASIBLE:
            return top
        return self._largest_between(low or self._at_centre(), top)

    # Step 2: bound from above.

    def _global_trial(self, start: Trial, radius: float, level: float) -> GlobalTrial:
        """Search all x for one whose constraint values stay below `level` on the set."""
        x, witnesses = start.x, self._witnesses(start.x, radius)
        while not self._out_of_iterations:
            self.iterations += 1
            found = self.problem.search(witnesses, x, level)
            if found.x is None:
                return GlobalTrial(impossible=found.impossible)
            trial = self._local_trial(radius, found.x, witnesses)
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
            if self.problem.search(self._witnesses(x, middle), x, 0.0).impossible:
                upper = high = middle
            else:
                low = middle
        return upper

    def _bound_above(self, trial: Trial, ceiling: float) -> Trial:
        """Close the gap to `upper`, moving on to a better x wherever one turns up."""
        while trial.radius < self.cap:
            radius = self._step_out(trial.radius)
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
                trial = self._largest_up_to(ceiling, better.x, better)
        while not trial.best:  # at the cap, the largest margin decides among all x that hold
            level = min(trial.value - 2 * self.slack, 0.0)
            better = self._global_trial(trial, self.cap, level).trial
            if better is None:
                break
            trial = better
        return trial

    def _candidate(self, x: Floats | None) -> Trial:
        """Steps 1 and 2. The problem's relaxation, if it has one, gives a cheap first ceiling."""
        ceiling = min(self.cap, self.upper)
        if self.problem.relaxation is not None:
            if (relaxed := self._relaxed(self.problem.relaxation, ceiling)) is None:
                return self._at_centre()
            ceiling, x = relaxed
        elif x is None:
            x = self.problem.guess(self.adversary.centre)
        trial = self._largest_up_to(ceiling, x)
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
        return self._at_centre().x, 0.0

    def _index(self, status: Status, delta: float, x: Floats, points: Floats | None) -> Index:
        """`points` are the worst ones for each constraint, if they are known."""
        g = self.problem.constraints(x)
        if points is None:
            points = self.adversary.worst(g, self._radius(delta)).points
        upper, values = 0.0 if status == "infeasible" else self._size(self.upper), g.own(points)
        witness = points[values.argmax() if len(points) > 1 else 0]
        return Index(status, delta, upper, x, witness, values, self.boxes, self.iterations)

    def run(self) -> Index:
        x: Floats | None = None
        points: Floats | None
        while True:
            trial = self._candidate(x)
            x, points = trial.x, trial.points
            if trial.radius == 0 and trial.value > FEASIBLE:
                return self._index("infeasible" if trial.best else "limit", 0.0, x, points)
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
                capped, points, (x, delta) = False, None, self._prove_smaller(x, delta)
                break
        upper = self._size(self.upper)
        if capped:
            return self._index("capped", delta, x, points)
        closed = upper < math.inf and upper - delta <= allowed_gap(upper, self.ball)
        return self._index("optimal" if closed else "limit", delta, x, points)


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
