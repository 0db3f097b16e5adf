"""One hour's choice of set points, as the `Problem` that the native solver asks for."""

import numpy as np

from condflex.arrays import Floats
from condflex.power.participation.dispatch import serve
from condflex.power.participation.exact import binaries_per_witness, mixed_integer_search
from condflex.power.participation.kernels import FIRST_LINE
from condflex.power.participation.programs import WitnessPrograms
from condflex.power.participation.windows import Windows
from condflex.solve.problem import Design, Search, Witnesses
from condflex.solve.ridge import Ridge

LOCAL_STEPS = 5
EXACT = 1e-5  # MW; values this close count as equal
NEAR_LIMIT = 1.0  # MW; a witness that comes this close to a line's limit enters the MILP


class Balance:
    """The hour without its lines. Only the extremes of the net load matter."""

    def __init__(self, windows: Windows) -> None:
        self.fleet, self.load, idle = windows.fleet, windows.hour.load, windows.idle
        # The net load above that without wind and solar, and the same with the other sign.
        self.terms = Ridge.straight(idle.linear[:FIRST_LINE], np.zeros(FIRST_LINE), idle.axis)

    def best(self, largest: Floats) -> Design:
        above, below = largest.tolist()
        return self.fleet.centred(self.load - below, self.load + above)


class Commitment:
    """The hour in full."""

    def __init__(self, windows: Windows, max_binaries: int) -> None:
        self.windows, self.max_binaries = windows, max_binaries
        self.relaxation, self.on_line = Balance(windows), windows.hour.table.on_line
        self.has_lines = len(self.on_line) > FIRST_LINE

    def guess(self, point: Floats) -> Floats:
        return self._balanced(self.windows.hour.net_load(point[None])).x

    def _balanced(self, loads: Floats) -> Design:
        """The best that any set points can do for these net loads, whatever the lines."""
        each = loads.tolist()
        return self.windows.fleet.centred(min(each), max(each))

    def constraints(self, x: Floats) -> Ridge:
        return self.windows.constraints(x)

    def serve(self, point: Floats) -> Design:
        return serve(self.windows, point)

    def improve(self, witnesses: Witnesses, x: Floats) -> Design:
        """Successive linear programs. One is enough while no window is cut off."""
        programs = WitnessPrograms(self.windows, witnesses)
        floor = self._balanced(programs.loads)
        if not self.has_lines:
            return floor
        around, straight = [programs.tangents(x)], not len(self.windows.pieces(x).knots)
        best, settled = Design(x, around[0].value + EXACT), straight
        for _ in range(LOCAL_STEPS):
            x, promised = programs.local_step(around)
            found = programs.tangents(x)
            if found.value < best.value:
                best, around = Design(x, found.value), [found]
                settled = straight and not len(self.windows.pieces(x).knots)
            else:  # the step has crossed a kink, so the tangents of both sides are kept
                around.append(found)
            if abs(found.value - promised) <= EXACT:
                break
        at_floor = best.value <= floor.value + EXACT and (best.value <= 0 or floor.value > EXACT)
        return Design(best.x, best.value, at_floor, settled)

    def search(self, witnesses: Witnesses, x: Floats, level: float) -> Search:
        """A MILP over the witnesses that matter, which are added as they turn out to."""
        loads = self.windows.hour.net_load(witnesses.points)
        balanced = self._balanced(loads)
        if balanced.value > level:
            return Search(impossible=True)
        if not self.has_lines:
            return Search(balanced.x)
        chosen = self._overloading(witnesses, x, level - NEAR_LIMIT)
        while len(chosen) * binaries_per_witness(self.windows) <= self.max_binaries:
            points = witnesses.points[sorted(chosen)]
            found = mixed_integer_search(self.windows, points, loads, level)
            if found.x is None or not (
                missed := self._overloading(witnesses, found.x, level) - chosen
            ):
                return found
            chosen |= missed
        return Search(impossible=WitnessPrograms(self.windows, witnesses).refuted_by_bounds(level))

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
