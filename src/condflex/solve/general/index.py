"""Maximise the flexibility index of a `Formulation`, with both bounds proven.

1. Serve the set's centre, or prove that no design can.
2. Grow the set for as long as local search finds a design for its worst points.
3. Bound from below: prove that design on a slightly smaller set. A counterexample returns to 2.
4. Bound from above: prove that no design serves some points of a slightly larger set. If one turns
   up instead, return to 2 with it.
"""

import math
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.solve.general.formulation import DOMAIN, Formulation, Scenarios
from condflex.solve.general.local import Attempt, solve_once
from condflex.solve.general.proof import Cell, SetProof, prove_set
from condflex.solve.general.rules import Bars
from condflex.solve.general.scales import (
    LOOSE_FACTOR,
    PROOF_ROUNDING,
    RELATIVE_TOLERANCE,
    effect_of_y,
    fit_scales,
)
from condflex.solve.general.search import search
from condflex.solve.general.trials import GROWTH, DesignTrial, Trials, Work
from condflex.solve.problem import Status, allowed_gap

MAX_ITERATIONS = 3000  # searches for the worst points
MAX_COUNTEREXAMPLES = 60
BOXES_PER_LP = 100  # boxes of a proof that one box of the search over designs counts for
STEP_BACK = 0.998  # of the size that holds: the proof runs this far inside, to have a margin
STEPS_OUT = (1.005, 1.03, 1.3, 3.0, 30.0, 1e4, 1e8, 1e16)  # tried in turn for the upper bound
NEAR_FACTOR = 1.01  # the first step of a search for the radius that starts from an earlier one
LOOSE_PROBE = 0.5  # of the radius: for the looser tolerance, a row's change is measured this far
TIGHT_SHARE = 0.1  # of the boxes, for a proof at the tight tolerance
NEARLY_ACTIVE = 0.01  # in the rows' units: this close to the worst row, another limits the set too
SMALLEST_SIZE = 1e-30  # where the upper bound is first sought if only the centre holds
RETREATS = 4  # bisections between the size that was proven and one that could not be
LEAST_VIOLATION_ROUNDS, LEAST_VIOLATION_BOXES = 8, 200


class Proven(NamedTuple):
    """With this x, every point of the set of this size has a recourse within the tolerance."""

    size: float
    trial: DesignTrial
    tolerance: Floats  # by row
    cells: tuple[Cell, ...] = ()


class Answer(NamedTuple):
    """The index lies between `proven.size` and `delta_upper`."""

    status: Status
    proven: Proven
    delta_upper: float
    critical: Attempt  # the one scenario that is closest to failing


class _Solver:
    """The state of one solve. `run` is the loop of the module's docstring."""

    def __init__(
        self, problem: Formulation, cap: float, tolerance: Floats | None, max_boxes: int
    ) -> None:
        self.problem, self.sets, self.cap = problem, problem.sets, cap
        self.given, self.max_boxes = tolerance, max_boxes
        self.work = Work(MAX_ITERATIONS, max(max_boxes // BOXES_PER_LP, 20))
        self.trials = Trials(problem, self.sets.radius(cap), self.work)
        self.upper = math.inf  # the smallest size at which every design is known to fail

    def _worst(self, trial: DesignTrial, radius: float) -> Attempt:
        """The worst points that the trial's design has in the set, with the units there."""
        units, witnesses = self.trials.unit_radius(radius), trial.witnesses
        witnesses = witnesses.moved(self.sets, trial.radius, radius)
        every = self.trials.finder.worst(trial.x, radius, units, witnesses).every
        scales = fit_scales(self.problem, trial.x, every, units)
        return Attempt(trial.x, every, trial.holds, math.nan, np.zeros(every.rows.shape), scales)

    def _bars(self, worst: Attempt, radius: float) -> list[Bars]:
        """The tolerances to try: the caller's, or a tight one and then a looser one.

        The looser one is for rows that touch 0 along a whole curve, which no margin separates.
        """
        tight = worst.scales.tolerance + PROOF_ROUNDING * worst.scales.rounding
        if self.given is not None:
            allowed = np.where(np.isnan(self.given), tight, self.given)
            return [Bars(0.75 * allowed, allowed)]
        units = worst.scales.rows.copy()
        if not self.problem.has_recourse:
            effects = effect_of_y(self.problem, worst.x, worst.scenarios, radius, LOOSE_PROBE)
            units[worst.scenarios.rows.nonzero()[1]] = effects
        loose = np.where(
            self.problem.kinds == DOMAIN, 0.0, LOOSE_FACTOR * RELATIVE_TOLERANCE * units
        )
        return [Bars(0.75 * tight, allowed) for allowed in (tight, np.maximum(loose, tight))]

    def _prove(self, trial: DesignTrial, size: float) -> tuple[SetProof, Proven]:
        radius = self.sets.radius(size)
        worst = self._worst(trial, radius)
        ladder = self._bars(worst, radius)
        for rung, bars in enumerate(ladder, 1):
            boxes = self.max_boxes // 2 if rung == len(ladder) else TIGHT_SHARE * self.max_boxes
            proof = prove_set(self.problem, worst, radius, bars, int(boxes))
            if proof.holds or proof.counterexample is not None:
                break
        return proof, Proven(size, trial, bars.allowed, proof.cells)

    def _retreat(
        self, best: Proven, trial: DesignTrial, failed: float
    ) -> tuple[Proven, Scenarios | None]:
        """Prove what the work limit allows below the size `failed`, or find a counterexample.

        The powers of ten come first, so that a larger cap never loses what a smaller one proves.
        """
        sizes = [size for size in 10.0 ** np.arange(16) if best.size < size < failed]
        bisections = RETREATS
        while sizes or bisections:
            if sizes:
                size = sizes.pop(0)
            else:
                size, bisections = math.sqrt(best.size * failed) or failed / 8, bisections - 1
            smaller = self.trials.local(self.sets.radius(size), trial)
            proof, proven = self._prove(smaller if smaller.holds else trial, size)
            if proof.counterexample is not None:
                return best, proof.counterexample
            if proof.holds:
                best = proven
            else:
                failed, sizes, bisections = size, [], bisections - (best.size > 0)
                bisections = max(bisections, 0)
        return best, None

    def _bound_above(self, held: DesignTrial) -> DesignTrial | None:
        """Lower `upper` to just above the trial's size. Returns a larger trial if one holds."""
        base = self.sets.size(held.radius) or SMALLEST_SIZE
        for factor in STEPS_OUT:
            size = min(base * factor, self.cap)
            if size >= self.upper:
                break
            budget = max(self.work.search_boxes // 2, 1)
            trial, refuted_at = self.trials.everywhere(self.sets.radius(size), held, budget)
            if trial.holds:
                return trial
            self.upper = min(self.upper, self.sets.size(refuted_at))
            if size == self.cap:
                break
        return None

    def _least_violation(self, attempt: Attempt) -> Floats:
        """Where no design serves the centre, the one that comes closest."""
        problem, rows = self.problem, attempt.scenarios.rows
        for _ in range(LEAST_VIOLATION_ROUNDS if problem.has_design else 0):
            values = problem.values(problem.points(attempt.x, attempt.scenarios), rows)
            level = 0.99 * (values / attempt.scales.rows[rows.nonzero()[1]]).max()
            if not 0 < level < math.inf:
                break
            units = self.trials.unit_radius(0.0)
            better = search(problem, attempt, units, LEAST_VIOLATION_BOXES, level=level).attempt
            if better is None:
                break
            attempt = better._replace(scales=attempt.scales)
        return attempt.x

    def _critical(self, best: Proven) -> Attempt:
        """The scenario of the proven set that is closest to failing."""
        problem, worst = self.problem, self._worst(best.trial, self.sets.radius(best.size))
        if problem.has_recourse:
            first = worst.scenarios.where(slice(1))
            return solve_once(problem, worst.x, first, worst.scales, fix_x=True)
        own = np.eye(len(problem.kinds), dtype=bool)
        values = problem.values(problem.points(worst.x, worst.scenarios), own) / worst.scales.rows
        near = values >= min(values.max(), 0.0) - NEARLY_ACTIVE
        telling = near & problem.depends_on_y  # any other row's worst point is arbitrary
        row = np.where(telling if telling.any() else near, values, -np.inf).argmax()
        scenario = worst.scenarios.where(slice(row, row + 1))
        return worst._replace(scenarios=scenario, multipliers=(1.0 * near + own[row])[None])

    def _answer(self, status: Status, best: Proven) -> Answer:
        critical = self._critical(best)
        if best.size == 0:
            worst = self._worst(best.trial, 0.0)
            best = best._replace(tolerance=self._bars(worst, self.trials.centre_units)[0].allowed)
        return Answer(status, best._replace(size=min(best.size, self.upper)), self.upper, critical)

    def _unserved_centre(self, centre: DesignTrial, refuted_at: float) -> Answer:
        if refuted_at > 0 or centre.failure is None:
            return self._answer("limit", Proven(0.0, centre, np.zeros(0)))
        latent, z, _ = centre.failure.scenarios.where(slice(1))
        all_rows = centre.failure._replace(scenarios=self.problem.scenarios(latent, z))
        self.upper, x = 0.0, self._least_violation(all_rows)
        return self._answer("infeasible", Proven(0.0, centre._replace(x=x), np.zeros(0)))

    def run(self) -> Answer:
        trials, sets, top = self.trials, self.sets, self.sets.radius(self.cap)
        centre, refuted_at = trials.everywhere(0.0, trials.start(), self.work.search_boxes // 2)
        if not centre.holds:
            return self._unserved_centre(centre, refuted_at)
        best = Proven(0.0, centre, np.zeros(0))
        held = trials.largest(centre, centre, min(1.0, top), top, GROWTH)
        counterexamples, stuck = 0, False  # stuck: a proof ran out of work
        while True:
            capped = held.radius >= top and self.upper == math.inf
            if capped and self.problem.has_design and not self.problem.has_recourse:
                held = trials.widest_margin(held)
            size = self.cap if capped else STEP_BACK * min(sets.size(held.radius), self.upper)
            found = None
            if size > best.size and not stuck:
                proof, proven = self._prove(held, size)
                found = proof.counterexample
                if proof.holds:
                    best = proven
                elif found is None or counterexamples >= MAX_COUNTEREXAMPLES:
                    best, found = self._retreat(best, held, size)
                    stuck = found is None or counterexamples >= MAX_COUNTEREXAMPLES
            ceiling = min(top, sets.radius(self.upper))
            if found is not None and not stuck:
                counterexamples += 1
                trials.finder.add_counterexample(found)
                held = trials.largest(centre, held, held.radius, ceiling, NEAR_FACTOR)
                continue
            if capped or self.work.iterations <= 0 or (better := self._bound_above(held)) is None:
                break
            held = trials.largest(
                better, better, min(better.radius * NEAR_FACTOR, ceiling), ceiling, NEAR_FACTOR
            )
        if best.size >= self.cap:
            return self._answer("capped", best)
        gap = allowed_gap(self.upper, sets.ball)
        closed = self.upper < math.inf and self.upper - best.size <= gap
        return self._answer("optimal" if closed else "limit", best)


def maximise_index(
    problem: Formulation, cap: float, tolerance: Floats | None = None, max_boxes: int = 1_000_000
) -> Answer:
    """The largest set on which one design has a recourse for every point.

    Parameters
    ----------
    problem
        The rows, the bounds of the variables and the nested sets.
    cap
        The largest index of interest.
    tolerance
        By row and in its units, how far it may exceed 0 on the proven set. Where it is NaN or
        None, it is fitted to the solution.
    max_boxes
        The work limit of each proof, and of all searches over designs together.

    Examples
    --------
    >>> posed = pose(g, None, nested_sets(cube, context), bounds, recourse)  # doctest: +SKIP
    >>> maximise_index(posed.problem, cap=10.0).proven.size  # doctest: +SKIP
    0.499
    """
    with np.errstate(all="ignore"):  # poles and overflows are met on purpose, and handled
        return _Solver(problem, cap, tolerance, max_boxes).run()
