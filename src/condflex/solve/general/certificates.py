"""Functions of the latent point whose sign proves it safe or unsafe, and their use on boxes.

Without recourse the rows themselves do both. With recourse, a decision rule proves points safe,
and a cut proves them unsafe: a linear inequality in y that every point with a recourse satisfies.
Both are learnt at points that none of the known ones decides, and are then used on other boxes.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from condflex.arrays import Bools, Floats
from condflex.sets.tape import Tape, affine, compose
from condflex.solve.general.formulation import Formulation
from condflex.solve.general.local import Attempt
from condflex.solve.general.proof import RULE_COST, serve_point
from condflex.solve.general.rules import Bars, fit_rule
from condflex.solve.general.scales import LOOSE_FACTOR, PROOF_ROUNDING, fit_scales
from condflex.solve.general.search import cut_off
from condflex.solve.general.worst import resting_values
from condflex.solve.kernels.enclose import HIGH, enclose, workspace
from condflex.solve.kernels.normal import SUPPORT, exceedances
from condflex.solve.kernels.planes import planes_above
from condflex.solve.kernels.point import outputs_at

UNIT_POINTS = 8  # at which the rows' units are measured
SAMPLES = 60  # points that are drawn from the undecided boxes in each round
LESSONS = (
    6  # rules and cuts that are learnt in a round: this many, and more if many boxes are split
)
RULES_TRIED = 2  # on a box: this many of the best at its middle, and of the latest that hold there
POINTS_PER_BOX = 4  # evaluations at a point that count as one box against the work limit
RULE_REACH = 0.05  # a rule for linear rows is fitted this close to its point, and holds far beyond


class Assessment(NamedTuple):
    """By box: probabilities that are proven, and each axis's share in what is not."""

    safe: Floats
    unsafe: Floats
    doubts: Floats


class Cut(NamedTuple):
    """Within the latent box, a point is unsafe where the tape's output is negative."""

    tape: Tape
    lower: Floats
    upper: Floats


def _below_planes(tape: Tape, lower: Floats, upper: Floats, latent: Floats) -> Bools:
    """At which points of the box all outputs are proven negative, whatever its ANY nodes are."""
    planes = planes_above(tape, lower, upper)
    table, forms = workspace(tape)
    if enclose(tape, lower, upper, table, forms):
        planes = planes[table[tape.outputs, HIGH] >= 0]
    return np.asarray((latent @ planes[:, :-1].T + planes[:, -1] < 0).all(axis=1))


class Certificates(ABC):
    """A point is safe where all outputs of a rule's tape are negative."""

    def __init__(self, problem: Formulation, x: Floats, tolerance: Floats) -> None:
        self.problem, self.x, self.boxes = problem, x, 0
        self.rng, k = np.random.default_rng(0), problem.sets.tape.inputs
        latent = np.vstack((np.zeros(k), self.rng.standard_normal((UNIT_POINTS - 1, k))))
        self.z = resting_values(problem.z_lower, problem.z_upper)
        points = problem.scenarios(latent, self.z)
        if problem.has_recourse:
            rough = fit_scales(problem, x, points, 1.0)
            served = serve_point(problem, x, points.where(slice(1)), rough, 1.0)
            self.z = served.scenarios.z[0]
            points = problem.scenarios(latent, self.z)
        self.scales = fit_scales(problem, x, points, 1.0)
        fine = self.scales.tolerance + PROOF_ROUNDING * self.scales.rounding
        self.coarsest = LOOSE_FACTOR * fine  # a ball proven with more is not counted as safe
        # A row that y does not move, such as an equality among the x, keeps the proof's tolerance.
        self.tolerance = np.where(
            problem.depends_on_y | problem.has_recourse,
            np.minimum(tolerance, self.coarsest),
            tolerance,
        )
        self.rules: list[Tape] = []

    def _exceedances(self, tape: Tape, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        """Each output whose plane crosses a box costs as much again as the box."""
        bounds, doubts = exceedances(tape, lows, highs)
        self.boxes += len(lows) + int(((bounds > 0) & (bounds < 1)).sum())
        return bounds, doubts

    def _chosen_rules(self, lows: Floats, highs: Floats) -> Bools:
        """(rules, boxes): which rules are worth trying on which box."""
        likely = ndtri(np.clip((ndtr(lows) + ndtr(highs)) / 2, ndtr(-SUPPORT), ndtr(SUPPORT)))
        worst = np.empty((len(self.rules), len(lows)))
        proven = np.zeros(worst.shape, dtype=bool)
        for i, rule in enumerate(self.rules):
            worst[i] = outputs_at(rule, likely).max(axis=1)
            hopeful = likely[worst[i] < 0]
            proven[i, worst[i] < 0] = ~exceedances(rule, hopeful, hopeful)[0].any(axis=1)
            self.boxes += len(lows) // POINTS_PER_BOX + len(hopeful)
        # Later rules were fitted on smaller boxes, and so leave less of the equalities open.
        latest = proven & (proven[::-1].cumsum(axis=0)[::-1] <= RULES_TRIED)
        return latest | (np.lexsort((worst, ~proven), axis=0).argsort(axis=0) < RULES_TRIED)

    def safe_points(self, lower: Floats, upper: Floats, latent: Floats) -> Bools:
        """Which of these points of one box lie below all planes of a rule."""
        safe = np.zeros(len(latent), dtype=bool)
        for rule in self.rules:
            safe |= _below_planes(rule, lower, upper, latent)
        return safe

    @abstractmethod
    def learn(self, lows: Floats, highs: Floats, undecided: Floats) -> None:
        """Add what these boxes lack, before they are split."""

    @abstractmethod
    def assess(self, lows: Floats, highs: Floats, masses: Floats) -> Assessment:
        """How much of each box's probability, `masses`, is proven safe and unsafe."""


class FromRows(Certificates):
    """Without recourse: the rows' own signs decide."""

    def __init__(self, problem: Formulation, x: Floats, tolerance: Floats) -> None:
        super().__init__(problem, x, tolerance)
        factors = np.diag(1 / self.scales.rows)
        offsets = -self.tolerance / self.scales.rows
        both = affine(np.vstack((factors, -factors)), np.append(offsets, -offsets))
        self.both_signs = compose(problem.for_design(x), both)
        self.rules = [self.both_signs._replace(outputs=self.both_signs.outputs[: len(offsets)])]

    def learn(self, lows: Floats, highs: Floats, undecided: Floats) -> None:
        """The rows decide every point already."""

    def assess(self, lows: Floats, highs: Floats, masses: Floats) -> Assessment:
        bounds, doubts = self._exceedances(self.both_signs, lows, highs)
        failing, holding = np.split(bounds, 2, axis=1)
        safe, unsafe = masses - failing.sum(axis=1), masses - holding.min(axis=1)
        return Assessment(np.fmax(safe, 0.0), np.fmax(unsafe, 0.0), doubts)


class FromRulesAndCuts(Certificates):
    """With recourse: decision rules show points safe, and cuts show them unsafe."""

    def __init__(self, problem: Formulation, x: Floats, tolerance: Floats) -> None:
        super().__init__(problem, x, tolerance)
        self.cuts: list[Cut] = []

    def assess(self, lows: Floats, highs: Floats, masses: Floats) -> Assessment:
        safe, unsafe, doubts = np.zeros(len(lows)), np.zeros(len(lows)), np.zeros(lows.shape)
        for rule, own in zip(self.rules, self._chosen_rules(lows, highs), strict=True):
            bounds, doubt = self._exceedances(rule, lows[own], highs[own])
            safe[own] = np.fmax(safe[own], masses[own] - bounds.sum(axis=1))
            doubts[own] += doubt
        for cut in self.cuts:
            own = ((cut.lower <= lows) & (highs <= cut.upper)).all(axis=1) & (safe < 0.999 * masses)
            bounds, doubt = self._exceedances(cut.tape, lows[own], highs[own])
            unsafe[own] = np.fmax(unsafe[own], masses[own] - bounds[:, 0])
            doubts[own] += doubt
        return Assessment(safe, unsafe, doubts)

    def _decided(self, latent: Floats, lower: Floats, upper: Floats) -> bool:
        point = latent[None]
        cuts = (cut for cut in self.cuts if ((cut.lower <= lower) & (upper <= cut.upper)).all())
        return any(outputs_at(cut.tape, point)[0, 0] < 0 for cut in cuts) or any(
            outputs_at(rule, point).max() < 0 and _below_planes(rule, latent, latent, point)[0]
            for rule in reversed(self.rules)
        )

    def _add_rule(self, served: Attempt, lower: Floats, upper: Floats) -> None:
        problem, at = self.problem, served.scenarios.latent[0]
        reach = RULE_REACH if problem.is_linear("yz") else np.minimum(upper - lower, 1.0) / 2
        rule = fit_rule(problem, served, (at - reach, at + reach), np.inf).rule
        # In the rows' units, with the tolerance at 0.
        bars = Bars(self.tolerance, self.tolerance + self.scales.rows)
        self.rules.append(rule.tape(problem, self.x, bars))

    def _add_cut(self, unserved: Attempt, lower: Floats, upper: Floats) -> None:
        whole = np.full(len(lower), SUPPORT)
        for box in ((-whole, whole), (lower, upper)):
            self.boxes += RULE_COST
            if (plane := cut_off(self.problem, unserved, box, self.tolerance)) is not None:
                tape = compose(self.problem.sets.tape, affine(plane[None, :-1], plane[-1:]))
                self.cuts.append(Cut(tape, *box))
                return

    def learn(self, lows: Floats, highs: Floats, undecided: Floats) -> None:
        boxes = self.rng.choice(len(lows), SAMPLES + len(lows) // 4, p=undecided / undecided.sum())
        points = ndtri(self.rng.uniform(ndtr(lows[boxes]), ndtr(highs[boxes])))
        lessons = LESSONS * min(1 + len(lows) // 100, 4)
        for latent, lower, upper in zip(points, lows[boxes], highs[boxes], strict=True):
            if not lessons:
                break
            self.boxes += len(self.rules) + len(self.cuts)
            if not self._decided(latent, lower, upper):
                point = self.problem.scenarios(latent[None], self.z)
                found = serve_point(self.problem, self.x, point, self.scales, 1.0)
                (self._add_rule if found.holds else self._add_cut)(found, lower, upper)
                self.boxes, lessons = self.boxes + 2 * RULE_COST, lessons - 1


def certificates_for(problem: Formulation, x: Floats, tolerance: Floats) -> Certificates:
    """Those that suit the problem, for the design x and each row's tolerance."""
    return (FromRulesAndCuts if problem.has_recourse else FromRows)(problem, x, tolerance)
