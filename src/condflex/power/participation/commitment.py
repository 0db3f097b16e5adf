"""One hour's choice of set points, as the `Problem` that the native solver asks for."""

import numpy as np

from condflex.arrays import Floats
from condflex.power.participation.dispatch import serve
from condflex.power.participation.programs import (
    binaries_per_witness,
    local_step,
    mixed_integer_search,
    refuted_by_bounds,
)
from condflex.power.participation.windows import Windows
from condflex.solve.problem import Design, Search, Witnesses
from condflex.solve.ridge import Ridge

LOCAL_STEPS = 5
EXACT = 1e-5  # MW; values this close count as equal
NEAR_LIMIT = 1.0  # MW; a witness that comes this close to a line's limit enters the MILP


class Balance:
    """The hour without its lines. Only the extremes of the net load matter."""

    relaxation = None

    def __init__(self, windows: Windows) -> None:
        self.windows = windows
        lowest, highest, supply = windows.lowest, windows.highest, windows.supply
        half = np.minimum(windows.reach, (highest - lowest) / 2)
        # Set points from `bottom` to `bottom + play` have whole windows. Links stay idle.
        self.bottom = np.clip((lowest + half) * supply, lowest, highest)
        self.play = (highest - lowest - 2 * half) * supply
        self.totals = float(self.bottom @ supply), float(self.play.sum()), float(half.sum())

    def _centred(self, points: Floats) -> Design:
        """Whole windows, as nearly centred on the net loads as the units' ranges allow."""
        loads = self.windows.hour.net_load(points).tolist()
        least, most, (bottom, play, half) = min(loads), max(loads), self.totals
        loading = min(max(((least + most) / 2 - bottom) / (play or 1.0), 0.0), 1.0)
        middle = bottom + loading * play
        value = max(most - (middle + half), middle - half - least)
        return Design(self.bottom + loading * self.play, value, best=True, settled=True)

    def guess(self, point: Floats) -> Floats:
        return self.serve(point).x

    def constraints(self, x: Floats) -> Ridge:
        hour, supply, (lower, upper) = self.windows.hour, self.windows.supply, self.windows.edges(x)
        offset = np.array([hour.load - upper @ supply, lower @ supply - hour.load])
        linear = np.array([hour.axis, -hour.axis])
        return Ridge(linear, offset, hour.axis, np.zeros(0), np.zeros((2, 0)))

    def serve(self, point: Floats) -> Design:
        return self._centred(point[None])

    def improve(self, witnesses: Witnesses, x: Floats) -> Design:
        return self._centred(witnesses.points)

    def search(self, witnesses: Witnesses, x: Floats, level: float) -> Search:
        design = self.improve(witnesses, x)
        return Search(design.x) if design.value <= level else Search(impossible=True)


class Commitment:
    """The hour in full."""

    def __init__(self, windows: Windows, max_binaries: int) -> None:
        self.windows, self.max_binaries = windows, max_binaries
        self.relaxation, self.on_line = Balance(windows), windows.hour.table.on_line

    def guess(self, point: Floats) -> Floats:
        return self.relaxation.guess(point)

    def constraints(self, x: Floats) -> Ridge:
        return self.windows.constraints(x)

    def serve(self, point: Floats) -> Design:
        return serve(self.windows, point)

    def improve(self, witnesses: Witnesses, x: Floats) -> Design:
        """Successive linear programs. One is enough while no window is cut off."""
        floor = self.relaxation.improve(witnesses, x)
        if not self.on_line.any():
            return floor
        start, around = x, [x]
        best = Design(x, float(self.constraints(x)(witnesses.points).max()) + EXACT)
        for _ in range(LOCAL_STEPS):
            x, promised = local_step(self.windows, witnesses, around)
            value = float(self.constraints(x)(witnesses.points).max())
            if value < best.value:
                best, around = Design(x, value), [x]
            else:  # the step has crossed a kink, so the tangents of both sides are kept
                around.append(x)
            if abs(value - promised) <= EXACT:
                break
        straight = not (len(self.constraints(start).knots) or len(self.constraints(best.x).knots))
        at_floor = best.value <= floor.value + EXACT and (best.value <= 0 or floor.value > EXACT)
        return best._replace(best=at_floor, settled=straight)

    def search(self, witnesses: Witnesses, x: Floats, level: float) -> Search:
        """A MILP over the witnesses that matter, which are added as they turn out to."""
        balanced = self.relaxation.search(witnesses, x, level)
        if balanced.impossible or not self.on_line.any():
            return balanced
        loads = self.windows.hour.net_load(witnesses.points)
        chosen = self._overloading(witnesses, x, level - NEAR_LIMIT)
        while len(chosen) * binaries_per_witness(self.windows) <= self.max_binaries:
            points = witnesses.points[sorted(chosen)]
            found = mixed_integer_search(self.windows, points, loads, level)
            if found.x is None or not (
                missed := self._overloading(witnesses, found.x, level) - chosen
            ):
                return found
            chosen |= missed
        return Search(impossible=refuted_by_bounds(self.windows, witnesses, level))

    def _overloading(self, witnesses: Witnesses, x: Floats, level: float) -> set[int]:
        """For each line whose value passes `level`, the witness at which it is highest."""
        overloads = self.constraints(x)(witnesses.points)[:, self.on_line]
        return set(overloads.argmax(axis=0)[overloads.max(axis=0) > level].tolist())


class GivenSetPoints:
    """The hour with nothing left to choose."""

    relaxation = None

    def __init__(self, windows: Windows, x: Floats) -> None:
        self.windows, self.x = windows, x

    def guess(self, point: Floats) -> Floats:
        return self.x

    def constraints(self, x: Floats) -> Ridge:
        return self.windows.constraints(x)

    def serve(self, point: Floats) -> Design:
        return self._judged(point[None])

    def improve(self, witnesses: Witnesses, x: Floats) -> Design:
        return self._judged(witnesses.points)

    def search(self, witnesses: Witnesses, x: Floats, level: float) -> Search:
        holds = self._judged(witnesses.points).value <= level
        return Search(self.x) if holds else Search(impossible=True)

    def _judged(self, points: Floats) -> Design:
        value = float(self.constraints(self.x)(points).max())
        return Design(self.x, value, best=True, settled=True)
