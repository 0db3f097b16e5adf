"""Try to serve the set of one radius, and search for the largest radius at which that works."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.solve.general.formulation import Formulation, Scenarios
from condflex.solve.general.local import Attempt, improve, solve_once
from condflex.solve.general.scales import fit_scales
from condflex.solve.general.search import search
from condflex.solve.general.worst import finder_for, resting_values

ROUNDS = 40  # of adding witnesses at one radius
NEW_WITNESSES = 30, 3  # in a round, at most: without recourse, and with it
BINDING = 1e-5  # a witness binds if its rows' multipliers sum to more
QUICK_BOXES = 3  # of the search that backs up a failed local solve
GROWTH = 4.0  # the largest factor by which a radius that holds is raised at once
LARGEST_FACTOR = 1e8  # and that by which one that fails is lowered
PRECISION = 1e-3  # the bisection ends once the sizes that hold and fail are this close
SMALLEST_RADIUS = 1e-40
CENTRE_UNITS = 1e-3  # the centre alone is solved in the units of a set of this radius
MARGIN_FLOOR, MARGIN_GAIN = -1e3, 1e-3  # of `widest_margin`, in the rows' units


class DesignTrial(NamedTuple):
    """The best design found for the set of one radius."""

    radius: float
    holds: bool  # no violated point was found; that is no proof
    x: Floats
    witnesses: Scenarios  # the points for which x was chosen
    failure: Attempt | None = None  # the last local solve, if it left some of them unserved


class SearchedTrial(NamedTuple):
    """A trial after a search over all designs."""

    trial: DesignTrial
    refuted_at: float = math.inf  # proven: no design serves the set of this radius


@dataclass
class Work:
    """What is left of the limits. One box of `search` is a whole LP, and so counts for many."""

    iterations: int
    search_boxes: int


def binding(attempt: Attempt) -> Scenarios:
    """The scenarios that decide the attempt's value; all, if its multipliers do not say."""
    chosen = np.abs(attempt.multipliers).sum(axis=1) > BINDING
    return attempt.scenarios.where(chosen) if chosen.any() else attempt.scenarios


class Trials:
    """Makes the trials of one solve, which share what is known of the worst points."""

    def __init__(self, problem: Formulation, cap: float, work: Work) -> None:
        self.problem, self.sets, self.work = problem, problem.sets, work
        self.finder, self.centre_units = finder_for(problem), CENTRE_UNITS * min(cap, 1.0)

    def unit_radius(self, radius: float) -> float:
        return radius or self.centre_units

    def start(self) -> DesignTrial:
        """Any design, with the set's centre as its one witness."""
        x = resting_values(self.problem.x_lower, self.problem.x_upper)
        return DesignTrial(0.0, False, x, self.finder.centre)

    def _serve(self, x: Floats, witnesses: Scenarios, radius: float) -> Attempt:
        """A local solve, backed by a short global search, which copes with kinks and bad starts."""
        problem, units = self.problem, self.unit_radius(radius)
        attempt = improve(problem, x, witnesses, units)
        if (
            attempt.holds
            or problem.is_linear("xz")
            or not (problem.has_design or problem.has_recourse)
        ):
            return attempt
        return search(problem, attempt, units, QUICK_BOXES, nearby=True).attempt or attempt

    def local(self, radius: float, start: DesignTrial, scan: bool = False) -> DesignTrial:
        """Add the set's violated points to the witnesses, serve those, and repeat."""
        problem, x = self.problem, start.x
        witnesses = start.witnesses.moved(self.sets, start.radius, radius)
        for _ in range(ROUNDS):
            self.work.iterations -= 1
            violated = self.finder.worst(
                x, radius, self.unit_radius(radius), witnesses, scan
            ).violated
            if not len(violated.z):
                return DesignTrial(radius, True, x, witnesses)
            if problem.has_design:
                new = violated.where(slice(NEW_WITNESSES[problem.has_recourse]))
                attempt = self._serve(x, new.joined(witnesses), radius)
            else:  # the witnesses do not interact, so the worst alone decides
                attempt = self._serve(x, violated.where(slice(1)), radius)
            if not attempt.holds:
                return DesignTrial(radius, False, attempt.x, attempt.scenarios, attempt)
            x, witnesses, scan = attempt.x, attempt.scenarios, False
        return DesignTrial(radius, False, x, witnesses)

    def everywhere(self, radius: float, start: DesignTrial, max_boxes: int) -> SearchedTrial:
        """Like `local`, but where that fails, search all designs."""
        trial, first = self.local(radius, start), True
        while not trial.holds and self.work.iterations > 0 and max_boxes > 0:
            if (failure := trial.failure) is not None:
                if first:  # fewer witnesses make a smaller search; the others return if needed
                    failure, first = failure._replace(scenarios=binding(failure)), False
                found = search(self.problem, failure, self.unit_radius(radius), max_boxes)
                self.work.search_boxes -= found.boxes
                max_boxes -= found.boxes
                if found.impossible:
                    reach = float(self.sets.radius_of(failure.scenarios.latent).max())
                    return SearchedTrial(trial._replace(failure=failure), reach)
                if found.attempt is None:
                    break
                trial = DesignTrial(radius, False, found.attempt.x, found.attempt.scenarios)
            trial = self.local(radius, trial)
        return SearchedTrial(trial)

    def largest(
        self, low: DesignTrial, guess: DesignTrial, radius: float, ceiling: float, factor: float
    ) -> DesignTrial:
        """The largest trial that holds, from `low` up to the radius `ceiling`.

        The search starts at `radius`, from `guess`. It steps by `factor`, which is squared at each
        step, until one trial has held and one has failed, and then bisects.
        """
        high, held = math.inf, False
        while self.work.iterations > 0 and radius > max(low.radius, SMALLEST_RADIUS):
            trial = self.local(radius, guess)
            if trial.holds:
                low, guess, held = trial, self._thinned(trial), True
            else:  # its witnesses are worth keeping, but its design may be far off
                witnesses = trial.witnesses if trial.failure is None else binding(trial.failure)
                if self.problem.has_recourse:
                    witnesses = witnesses._replace(
                        z=np.broadcast_to(guess.witnesses.z[0], witnesses.z.shape).copy()
                    )
                high, guess = radius, DesignTrial(radius, False, guess.x, witnesses)
            if self.sets.size(high) <= (1 + PRECISION) * self.sets.size(low.radius):
                break
            if high == math.inf:
                radius = min(radius * min(factor, GROWTH), ceiling)
            elif held or high / factor <= low.radius:
                radius = math.sqrt(low.radius * high)
            else:
                radius = high / factor
            factor = min(factor**2, LARGEST_FACTOR)
        return low

    def _thinned(self, trial: DesignTrial) -> DesignTrial:
        """Without its oldest witnesses, beyond twice the number that can bind at once."""
        most = (len(trial.x) + 1) * (1 if self.problem.has_recourse else 2) + 2
        return trial._replace(witnesses=trial.witnesses.where(slice(most)))

    def widest_margin(self, trial: DesignTrial) -> DesignTrial:
        """Among designs that serve the same set, move to one with a larger margin."""
        problem, x, radius = self.problem, trial.x, trial.radius
        witnesses = self.finder.worst(x, radius, radius, trial.witnesses).every
        scales, best, best_value = fit_scales(problem, x, witnesses, radius), trial, math.inf
        for _ in range(ROUNDS):
            worst = self.finder.worst(x, radius, radius, witnesses)
            values = problem.values(problem.points(x, worst.every), worst.every.rows)
            values = values / scales.rows[worst.every.rows.nonzero()[1]]
            if not len(worst.violated.z) and values.max() < best_value:
                best, best_value = trial._replace(x=x), values.max()
            witnesses = worst.every.joined(witnesses)
            attempt = solve_once(problem, x, witnesses, scales, floor=MARGIN_FLOOR)
            if best_value <= attempt.value + MARGIN_GAIN:
                break
            x = attempt.x
        return best
