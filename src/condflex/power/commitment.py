"""One hour's choice of set points, in the terms that the solver asks for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from condflex.arrays import Floats
from condflex.power.dispatch import serve
from condflex.power.grid import FIRST_LINE, Grid, Injection
from condflex.power.programs import (
    binaries_per_witness,
    local_step,
    mixed_integer_search,
    refuted_by_bounds,
)
from condflex.solve.problem import Design, Search, Witnesses
from condflex.solve.ridge import Ridge

LOCAL_STEPS = 5
EXACT = 1e-5  # MW


@dataclass(frozen=True)
class Balance:
    """The hour without its lines. Only the extremes of the net load matter."""

    grid: Grid
    injection: Injection
    relaxation = None

    @cached_property
    def _net_load(self) -> tuple[Floats, float]:
        return -self.injection.matrix.sum(axis=0), -float(self.injection.offset.sum())

    def _centred(self, points: Floats) -> Design:
        """Whole windows, as nearly centred on the net loads as the ratings allow."""
        axis, load = self._net_load
        loads = (points @ axis).tolist()
        least, most = min(loads) + load, max(loads) + load
        total, window = float(self.grid.rating.sum()), min(self.grid.window, 0.5)
        level = min(max((least + most) / 2 / total, window), 1 - window)
        value = max(most - (level + window) * total, (level - window) * total - least)
        return Design(level * self.grid.rating, value, best=True, settled=True)

    def guess(self, point: Floats) -> Floats:
        return self.serve(point).x

    def constraints(self, x: Floats) -> Ridge:
        (axis, load), (lower, upper) = self._net_load, self.grid.bounds(x)
        offset = np.array([load - upper.sum(), lower.sum() - load])
        return Ridge(np.array([axis, -axis]), offset, axis, np.zeros(0), np.zeros((2, 0)))

    def serve(self, point: Floats) -> Design:
        return self._centred(point[None])

    def improve(self, witnesses: Witnesses, x: Floats) -> Design:
        return self._centred(witnesses.points)

    def search(self, witnesses: Witnesses, x: Floats, level: float) -> Search:
        design = self.improve(witnesses, x)
        return Search(design.x) if design.value <= level else Search(impossible=True)


class Commitment:
    """The hour in full."""

    def __init__(self, grid: Grid, injection: Injection, max_binaries: int) -> None:
        self.grid, self.injection, self.max_binaries = grid, injection, max_binaries
        self.relaxation = Balance(grid, injection)
        self._known: dict[bytes, Ridge] = {}

    def guess(self, point: Floats) -> Floats:
        return self.relaxation.guess(point)

    def constraints(self, x: Floats) -> Ridge:
        key = x.tobytes()
        if key not in self._known:
            self._known[key] = self.grid.constraints(x, self.injection)
        return self._known[key]

    def serve(self, point: Floats) -> Design:
        return serve(self.grid, self.injection(point))

    def improve(self, witnesses: Witnesses, x: Floats) -> Design:
        """Successive linear programs. One is enough while no window is cut off."""
        floor = self.relaxation.improve(witnesses, x)
        if not self.grid.lines:
            return floor
        injected, start = self.injection(witnesses.points), x
        found = [(float(self.constraints(x)(witnesses.points).max()) + EXACT, x)]
        around = [x]
        for _ in range(LOCAL_STEPS):
            x, promised = local_step(self.grid, injected, witnesses.rows, around)
            value = float(self.constraints(x)(witnesses.points).max())
            # A step that gains nothing has crossed a kink: keep the planes of both sides.
            around = [x] if value < min(found, key=_first)[0] else [*around, x]
            found.append((value, x))
            if abs(value - promised) <= EXACT:
                break
        value, x = min(found, key=_first)
        straight = not (len(self.constraints(start).knots) or len(self.constraints(x).knots))
        best = value <= floor.value + EXACT
        return Design(x, value, best=best and (value <= 0 or floor.value > EXACT), settled=straight)

    def search(self, witnesses: Witnesses, x: Floats, level: float) -> Search:
        """A MILP over the witnesses that matter, which are added as they turn out to."""
        balanced = self.relaxation.search(witnesses, x, level)
        if balanced.impossible or not self.grid.lines:
            return balanced
        injected = self.injection(witnesses.points)
        loads = -injected.sum(axis=1)
        overloads = self.constraints(x)(witnesses.points)[:, FIRST_LINE:]
        chosen = set(overloads.argmax(axis=0)[overloads.max(axis=0) > level - 1.0].tolist())
        while True:
            if len(chosen) * binaries_per_witness(self.grid) > self.max_binaries:
                refuted = refuted_by_bounds(self.grid, injected, witnesses.rows, level)
                return Search(impossible=refuted)
            found = mixed_integer_search(self.grid, injected[sorted(chosen)], loads, level)
            if found.x is None:
                return found
            overloads = self.constraints(found.x)(witnesses.points)[:, FIRST_LINE:]
            missed = set(overloads.argmax(axis=0)[overloads.max(axis=0) > level].tolist()) - chosen
            if not missed:
                return found
            chosen |= missed


def _first(pair: tuple[float, Floats]) -> float:
    return pair[0]
