"""For a fixed design, look for the points of a set that are hardest to serve. It proves nothing."""

import itertools
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.sets.tape import affine, compose
from condflex.solve.general.formulation import EQUALITY, MIRROR, Formulation, Scenarios
from condflex.solve.general.local import ENOUGH_MARGIN, Attempt, solve_once
from condflex.solve.general.scales import Scales, fit_scales
from condflex.solve.kernels.climb import climb
from condflex.solve.kernels.point import jacobians_at

ALL_CORNERS = 5  # up to this many dimensions, every corner of a box is a start
RANDOM_STARTS = 3  # else this many for each dimension
ROW_STARTS = 16  # with recourse: at most this many more, each where one row is worst
RECENT = 6  # worst points that are kept as starts for the next search
ASCENTS = 2  # with recourse: from this many of the worst starts, and three times as many in a scan
ASCENT_STEPS = 8
ASCENT_GAIN = 1e-5  # in the rows' units: an ascent ends when a step promises less


class WorstPoints(NamedTuple):
    """What one search of a set found."""

    violated: Scenarios  # the worst first
    every: Scenarios  # the worst points found, violated or not; together they have all rows


def _directions(dimensions: int, ball: bool) -> Floats:
    if dimensions <= ALL_CORNERS:
        corners = np.array(list(itertools.product((-1.0, 1.0), repeat=dimensions)))
        return np.vstack((corners, np.eye(dimensions), -np.eye(dimensions))) if ball else corners
    spread = np.random.default_rng(0).standard_normal((RANDOM_STARTS * dimensions // 2, dimensions))
    spread = np.vstack((np.ones(dimensions), spread))
    return np.vstack((spread, -spread))


def resting_values(lower: Floats, upper: Floats) -> Floats:
    """A start where nothing is known: the middle of narrow bounds, else about 1."""
    inset = np.minimum((upper - lower) / 2, 1.0)
    narrow = upper - lower <= 100 * np.minimum(np.abs(lower), np.abs(upper)) * (lower * upper > 0)
    return np.where(narrow, (lower + upper) / 2, np.clip(1.0, lower + inset, upper - inset))


class PointFinder(ABC):
    """Local search from remembered points: the latest worst ones, and proofs' counterexamples."""

    def __init__(self, problem: Formulation) -> None:
        self.problem, self.sets = problem, problem.sets
        origin = np.zeros((1, self.sets.tape.inputs))
        self.centre = problem.scenarios(origin, resting_values(problem.z_lower, problem.z_upper))
        self.recent, self.recent_radius = self.centre, 0.0
        self.counterexamples = self.centre.where(slice(0))
        self.directions = _directions(origin.shape[1], self.sets.ball)

    def add_counterexample(self, scenario: Scenarios) -> None:
        self.counterexamples = scenario.joined(self.counterexamples)

    def _remembered(self, radius: float) -> Scenarios:
        inside = self.sets.project(self.counterexamples.latent, radius)
        recent = self.recent.moved(self.sets, self.recent_radius, radius)
        return recent.joined(self.counterexamples._replace(latent=inside))

    @abstractmethod
    def worst(
        self, x: Floats, radius: float, unit_radius: float, known: Scenarios, scan: bool = False
    ) -> WorstPoints:
        """Search the set of this radius, also from `known`; with `scan`, from many more points.

        Units and tolerances are those of the set of `unit_radius`.
        """


class RowClimber(PointFinder):
    """Without recourse, each row has a worst point of its own, which gradient ascent finds."""

    def worst(
        self, x: Floats, radius: float, unit_radius: float, known: Scenarios, scan: bool = False
    ) -> WorstPoints:
        problem, sets = self.problem, self.sets
        edge, middle = sets.farthest(self.directions, radius), radius * sets.skew
        starts = np.vstack(
            (self._remembered(radius).latent, known.latent, edge, edge / 2, [middle])
        )
        centred = compose(affine(np.eye(len(middle)), middle), problem.for_design(x))
        heights, latent = climb(centred, starts - middle, radius, sets.ball, 0.0)
        rows = np.eye(len(heights), dtype=bool)
        for side, other in ((EQUALITY, MIRROR), (MIRROR, EQUALITY)):
            rows[problem.kinds == side, problem.kinds == other] = True
        every = Scenarios(sets.project(latent + middle, radius), np.zeros((len(rows), 0)), rows)
        self.recent, self.recent_radius = every, radius
        values = problem.values(problem.points(x, every), np.eye(len(rows), dtype=bool))
        positive = np.flatnonzero(values > 0)
        if len(positive):
            scales = fit_scales(problem, x, every.where(positive), unit_radius)
            positive = positive[values[positive] > scales.tolerance[positive] / 2]
            positive = positive[np.argsort(-(values / scales.rows)[positive], kind="stable")]
        return WorstPoints(every.where(positive), every)


def ascend(problem: Formulation, start: Attempt, radius: float) -> Attempt:
    """Move one scenario through the set so that its best recourse does worse and worse.

    The rows' multipliers give the direction, and the set's farthest point that way the target
    (the method of Frank and Wolfe). With linear rows on a box, it goes from corner to corner.
    """
    best, sets, share = start, problem.sets, 1.0
    for _ in range(ASCENT_STEPS):
        here = best.scenarios
        by_y = problem.slopes(problem.points(best.x, here), here.rows)[:, problem.y]
        rise = best.multipliers / best.scales.rows @ by_y @ jacobians_at(sets.tape, here.latent)[0]
        step = share * np.where(rise != 0, sets.farthest(rise, radius) - here.latent, 0.0)
        if not (rise * step).sum() > ASCENT_GAIN:
            break
        there = here._replace(latent=sets.project(here.latent + step, radius))
        found = solve_once(problem, best.x, there, best.scales, fix_x=True)
        best, share = (found, share) if found.value > best.value else (best, share / 3)
    return best


def _distinct(scenarios: Scenarios, radius: float) -> list[int]:
    """The first of each group of points that agree to a thousandth of the radius."""
    rounded = np.round(scenarios.latent / (radius or 1.0), 3) + 0.0
    return sorted(np.unique(rounded, axis=0, return_index=True)[1].tolist())


class RecourseClimber(PointFinder):
    """With recourse, a point is as bad as the best recourse leaves it. That takes a solve each."""

    def _scan(self, x: Floats, radius: float, base: Scenarios, scales: Scales) -> Scenarios:
        problem, here = self.problem, base.where(slice(1))
        by_y = problem.slopes(problem.points(x, here), here.rows)[:, problem.y]
        rises = (by_y @ jacobians_at(self.sets.tape, here.latent)[0]) / scales.rows[:, None]
        rises = rises[np.abs(rises).any(axis=1)][:ROW_STARTS]
        edge = self.sets.farthest(np.vstack((self.directions, rises)), radius)
        return base.joined(problem.scenarios(edge, here.z[0]))

    def worst(
        self, x: Floats, radius: float, unit_radius: float, known: Scenarios, scan: bool = False
    ) -> WorstPoints:
        problem, starts = self.problem, known.joined(self._remembered(radius))
        starts = starts.where(np.array(_distinct(starts, radius)))
        scales = fit_scales(problem, x, starts, unit_radius)
        if scan or self.recent_radius == 0:
            starts, scan = self._scan(x, radius, starts, scales), True
            starts = starts.where(np.array(_distinct(starts, radius)))
        attempts = [
            solve_once(problem, x, starts.where(slice(i, i + 1)), scales, fix_x=True)
            for i in range(len(starts.z))
        ]
        attempts.sort(key=lambda attempt: -attempt.value)
        count = ASCENTS * (3 if scan else 1)
        attempts[:count] = [ascend(problem, attempt, radius) for attempt in attempts[:count]]
        attempts.sort(key=lambda attempt: (attempt.holds, -attempt.value))
        every = Scenarios(*map(np.vstack, zip(*(a.scenarios for a in attempts), strict=True)))
        kept = np.array(_distinct(every, radius)[:RECENT])
        # While no row is in danger, all points look alike, and the next search scans again.
        telling = attempts[0].value > ENOUGH_MARGIN + ASCENT_GAIN
        self.recent, self.recent_radius = every.where(kept), radius if telling else 0.0
        scales = fit_scales(problem, x, self.recent, unit_radius)
        values = problem.values(problem.points(x, self.recent), self.recent.rows)
        met = scales.met(values, self.recent.rows).reshape(len(kept), -1).all(axis=1)
        return WorstPoints(self.recent.where(np.flatnonzero(~met)), self.recent)


def finder_for(problem: Formulation) -> PointFinder:
    """The search that suits the problem: with recourse, or without."""
    return RecourseClimber(problem) if problem.has_recourse else RowClimber(problem)
