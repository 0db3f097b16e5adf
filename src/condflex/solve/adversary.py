"""The inner problem: for fixed x, find the worst points of a set, or prove that none is too bad.

Robust optimisation pictures an "adversary" who picks y after seeing x. There is one for each shape
of set: a flow's image needs a search, while a box and an ellipsoid have closed forms.
"""

import math
from abc import ABC, abstractmethod
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.sets.shapes import Box, Ellipsoid, Image, Shape
from condflex.sets.tape import Tape
from condflex.solve.kernels.branch import PROVEN, UNDECIDED, VIOLATED, prove
from condflex.solve.kernels.climb import climb
from condflex.solve.kernels.corners import TINY, Rows, worst_in_box, worst_on_ellipsoid
from condflex.solve.kernels.point import outputs_at
from condflex.solve.problem import Witnesses
from condflex.solve.ridge import Ridge

REMEMBERED = 12  # earlier worst points, since other set points favour other local maxima
SPREAD_STARTS = 4  # further starts for each dimension, in fixed random directions
FIRST_LOOK = 25  # times the gain: precise enough for the first of several rough searches
RESCAN = 0.1  # all directions are tried again once the radius has changed by this share
CLOSED_FORM_ROUNDING = 1e-10  # added to a closed form's value, as a share of its terms
PARALLEL = 1e-12  # a row whose slope across the axis is a smaller share has none


class Worst(NamedTuple):
    """For each constraint, the largest value found and its point."""

    values: Floats
    points: Floats

    def witnesses(self) -> Witnesses:
        return Witnesses(self.points, np.arange(len(self.values)))


class Proof(NamedTuple):
    """How an attempt to prove the constraints on a whole set ended."""

    verdict: int  # PROVEN, VIOLATED or UNDECIDED
    boxes: int = 0

    @property
    def holds(self) -> bool:
        return self.verdict == PROVEN

    @property
    def undecided(self) -> bool:
        return self.verdict == UNDECIDED


class Adversary(ABC):
    """Finds and bounds the largest constraint values on the sets of one shape."""

    centre: Floats  # the y of the set of radius 0

    @abstractmethod
    def worst(self, g: Ridge, radius: float) -> Worst:
        """The worst point found for each constraint, in the set of this radius."""

    def reached(self, g: Ridge, radius: float) -> list[float]:
        """A value that each constraint reaches in the set: its largest, found in a quicker way."""
        return list(self.worst(g, radius).values.tolist())

    @abstractmethod
    def prove(
        self, g: Ridge, radius: float, tolerance: float, stop_above: float, max_boxes: int
    ) -> Proof:
        """Prove g <= tolerance on the set of this radius, within `max_boxes`.

        A point where g exceeds `stop_above` may end the attempt. `worst` then starts from it.
        """


@cache
def _directions(k: int, ball: bool, spread_starts: int) -> Floats:
    """Fixed points on the edge of the unit set."""
    spread = np.random.default_rng(0).standard_normal((spread_starts * k, k))
    spread = np.vstack([np.eye(k), np.ones((1, k)), spread])
    spread /= np.linalg.norm(spread, ord=2 if ball else np.inf, axis=1, keepdims=True)
    return np.vstack([spread, -spread])


class Searching(Adversary):
    """For any tape: local search finds points, and branch and bound proves."""

    def __init__(self, image: Image, gain: float, roughness: float) -> None:
        self.image, self.gain, self.roughness = image, gain, roughness
        self.origin = np.zeros((1, image.tape.inputs))
        self.recent = self.origin[:0]  # the latest worst points, scaled to radius 1
        self.counterexamples: list[tuple[Floats, float]] = []  # where proofs ended, and their radii
        self.scanned = (0, 0.0)  # number of constraints, and radius, of the last wide scan
        self.composed: tuple[Ridge | None, Tape] = None, image.tape

    @cached_property
    def centre(self) -> Floats:  # type: ignore[override]
        return np.asarray(outputs_at(self.image.tape, self.origin)[0])

    def _tape(self, g: Ridge) -> Tape:
        """g as a function of the latent point."""
        last, tape = self.composed
        if g is last:
            return tape
        if last and g.linear is last.linear and not len(g.knots) and not len(last.knots):
            tape.bias[-len(g.offset) :] = g.offset  # nothing else differs
        else:
            tape = g.after(self.image.tape)
        self.composed = g, tape
        return tape

    def reached(self, g: Ridge, radius: float) -> list[float]:
        """It starts only from the last worst points, or at first from a few directions."""
        starts, gain, ball = self.recent, self.gain, self.image.ball
        if not len(starts):
            starts, gain = _directions(self.image.tape.inputs, ball, 0), FIRST_LOOK * gain
        values, latent = climb(self._tape(g), radius * starts, radius, ball, gain)
        if radius > 0 and not self.scanned[0]:
            self.recent = latent / radius
        return list(values.tolist())

    def _starts(self, g: Ridge, radius: float) -> Floats:
        """Scaled to radius 1. Each kink can bring a new local maximum, so then all are tried."""
        starts, (rows, scanned_at) = [self.recent, self.origin], self.scanned
        if len(g.knots) or rows != len(g.offset) or abs(radius - scanned_at) > RESCAN * radius:
            self.scanned = len(g.offset), radius
            starts.append(_directions(self.image.tape.inputs, self.image.ball, SPREAD_STARTS))
        for latent, found_at in self.counterexamples:  # where it was, and as far out in this set
            starts += [latent / (radius or 1.0), latent / found_at]
        return np.concatenate(starts)

    def worst(self, g: Ridge, radius: float) -> Worst:
        starts, ball = radius * self._starts(g, radius), self.image.ball
        values, latent = climb(self._tape(g), starts, radius, ball, self.gain, self.roughness)
        if radius > 0:
            self.recent = np.concatenate((latent / radius, self.recent[:REMEMBERED]))
        return Worst(values, outputs_at(self.image.tape, latent))

    def prove(
        self, g: Ridge, radius: float, tolerance: float, stop_above: float, max_boxes: int
    ) -> Proof:
        verdict, latent, boxes = prove(
            self._tape(g), radius, self.image.ball, tolerance, stop_above, max_boxes
        )
        if verdict != PROVEN and radius > 0:
            self.counterexamples.append((latent[None], radius))
        return Proof(verdict, boxes)


class Exact(Adversary):
    """For a set whose worst points have a closed form."""

    def prove(
        self, g: Ridge, radius: float, tolerance: float, stop_above: float, max_boxes: int
    ) -> Proof:
        values, points = self.worst(g, radius)
        terms = np.abs(g.offset) + np.abs(g.linear * points).sum(axis=1)
        rounding = CLOSED_FORM_ROUNDING * terms
        return Proof(PROVEN if (values + rounding <= tolerance).all() else VIOLATED)


def _for_kernels(g: Ridge) -> Rows:
    """Numba would compile again for each other layout in memory."""
    linear, offset, axis, knots, kinks = map(np.ascontiguousarray, g)
    return linear, offset, axis, knots, kinks


class OnBox(Exact):
    """On a box, each worst point solves a continuous knapsack problem."""

    def __init__(self, box: Box) -> None:
        self.box, self.centre = box, np.minimum(np.maximum(box.centre, box.lower), box.upper)

    def worst(self, g: Ridge, radius: float) -> Worst:
        box = self.box
        lower = np.minimum(np.maximum(box.centre - radius, box.lower), box.upper)
        upper = np.minimum(np.maximum(box.centre + radius, box.lower), box.upper)
        return Worst(*worst_in_box(_for_kernels(g), lower, upper))


class Frame(NamedTuple):
    """The two directions in an ellipsoid's latent space that matter to each row of a ridge.

    One is that in which axis . y rises fastest. The other is the rest of the row's own slope.
    """

    length: float  # how much axis . y rises for a unit step in the first direction
    forwards: Floats  # how y moves for that step
    along: Floats  # by row: how much it rises, before any kink
    sideways: Floats  # by row: how y moves for a unit step in its second direction
    across: Floats  # by row: how much it rises for that


class OnEllipsoid(Exact):
    """On an ellipsoid, each worst point solves a problem in two dimensions."""

    def __init__(self, ellipsoid: Ellipsoid) -> None:
        self.centre, self.matrix = np.array(ellipsoid.centre, dtype=float), ellipsoid.matrix
        self.latest: tuple[Ridge, Frame] | None = None

    def _frame(self, g: Ridge) -> Frame:
        """This is most of the work, and set points of the paper's law leave it unchanged."""
        if self.latest and self.latest[0].linear is g.linear and self.latest[0].axis is g.axis:
            return self.latest[1]
        axis = g.axis @ self.matrix
        length = max(math.sqrt(axis @ axis), TINY)
        axis /= length
        slopes = g.linear @ self.matrix
        along = slopes @ axis
        rest = slopes - along[:, None] * axis
        rest -= (rest @ axis)[:, None] * axis  # again, as rounding may be all that was left
        across = np.sqrt(np.vecdot(rest, rest))
        across[across < PARALLEL * np.abs(along)] = 0.0
        rest /= np.where(across > 0, across, np.inf)[:, None]
        self.latest = g, Frame(length, self.matrix @ axis, along, rest @ self.matrix.T, across)
        return self.latest[1]

    def worst(self, g: Ridge, radius: float) -> Worst:
        frame = self._frame(g)
        return Worst(*worst_on_ellipsoid(_for_kernels(g), self.centre, float(radius), *frame))


def adversary_for(shape: Shape, gain: float, roughness: float = 0.0) -> Adversary:
    """The adversary that suits a shape.

    Parameters
    ----------
    shape
        The nested sets of one context.
    gain
        The smallest rise in g, in its own units, for which a local search takes another step.
    roughness
        For a constraint that holds, this share of its margin is added to `gain`.

    Examples
    --------
    The largest value of y[0] + y[1] on a square of half-width 2 around the origin:

    >>> g = Ridge.straight(np.ones((1, 2)), np.zeros(1), np.ones(2))
    >>> square = Box(np.zeros(2), np.full(2, -9.0), np.full(2, 9.0))
    >>> adversary_for(square, gain=0.0).worst(g, radius=2.0).values.tolist()
    [4.0]
    """
    if isinstance(shape, Image):
        return Searching(shape, gain, roughness)
    return OnBox(shape) if isinstance(shape, Box) else OnEllipsoid(shape)
