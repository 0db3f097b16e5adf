"""The inner problem: for fixed x, find the worst points of a set, or prove that none is too bad.

Robust optimisation pictures an "adversary" who picks y after seeing x. There is one for each shape
of set: a flow's image needs a search, while a box and an ellipsoid have closed forms.
"""

from abc import ABC, abstractmethod
from functools import cache
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.sets.shapes import Box, Ellipsoid, Image, Shape
from condflex.sets.tape import Tape, compose
from condflex.solve.kernels.branch import PROVEN, UNDECIDED, VIOLATED, prove
from condflex.solve.kernels.climb import climb
from condflex.solve.kernels.corners import worst_in_box
from condflex.solve.kernels.point import outputs_at
from condflex.solve.problem import Constraints, Witnesses
from condflex.solve.ridge import Ridge

REMEMBERED = 12  # earlier worst points, since other set points favour other local maxima
SPREAD_STARTS = 4  # further starts for each dimension, in fixed random directions
RESCAN = 0.1  # all directions are tried again once the radius has changed by this share
CLOSED_FORM_ROUNDING = 1e-10  # added to a closed form's value, as a share of its terms
PARALLEL = 1e-12  # a row whose slope across the axis is a smaller share has none
TINY = 1e-300  # keeps a division by zero away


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
    def worst(self, g: Constraints, radius: float) -> Worst:
        """The worst point found for each constraint, in the set of this radius."""

    @abstractmethod
    def prove(
        self, g: Constraints, radius: float, tolerance: float, stop_above: float, max_boxes: int
    ) -> Proof:
        """Prove g <= tolerance on the set of this radius, within `max_boxes`.

        A point where g exceeds `stop_above` may end the attempt. `worst` then starts from it.
        """


@cache
def _directions(k: int, ball: bool) -> Floats:
    """Fixed points on the edge of the unit set."""
    spread = np.random.default_rng(0).standard_normal((SPREAD_STARTS * k, k))
    spread = np.vstack([np.eye(k), np.ones((1, k)), spread])
    spread /= np.linalg.norm(spread, ord=2 if ball else np.inf, axis=1, keepdims=True)
    return np.vstack([spread, -spread])


class Searching(Adversary):
    """For any tape: local search finds points, and branch and bound proves."""

    def __init__(self, image: Image, gain: float) -> None:
        self.image, self.gain = image, gain
        origin = np.zeros((1, image.tape.inputs))
        self.centre = outputs_at(image.tape, origin)[0]
        self.recent = origin  # the latest worst points, scaled to radius 1
        self.counterexamples = origin  # found by proofs
        self.outward = origin[:0]  # the same, scaled to radius 1
        self.scanned = (0, 0.0)  # number of constraints, and radius, of the last wide scan
        self.composed = (b"", image.tape)

    def _tape(self, g: Constraints) -> Tape:
        """g as a function of the latent point."""
        if not isinstance(g, Ridge):
            return compose(self.image.tape, g)
        # Most calls of an hour differ only in their offsets, which are the tape's last biases.
        key = b"".join(part.tobytes() for part in (g.linear, g.axis, g.knots, g.kinks))
        if key != self.composed[0]:
            self.composed = key, compose(self.image.tape, g.tape())
        tape = self.composed[1]
        tape.bias[-len(g.offset) :] = g.offset
        return tape

    def worst(self, g: Constraints, radius: float) -> Worst:
        tape, ball = self._tape(g), self.image.ball
        starts = [self.counterexamples, radius * self.outward, radius * self.recent]
        rows, scanned_at = self.scanned
        if rows != len(tape.outputs) or abs(radius - scanned_at) > RESCAN * radius:
            self.scanned = len(tape.outputs), radius
            starts.append(radius * _directions(tape.inputs, ball))
        values, latent = climb(tape, np.concatenate(starts), radius, ball, self.gain)
        if radius > 0:
            self.recent = np.concatenate((latent / radius, self.recent))[: REMEMBERED + len(latent)]
        return Worst(values, outputs_at(self.image.tape, latent))

    def prove(
        self, g: Constraints, radius: float, tolerance: float, stop_above: float, max_boxes: int
    ) -> Proof:
        verdict, latent, boxes = prove(
            self._tape(g), radius, self.image.ball, tolerance, stop_above, max_boxes
        )
        if verdict == VIOLATED and radius > 0:
            self.counterexamples = np.vstack([self.counterexamples, latent])
            self.outward = np.vstack([self.outward, latent / radius])
        return Proof(verdict, boxes)


class Exact(Adversary):
    """For ridge constraints on a set whose worst points have a closed form."""

    @abstractmethod
    def _points(self, g: Ridge, radius: float) -> Floats:
        """For each row, the point of the set where it is largest."""

    def worst(self, g: Constraints, radius: float) -> Worst:
        assert isinstance(g, Ridge)
        points = self._points(g, radius)
        return Worst(g.own(points), points)

    def prove(
        self, g: Constraints, radius: float, tolerance: float, stop_above: float, max_boxes: int
    ) -> Proof:
        assert isinstance(g, Ridge)
        values, points = self.worst(g, radius)
        terms = np.abs(g.offset) + np.abs(g.linear * points).sum(axis=1)
        rounding = CLOSED_FORM_ROUNDING * terms
        return Proof(PROVEN if np.all(values + rounding <= tolerance) else VIOLATED)


class OnBox(Exact):
    """On a box, each worst point solves a continuous knapsack problem."""

    def __init__(self, box: Box) -> None:
        self.box, self.centre = box, np.clip(box.centre, box.lower, box.upper)

    def _points(self, g: Ridge, radius: float) -> Floats:
        box = self.box
        lower, upper = np.clip([box.centre - radius, box.centre + radius], box.lower, box.upper)
        linear, kinks = np.ascontiguousarray(g.linear), np.ascontiguousarray(g.kinks)
        return worst_in_box(linear, g.axis, g.knots, kinks, lower, upper)


class OnEllipsoid(Exact):
    """On an ellipsoid, each worst point solves a problem in two dimensions."""

    def __init__(self, ellipsoid: Ellipsoid) -> None:
        self.centre, self.matrix = ellipsoid.centre, ellipsoid.matrix

    def _points(self, g: Ridge, radius: float) -> Floats:
        """Split the latent into s along the ridge's axis and the rest, which takes what is left
        of the radius. Between two knots, a row is then a * s + b * sqrt(radius^2 - s^2)."""
        axis = g.axis @ self.matrix
        length = max(float(np.linalg.norm(axis)), TINY)
        axis /= length
        slopes = g.linear @ self.matrix
        along = slopes @ axis
        across = slopes - along[:, None] * axis
        across -= (across @ axis)[:, None] * axis  # again, as rounding may be all that was left
        b = np.linalg.norm(across, axis=1, keepdims=True)
        b[b < PARALLEL * np.abs(along[:, None])] = 0.0
        knots = (g.knots - g.axis @ self.centre) / length
        kinks = np.hstack([np.zeros_like(b), g.kinks * length])
        a = along[:, None] + np.cumsum(kinks, axis=1)
        edges = np.clip([-radius, *knots, radius], -radius, radius)
        s = np.clip(radius * a / np.maximum(np.hypot(a, b), TINY), edges[:-1], edges[1:])
        rest = np.sqrt(np.maximum(radius**2 - s**2, 0.0))
        heights = a * s + b * rest - np.cumsum(kinks * [0.0, *knots], axis=1)
        heights[:, np.append(-np.inf, knots) > radius] = -np.inf
        heights[:, np.append(knots, np.inf) < -radius] = -np.inf
        best = np.arange(len(a)), heights.argmax(axis=1)
        unit = np.divide(across, b, out=np.zeros_like(across), where=b > 0)
        latent = s[best][:, None] * axis + rest[best][:, None] * unit
        return np.asarray(self.centre + latent @ self.matrix.T)


def adversary_for(shape: Shape, gain: float) -> Adversary:
    """The adversary that suits a shape.

    Parameters
    ----------
    shape
        The nested sets of one context.
    gain
        The smallest rise in g, in its own units, for which a local search takes another step.

    Examples
    --------
    The largest value of y[0] + y[1] on a square of half-width 2 around the origin:

    >>> g = Ridge(np.ones((1, 2)), np.zeros(1), np.ones(2), np.zeros(0), np.zeros((1, 0)))
    >>> square = Box(np.zeros(2), np.full(2, -9.0), np.full(2, 9.0))
    >>> adversary_for(square, gain=0.0).worst(g, radius=2.0).values.tolist()
    [4.0]
    """
    if isinstance(shape, Image):
        return Searching(shape, gain)
    return OnBox(shape) if isinstance(shape, Box) else OnEllipsoid(shape)
