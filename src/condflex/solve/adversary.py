"""Who looks for the worst points of a set, and proves that there are no worse."""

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


class Worst(NamedTuple):
    """For each constraint, the largest value found and its point."""

    values: Floats
    points: Floats

    def witnesses(self) -> Witnesses:
        return Witnesses(self.points, np.arange(len(self.values)))


class Proof(NamedTuple):
    verdict: int
    boxes: int = 0

    @property
    def holds(self) -> bool:
        return self.verdict == PROVEN

    @property
    def undecided(self) -> bool:
        return self.verdict == UNDECIDED


class Adversary(ABC):
    centre: Floats

    @abstractmethod
    def worst(self, g: Constraints, radius: float) -> Worst: ...

    @abstractmethod
    def prove(
        self, g: Constraints, radius: float, tolerance: float, alarm: float, max_boxes: int
    ) -> Proof:
        """Prove g <= tolerance. A point above `alarm` may end the attempt; `worst` recalls it."""


@cache
def _directions(k: int, ball: bool) -> Floats:
    """Fixed points on the edge of the unit set."""
    spread = np.random.default_rng(0).standard_normal((4 * k, k))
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
        self.counterexamples = origin  # kept as they are, and as directions
        self.outward = origin[:0]
        self.scanned = (0, 0.0)  # number of constraints, and radius, of the last wide scan
        self.composed = (b"", image.tape)

    def _tape(self, g: Constraints) -> Tape:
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
        if rows != len(tape.outputs) or abs(radius - scanned_at) > 0.1 * radius:
            self.scanned = len(tape.outputs), radius
            starts.append(radius * _directions(tape.inputs, ball))
        values, latent = climb(tape, np.concatenate(starts), radius, ball, self.gain)
        if radius > 0:
            self.recent = np.concatenate((latent / radius, self.recent))[: REMEMBERED + len(latent)]
        return Worst(values, outputs_at(self.image.tape, latent))

    def prove(
        self, g: Constraints, radius: float, tolerance: float, alarm: float, max_boxes: int
    ) -> Proof:
        verdict, latent, boxes = prove(
            self._tape(g), radius, self.image.ball, tolerance, alarm, max_boxes
        )
        if verdict == VIOLATED and radius > 0:
            self.counterexamples = np.vstack([self.counterexamples, latent])
            self.outward = np.vstack([self.outward, latent / radius])
        return Proof(verdict, boxes)


class Exact(Adversary):
    """For ridge constraints on a set whose worst points have a closed form."""

    @abstractmethod
    def _points(self, g: Ridge, radius: float) -> Floats: ...

    def worst(self, g: Constraints, radius: float) -> Worst:
        assert isinstance(g, Ridge)
        points = self._points(g, radius)
        return Worst(g.own(points), points)

    def prove(
        self, g: Constraints, radius: float, tolerance: float, alarm: float, max_boxes: int
    ) -> Proof:
        assert isinstance(g, Ridge)
        values, points = self.worst(g, radius)
        rounding = 1e-10 * (np.abs(g.offset) + np.abs(g.linear * points).sum(axis=1))
        return Proof(PROVEN if np.all(values + rounding <= tolerance) else VIOLATED)


class OnBox(Exact):
    def __init__(self, box: Box) -> None:
        self.box, self.centre = box, np.clip(box.centre, box.lower, box.upper)

    def _points(self, g: Ridge, radius: float) -> Floats:
        box = self.box
        lower, upper = np.clip([box.centre - radius, box.centre + radius], box.lower, box.upper)
        linear, kinks = np.ascontiguousarray(g.linear), np.ascontiguousarray(g.kinks)
        return worst_in_box(linear, g.axis, g.knots, kinks, lower, upper)


class OnEllipsoid(Exact):
    def __init__(self, ellipsoid: Ellipsoid) -> None:
        self.centre, self.matrix = ellipsoid.centre, ellipsoid.matrix

    def _points(self, g: Ridge, radius: float) -> Floats:
        """Split the latent into s along the ridge's axis and the rest, which takes what is left
        of the radius. Between two knots, a row is then a * s + b * sqrt(radius^2 - s^2)."""
        axis = g.axis @ self.matrix
        length = max(float(np.linalg.norm(axis)), 1e-300)
        axis /= length
        slopes = g.linear @ self.matrix
        along = slopes @ axis
        across = slopes - along[:, None] * axis
        across -= (across @ axis)[:, None] * axis  # again, as rounding may be all that was left
        b = np.linalg.norm(across, axis=1, keepdims=True)
        b[b < 1e-12 * np.abs(along[:, None])] = 0.0
        knots = (g.knots - g.axis @ self.centre) / length
        kinks = np.hstack([np.zeros_like(b), g.kinks * length])
        a = along[:, None] + np.cumsum(kinks, axis=1)
        edges = np.clip([-radius, *knots, radius], -radius, radius)
        s = np.clip(radius * a / np.maximum(np.hypot(a, b), 1e-300), edges[:-1], edges[1:])
        rest = np.sqrt(np.maximum(radius**2 - s**2, 0.0))
        heights = a * s + b * rest - np.cumsum(kinks * [0.0, *knots], axis=1)
        heights[:, np.append(-np.inf, knots) > radius] = -np.inf
        heights[:, np.append(knots, np.inf) < -radius] = -np.inf
        best = np.arange(len(a)), heights.argmax(axis=1)
        unit = np.divide(across, b, out=np.zeros_like(across), where=b > 0)
        latent = s[best][:, None] * axis + rest[best][:, None] * unit
        return np.asarray(self.centre + latent @ self.matrix.T)


def adversary_for(shape: Shape, gain: float) -> Adversary:
    """`gain` is the smallest rise in g that a local search bothers with."""
    if isinstance(shape, Image):
        return Searching(shape, gain)
    return OnBox(shape) if isinstance(shape, Box) else OnEllipsoid(shape)
