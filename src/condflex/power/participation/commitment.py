"""One hour's choice of set points, as the `Problem` that the native solver asks for."""

import numpy as np

from condflex.arrays import Floats
from condflex.power.participation.dispatch import serve
from condflex.power.participation.exact import binaries_per_witness, mixed_integer_search
from condflex.power.participation.kernels.outputs import FIRST_LINE
from condflex.power.participation.programs import local_search, refuted_by_bounds
from condflex.power.participation.windows import Windows
from condflex.solve.problem import Design, Search, Witnesses
from condflex.solve.ridge import Ridge

NEAR_LIMIT = 1.0  # MW; a witness that comes this close to a line's limit enters the MILP


class Balance:
    """The hour without its lines. Only the extremes of the net load matter."""

    def __init__(self, windows: Windows) -> None:
        self.fleet, self.load, idle = windows.fleet, windows.hour.load, windows.idle
        # The net load above that without wind and solar, and the same with the other sign.
        self.terms = Ridge.straight(idle.linear[:FIRST_LINE], np.zeros(FIRST_LINE), idle.axis)

    def least_value(self, largest: list[float]) -> float:
        return self.fleet.imbalance(self.load - largest[1], self.load + largest[0])

    def best_x(self, largest: list[float]) -> Floats:
        return self.fleet.centred(self.load - largest[1], self.load + largest[0])


class Commitment:
    """The hour with its lines. `solve.problem.Problem` says what each method must do.

    Parameters
    ----------
    windows
        The hour's units.
    max_binaries
        The size up to which `search` uses the exact program.
    """

    def __init__(self, windows: Windows, max_binaries: int) -> None:
        self.windows, self.max_binaries = windows, max_binaries
        self.relaxation, self.on_line = Balance(windows), windows.hour.table.on_line
        self.has_lines = len(self.on_line) > FIRST_LINE

    def guess(self, point: Floats) -> Floats:
        return self._balanced(point[None]).x

    def _balanced(self, points: Floats) -> Design:
        """The best that any set points can do at these points, whatever the lines."""
        fleet, loads = self.windows.fleet, self.windows.hour.net_load(points).tolist()
        ends = min(loads), max(loads)
        return Design(fleet.centred(*ends), fleet.imbalance(*ends), best=True, settled=True)

    def constraints(self, x: Floats) -> Ridge:
        return self.windows.constraints(x)

    def serve(self, point: Floats) -> Design:
        return serve(self.windows, point)

    def improve(self, witnesses: Witnesses, x: Floats) -> Design:
        if not self.has_lines:
            return self._balanced(witnesses.points)
        return local_search(self.windows, witnesses, x)

    def search(self, witnesses: Witnesses, x: Floats, level: float) -> Search:
        """A MILP over the witnesses that matter, which are added as they turn out to."""
        balanced = self._balanced(witnesses.points)
        if balanced.value > level:
            return Search(impossible=True)
        if not self.has_lines:
            return Search(balanced.x)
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
