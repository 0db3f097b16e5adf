"""The power system: DC line flows, and how generators follow the net load."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from condflex.arrays import Floats
from condflex.config.study import Operation
from condflex.data.system import names
from condflex.errors import CondflexError, suggest
from condflex.solve.ridge import Ridge

SHORTFALL, SURPLUS, FIRST_LINE = range(3)  # constraint rows; then each line, forwards and back
SAME_KNOT = 1e-7  # MW


class Response(NamedTuple):
    """Generator output = base + participation * N + max(N - knots, 0) @ kinks at net load N."""

    base: Floats
    knots: Floats
    kinks: Floats


class Injection(NamedTuple):
    """Renewable output less load at each bus, as matrix @ y + offset."""

    matrix: Floats
    offset: Floats

    def __call__(self, y: Floats) -> Floats:
        return y @ self.matrix.T + self.offset


def transfer_factors(ends: Floats, admittance: Floats) -> Floats:
    """PTDF (lines, buses) of a connected grid, from its incidence matrix (lines, buses)."""
    weighted = admittance[:, None] * ends[:, 1:]
    factors = np.zeros(ends.shape)
    factors[:, 1:] = np.linalg.solve(ends[:, 1:].T @ weighted, weighted.T).T
    return factors


def _participation(setting: str | dict[str, float], buses: list[str], rating: Floats) -> Floats:
    if not rating.any():
        raise CondflexError("No bus has conventional capacity, so there are no set points.")
    if isinstance(setting, str):
        weights = rating if setting == "capacity" else (rating > 0) * 1.0
        return weights / weights.sum()
    for bus in setting:
        if bus not in buses:
            raise CondflexError(f"grid.participation: unknown bus '{bus}'. {suggest(bus, buses)}")
    weights = np.array([setting.get(bus, 0.0) for bus in buses])
    for bus, weight, capacity in zip(buses, weights, rating, strict=True):
        if (weight > 0) != (capacity > 0):
            fault = "needs a weight" if capacity else "has no conventional plant to take part"
            raise CondflexError(f"grid.participation: bus '{bus}' {fault}.")
    return weights / weights.sum()


@dataclass(frozen=True)
class Grid:
    buses: list[str]
    lines: list[str]
    renewable: Floats
    rating: Floats  # of the conventional unit at each bus
    participation: Floats
    window: float
    ptdf: Floats
    capacity: Floats

    @classmethod
    def of(cls, system: xr.Dataset, operation: Operation) -> "Grid":
        buses, rating = names(system, "bus"), system["conventional_mw"].to_numpy()
        start, end = (system[side].to_numpy()[:, None] == [buses] for side in ("bus0", "bus1"))
        return cls(
            buses=buses,
            lines=names(system, "line"),
            renewable=system["renewable_mw"].to_numpy(),
            rating=rating,
            participation=_participation(operation.participation, buses, rating),
            window=operation.window,
            ptdf=transfer_factors(start * 1.0 - end, system["admittance_mw"].to_numpy()),
            capacity=system["capacity_mw"].to_numpy() * operation.line_scale,
        )

    @cached_property
    def reach(self) -> Floats:
        """How far each generator can move from its set point."""
        return self.window * self.rating

    @cached_property
    def directed(self) -> Floats:
        """A PTDF row per line constraint."""
        return np.vstack([self.ptdf, -self.ptdf])

    @cached_property
    def limit(self) -> Floats:
        return np.tile(self.capacity, 2)

    def constraint_name(self, row: int) -> str:
        if row < FIRST_LINE:
            return ("balance:shortfall", "balance:surplus")[row]
        return f"line:{self.lines[(row - FIRST_LINE) % len(self.lines)]}"

    def bounds(self, x: Floats) -> tuple[Floats, Floats]:
        return np.maximum(x - self.reach, 0.0), np.minimum(x + self.reach, self.rating)

    def response(self, x: Floats) -> Response:
        """Each generator follows its participation factor until it reaches its bound.

        Beyond the sum of the bounds, the unmet balance is spread by the same factors.
        """
        return self._responses(np.asarray(x, dtype=float).tobytes())

    @cached_property
    def _responses(self) -> Callable[[bytes], Response]:
        return lru_cache(16)(lambda key: self._response(np.frombuffer(key)))

    def _response(self, x: Floats) -> Response:
        share, (lower, upper) = self.participation, self.bounds(x)
        runs = share > 0
        first, last = (lower - x)[runs] / share[runs], (upper - x)[runs] / share[runs]
        if max(first.max() - first.min(), last.max() - last.min()) <= SAME_KNOT:
            return Response(x - share * x.sum(), np.zeros(0), np.zeros((0, len(x))))
        marks = np.sort(np.concatenate((first, last)))
        marks = marks[np.concatenate(([True], marks[1:] - marks[:-1] > SAME_KNOT))]
        middles = (marks[1:] + marks[:-1])[:, None] / 2
        moving = share[runs] * ((first < middles) & (middles < last))
        slopes = np.full((len(marks) + 1, len(x)), share)
        slopes[1:-1, runs] = moving / moving.sum(axis=1, keepdims=True)
        kinks = slopes[1:] - slopes[:-1]
        bent = np.abs(kinks).max(axis=1) > 1e-13
        knots = np.clip(x + marks[bent, None] * share, lower, upper).sum(axis=1)
        return Response(lower - share * lower.sum(), knots, kinks[bent])

    def constraints(self, x: Floats, injection: Injection) -> Ridge:
        """g(y) in MW for set points x."""
        (lower, upper), (base, knots, kinks) = self.bounds(x), self.response(x)
        axis, load = -injection.matrix.sum(axis=0), -injection.offset.sum()
        moved = injection.matrix + self.participation[:, None] * axis
        resting = injection.offset + base + self.participation * load
        balance = [load - upper.sum(), lower.sum() - load]
        return Ridge(
            linear=np.concatenate(([axis, -axis], self.directed @ moved)),
            offset=np.concatenate((balance, self.directed @ resting - self.limit)),
            axis=axis,
            knots=knots - load,
            kinks=np.concatenate((np.zeros((FIRST_LINE, len(knots))), self.directed @ kinks.T)),
        )
