"""Prove that one design serves the whole set of one radius, or find a point that it cannot.

Without recourse that is one run of branch and bound on the rows. With recourse, the set is cut
into latent boxes ("cells") until each has a decision rule, with which the same proof goes through.
"""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.sets.tape import Tape, affine, compose
from condflex.solve.general.formulation import Formulation, Scenarios
from condflex.solve.general.local import Attempt, improve, solve_once
from condflex.solve.general.rules import Bars, FittedRule, Rule, fit_rule
from condflex.solve.general.scales import Scales, fit_scales
from condflex.solve.general.search import search
from condflex.solve.general.worst import ascend
from condflex.solve.kernels.branch import PROVEN, VIOLATED, prove_box
from condflex.solve.kernels.point import outputs_at

CELL_BOXES = 600  # that one rule may use on one cell; beyond them a new rule costs less
RULE_COST = 150  # boxes that fitting one rule counts for, against the work limit
POINT_BOXES = 50  # of the search for a recourse at one point, where local search finds none
SUSPECTS = 2  # points of a cell that are examined if no rule fits it
ASPECT = 32.0  # no side of a cell is split while another is this many times longer
EQUALITIES_AT_FAULT = 0.1  # if a rule's affine part misses them by this share of its margin
STRAIGHT = 1e-6  # a row that bends by less than this share of its rise is taken as linear
THINNEST = 1e-9  # of the radius: a smaller cell is not split again


class Cell(NamedTuple):
    """A latent box, and the rule that is proven on its part of the set."""

    lower: Floats
    upper: Floats
    rule: Rule


class SetProof(NamedTuple):
    """How an attempt to prove a set ended: with a proof, a counterexample, or neither."""

    holds: bool = False
    counterexample: Scenarios | None = None
    cells: tuple[Cell, ...] = ()  # with recourse: they cover the set
    boxes: int = 0


def barred(tape: Tape, bars: Bars) -> Tape:
    """The rows in units in which a proof stops above 0 and must show that they are at most 1."""
    factors, offsets = bars.layer()
    return compose(tape, affine(np.diag(factors), offsets))


def serve_point(
    problem: Formulation, x: Floats, point: Scenarios, scales: Scales, radius: float
) -> Attempt:
    """The best recourse for one scenario, by ever dearer methods until one serves it."""
    attempt = solve_once(problem, x, point, scales, fix_x=True)
    if attempt.holds:
        return attempt
    attempt = improve(problem, x, attempt.scenarios, radius, fix_x=True)
    if attempt.holds or problem.is_linear("z"):
        return attempt
    return search(problem, attempt, radius, POINT_BOXES, fix_x=True).attempt or attempt


def _inner_point(lower: Floats, upper: Floats, ball_radius: float) -> Floats | None:
    """The middle of the box or, outside the ball, a point near it. None if the two do not meet."""
    nearest, middle = np.clip(0.0, lower, upper), (lower + upper) / 2
    if np.linalg.norm(nearest) > ball_radius * (1 + 1e-9):
        return None
    for share in 0.5 ** np.arange(30):
        if np.linalg.norm(point := nearest + share * (middle - nearest)) <= ball_radius:
            return np.asarray(point)
    return np.asarray(nearest * min(ball_radius / np.linalg.norm(nearest), 1.0))


def _bends(tape: Tape, centre: Floats, failing: Floats) -> Floats:
    """By axis: how curved the worst row is between two points. All 0 if that cannot be told."""
    row = np.nan_to_num(outputs_at(tape, failing[None])[0], nan=np.inf).argmax()
    steps = np.diag(failing - centre)
    ends = np.vstack((failing - steps, centre + steps, centre - steps, centre, failing))
    values = outputs_at(tape, ends)[:, row]
    (back, ahead, behind), at_centre, at_failing = values[:-2].reshape(3, -1), *values[-2:]
    # The second difference along each axis, and what it adds together with the others.
    bends = np.abs(ahead + behind - 2 * at_centre) + np.abs(at_failing - back - ahead + at_centre)
    telling = np.isfinite(bends).all() and bends.max() > STRAIGHT * abs(at_failing - at_centre)
    return np.asarray(bends) if telling else np.zeros(len(centre))


class _CellProof:
    """Covers the set with cells, for one design x."""

    def __init__(
        self, problem: Formulation, x: Floats, radius: float, bars: Bars, scales: Scales
    ) -> None:
        self.problem, self.x, self.radius, self.bars, self.scales = problem, x, radius, bars, scales
        self.ball_radius, self.boxes = problem.sets.ball_radius(radius), 0

    def _check(self, rule: Rule, box: tuple[Floats, Floats]) -> tuple[bool, Floats, Tape]:
        """Whether the rule is proven on the box; if not, where it looks worst."""
        tape = rule.tape(self.problem, self.x, self.bars)
        verdict, point, boxes = prove_box(tape, *box, self.ball_radius, 1.0, 0.0, CELL_BOXES)
        self.boxes += boxes
        return verdict == PROVEN, point, tape

    def _unserved_near(
        self, centre: Attempt, fitted: FittedRule, box: tuple[Floats, Floats], failing: Floats
    ) -> Attempt | None:
        """No rule fits even the linear model, so perhaps some point has no recourse at all."""
        corners = np.where(fitted.hardest[:SUSPECTS] > 0, box[1], box[0])
        for latent in self.problem.sets.project(np.vstack((failing, corners)), self.radius):
            point = centre.scenarios._replace(latent=latent[None])
            found = solve_once(self.problem, self.x, point, centre.scales, fix_x=True)
            found = ascend(self.problem, found, self.radius)
            if not found.holds:
                found = serve_point(self.problem, self.x, found.scenarios, self.scales, self.radius)
                if not found.holds:
                    return found
        return None

    def _side(
        self,
        fitted: FittedRule,
        tape: Tape,
        centre: Floats,
        failing: Floats,
        box: tuple[Floats, Floats],
    ) -> int:
        """The axis along which the cell is split: that on which the rule's failure depends most."""
        scores, widths = fitted.influence, box[1] - box[0]
        if fitted.value < 0:  # the linear model holds, so curvature is at fault
            missed = np.zeros(len(widths))
            if len(fitted.rule.solved):
                missed = fitted.rule.missed_if_halved(self.problem, self.x, box, self.scales.rows)
            if np.isfinite(missed).all() and missed.max() > EQUALITIES_AT_FAULT * -fitted.value:
                scores = missed.max() - missed
            elif (bends := _bends(tape, centre, failing)).any():
                scores = bends
        usable = widths * ASPECT >= widths.max()
        return int(np.where(usable, scores if scores[usable].any() else widths, -1.0).argmax())

    def run(self, z: Floats, max_boxes: int) -> SetProof:
        problem, order, cells = self.problem, itertools.count(), []
        waiting: list[tuple[float, int, Floats, Floats, Floats, Rule | None]]
        waiting = [(0.0, next(order), *problem.sets.box(self.radius), z, None)]
        while waiting:
            if self.boxes >= max_boxes:
                return SetProof(boxes=self.boxes)
            _, _, lower, upper, z, inherited = heapq.heappop(waiting)  # the hardest first
            box, inside = (lower, upper), _inner_point(lower, upper, self.ball_radius)
            if inside is None:
                continue
            if inherited is not None and self._check(inherited, box)[0]:
                cells.append(Cell(lower, upper, inherited))
                continue
            self.boxes += RULE_COST
            point = problem.scenarios(inside[None], z)
            centre = serve_point(problem, self.x, point, self.scales, self.radius)
            if not centre.holds:
                return SetProof(counterexample=centre.scenarios, boxes=self.boxes)
            fitted = fit_rule(problem, centre, box, self.ball_radius)
            holds, failing, tape = self._check(fitted.rule, box)
            if holds:
                cells.append(Cell(lower, upper, fitted.rule))
                continue
            if fitted.value > 0 and (found := self._unserved_near(centre, fitted, box, failing)):
                return SetProof(counterexample=found.scenarios, boxes=self.boxes)
            if (upper - lower).max() < THINNEST * self.radius:
                return SetProof(boxes=self.boxes)
            side = self._side(fitted, tape, inside, failing, box)
            left, right = upper.copy(), lower.copy()
            left[side] = right[side] = (lower[side] + upper[side]) / 2
            for half in ((lower, left), (right, upper)):
                heapq.heappush(
                    waiting, (-fitted.value, next(order), *half, centre.scenarios.z[0], fitted.rule)
                )
        return SetProof(True, cells=tuple(cells), boxes=self.boxes)


def prove_set(
    problem: Formulation, start: Attempt, radius: float, bars: Bars, max_boxes: int
) -> SetProof:
    """Prove that with the start's x, every point of the set has a recourse within the bars."""
    if problem.has_recourse:
        cells = _CellProof(problem, start.x, radius, bars, start.scales)
        return cells.run(start.scenarios.z[0], max_boxes)
    tape, sets = barred(problem.for_design(start.x), bars), problem.sets
    verdict, latent, boxes = prove_box(
        tape, *sets.box(radius), sets.ball_radius(radius), 1.0, 0.0, max_boxes
    )
    found = problem.scenarios(latent[None], np.zeros(0)) if verdict == VIOLATED else None
    return SetProof(verdict == PROVEN, found, boxes=boxes)


def recourse_in(
    problem: Formulation,
    x: Floats,
    cells: tuple[Cell, ...],
    tolerance: Floats,
    latent: Floats,
    y: Floats,
) -> Floats:
    """For each point of a proven set, given both ways, the value of its cell's rule.

    The proof shows that a correction exists, not that Newton's method finds it. So each z is
    checked, and where it misses the rows' `tolerance`, an optimiser takes over from there.
    """
    nearest, distance = np.zeros(len(y), dtype=np.int64), np.full(len(y), np.inf)
    for i, cell in enumerate(cells):
        outside = np.maximum(cell.lower - latent, latent - cell.upper).max(axis=1)
        nearest, distance = np.where(outside < distance, i, nearest), np.minimum(outside, distance)
    z = np.empty((len(y), len(problem.z_lower)))
    with np.errstate(all="ignore"):
        for i in np.unique(nearest):
            z[nearest == i] = cells[i].rule.at(problem, x, y[nearest == i])
        values = outputs_at(problem.tape, np.hstack((np.tile(x, (len(y), 1)), y, z)))
        radius = max(float(np.abs([cell.lower, cell.upper]).max()) for cell in cells)
        for i in np.flatnonzero(~(values <= tolerance).all(axis=1)).tolist():
            point = problem.scenarios(latent[[i]], z[i])
            found = serve_point(problem, x, point, fit_scales(problem, x, point, radius), radius)
            z[i] = found.scenarios.z[0] if found.holds else z[i]
    return z
