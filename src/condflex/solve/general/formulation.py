"""The constraints, the sets and the finitely many points that stand in for a set."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from condflex.arrays import Bools, Floats, Ints
from condflex.sets.shapes import radius_for, size_for
from condflex.sets.tape import Tape, affine, compose, degrees_in
from condflex.solve.kernels.enclose import HIGH, LOW, enclose, workspace
from condflex.solve.kernels.intervals import ULPS, forward
from condflex.solve.kernels.point import jacobians_at, outputs_at

# Every row is to be at most 0. Its kind says where it comes from.
INEQUALITY = 0  # g
EQUALITY = 1  # h
MIRROR = 2  # -h, in the order of the equalities
BOUND = 3  # lower - z, or z - upper
DOMAIN = 4  # minus the argument of a root or logarithm

ON_EDGE = 1 - 1e-6  # a point at this share of the radius counts as on the set's edge


def value_ranges(tape: Tape, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Intervals that hold each output on this box of inputs; infinite if a node has no value."""
    low, high = np.full(len(tape.op), -np.inf), np.full(len(tape.op), np.inf)
    low[: tape.inputs], high[: tape.inputs] = lower, upper
    if not forward(tape, low, high):
        low[:], high[:] = -np.inf, np.inf
    return low[tape.outputs], high[tape.outputs]


def value_bounds(tape: Tape, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Like `value_ranges`, and tighter on wide boxes, where affine forms see errors cancel."""
    table, forms = workspace(tape)
    low, high = value_ranges(tape, lower, upper)
    if not enclose(tape, lower, upper, table, forms):
        return low, high
    ends = table[tape.outputs]
    return np.maximum(low, ends[:, LOW]), np.minimum(high, ends[:, HIGH])


@dataclass(frozen=True)
class NestedSets:
    """y = tape(latent), with the latent point in a ball or a box around the origin.

    The box of radius r reaches from r * (skew - 1) to r * (skew + 1). Skew 0 makes it a cube.
    """

    tape: Tape
    ball: bool
    skew: Floats

    def size(self, radius: float) -> float:
        """The index of the set of this radius."""
        return size_for(radius, self.ball)

    def radius(self, size: float) -> float:
        return radius_for(size, self.ball)

    def box(self, radius: float) -> tuple[Floats, Floats]:
        """The lower and upper corner of the latent box, or of the one around the ball."""
        return radius * (self.skew - 1), radius * (self.skew + 1)

    def ball_radius(self, radius: float) -> float:
        """The ball that cuts that box, as `prove_box` takes it."""
        return radius if self.ball else math.inf

    def radius_of(self, latent: Floats) -> Floats:
        """For each row, the radius of the smallest set that holds it."""
        if self.ball:
            return np.asarray(np.linalg.norm(latent, axis=1))
        reach = np.abs(self.skew + np.sign(latent))
        return np.asarray((np.abs(latent) / np.where(reach > 0, reach, 1.0)).max(axis=1))

    def project(self, latent: Floats, radius: float) -> Floats:
        """For each row, the nearest point of the set."""
        if not self.ball:
            return np.clip(latent, *self.box(radius))
        norms = self.radius_of(latent)[:, None]
        return latent * np.divide(radius, norms, out=np.ones_like(norms), where=norms > radius)

    def farthest(self, directions: Floats, radius: float) -> Floats:
        """For each row, the point of the set that lies farthest in that direction."""
        if not self.ball:
            return radius * (self.skew + np.sign(directions)) * (directions != 0)
        largest = np.abs(directions).max(axis=1, keepdims=True)
        units = directions / np.where(largest > 0, largest, 1.0)
        return radius * units / np.maximum(np.linalg.norm(units, axis=1, keepdims=True), 1.0)

    def at(self, latent: Floats) -> Floats:
        return outputs_at(self.tape, np.ascontiguousarray(latent))

    def enclosed(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Bounds on the exact y of a latent box, which may be a single point."""
        return value_bounds(self.tape, lower, upper)


class Scenarios(NamedTuple):
    """Points of a set, each with its own recourse and with the rows that it must meet."""

    latent: Floats  # (scenarios, dimensions)
    z: Floats  # (scenarios, recourse variables)
    rows: Bools  # (scenarios, rows); with recourse, all are True

    def where(self, chosen: Bools | Ints | slice) -> "Scenarios":
        return Scenarios(self.latent[chosen], self.z[chosen], self.rows[chosen])

    def joined(self, other: "Scenarios") -> "Scenarios":
        return Scenarios(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def moved(self, sets: NestedSets, old: float, new: float) -> "Scenarios":
        """From the set of one radius to that of another. Points on the edge stay on the edge."""
        on_edge = sets.radius_of(self.latent)[:, None] >= ON_EDGE * old
        latent = np.where(on_edge, self.latent * (new / old), self.latent) if old else self.latent
        return self._replace(latent=sets.project(latent, new))


@dataclass(frozen=True)
class Formulation:
    """Rows to keep at or below 0: a tape over the design x, the uncertain y and the recourse z."""

    tape: Tape
    kinds: Ints  # of the rows
    sets: NestedSets
    x_lower: Floats
    x_upper: Floats
    z_lower: Floats
    z_upper: Floats

    @cached_property
    def x(self) -> slice:
        """Where x stands among the tape's inputs; likewise `y` and `z`."""
        return slice(0, len(self.x_lower))

    @cached_property
    def y(self) -> slice:
        return slice(self.x.stop, self.tape.inputs - len(self.z_lower))

    @cached_property
    def z(self) -> slice:
        return slice(self.y.stop, self.tape.inputs)

    @property
    def has_design(self) -> bool:
        return bool((self.x_lower < self.x_upper).any())

    @property
    def has_recourse(self) -> bool:
        return len(self.z_lower) > 0

    @cached_property
    def _parts(self) -> np.ndarray:
        return np.repeat(list("xyz"), [part.stop - part.start for part in (self.x, self.y, self.z)])

    @cached_property
    def depends_on_y(self) -> Bools:
        return degrees_in(self.tape, self._parts == "y") > 0

    @cached_property
    def of_design_only(self) -> Bools:
        """The rows that neither y nor z can move."""
        return degrees_in(self.tape, self._parts != "x") == 0

    @cached_property
    def _linear(self) -> dict[str, bool]:
        return {
            letters: bool(degrees_in(self.tape, np.isin(self._parts, list(letters))).max() <= 1)
            for letters in ("z", "xz", "yz")
        }

    def is_linear(self, letters: str) -> bool:
        """Whether all rows are linear in "z", in "xz" or in "yz" when the rest is fixed."""
        return self._linear[letters]

    def scenarios(self, latent: Floats, z: Floats) -> Scenarios:
        """These points, each with a copy of z and with all rows."""
        every = np.ones((len(latent), len(self.kinds)), dtype=bool)
        return Scenarios(latent, np.broadcast_to(z, (len(latent), len(self.z_lower))).copy(), every)

    def points(self, x: Floats, scenarios: Scenarios) -> Floats:
        """The tape's inputs at each scenario."""
        points = np.empty((len(scenarios.latent), self.tape.inputs))
        points[:, self.x], points[:, self.z] = x, scenarios.z
        points[:, self.y] = self.sets.at(scenarios.latent)
        return points

    def values(self, points: Floats, rows: Bools) -> Floats:
        """The chosen rows, point after point. One without a finite value counts as violated."""
        values = outputs_at(self.tape, points)[rows]
        return np.where(np.isfinite(values), values, np.inf)

    def slopes(self, points: Floats, rows: Bools) -> Floats:
        """Their derivatives by all inputs."""
        if rows.all():
            return jacobians_at(self.tape, points).reshape(-1, self.tape.inputs)
        tapes = (self.tape._replace(outputs=self.tape.outputs[chosen]) for chosen in rows)
        return np.vstack([jacobians_at(tape, points[[i]])[0] for i, tape in enumerate(tapes)])

    def rounding(self, points: Floats, rows: Bools) -> Floats:
        """How much of each of those values may be rounding error."""
        widths = np.empty(rows.shape)
        for i, point in enumerate(points):
            blur = ULPS * np.abs(point)
            low, high = value_ranges(self.tape, point - blur, point + blur)
            widths[i] = high - low
        return np.where(np.isfinite(widths), widths, 0.0)[rows]

    def for_design(self, x: Floats) -> Tape:
        """Without recourse: the rows at this x, as a tape over the latent point."""
        matrix = np.eye(self.tape.inputs)[:, self.y]
        inputs = affine(matrix, np.concatenate((x, np.zeros(matrix.shape[1]))))
        return compose(compose(self.sets.tape, inputs), self.tape)
