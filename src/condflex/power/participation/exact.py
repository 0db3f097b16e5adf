"""The mixed-integer program that searches all set points x, with the units' exact saturation.

It starts from the objective and the balance in `programs`, with the windows' edges as variables.
At each witness, a unit's output is then x + move, clipped to its range:

    stages:  the move runs through `_stages`; a stage starts once the one before is `complete`
    output:  output = x + move + raised - lowered, within reach of x
    clip:    raised > 0 only if `off` (output at its lowest), lowered > 0 only if `full`
    served:  sum(output) = the witness's net load
    lines:   flow(output) - limit <= overload, for every line
    order:   at a higher net load nothing runs lower, which only speeds up the search

The hour and its witnesses change only the rows' bounds, so each program is built once.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats, Ints
from condflex.power.participation.fleet import Fleet
from condflex.power.participation.kernels.outputs import FIRST_LINE, SAME_KNOT
from condflex.power.participation.programs import LINE_MARGIN, WIDE_WINDOWS
from condflex.power.participation.windows import Windows
from condflex.solve.linear import Program, Sides
from condflex.solve.problem import Search

SOLVER_ROUNDING = 1e-7  # MW
KEPT_PROGRAMS = 8
COLUMN = np.newaxis  # `variables[:, COLUMN]` makes a row for each variable, not one of their sum


class _Witness(NamedTuple):
    """The rows and variables of one witness."""

    served: Sides
    lines: Sides
    rising: Ints  # the variables that do not fall as the net load rises
    falling: Ints


@lru_cache(2)
def _stages(fleet: Fleet) -> Floats:
    """Moves (stages + 1, controls) from the set points, linear between rows as the demand rises.

    With participation by capacity all units reach their window's edge together: one stage.
    """
    reach, share = fleet.units.reach, fleet.units.share
    edges = np.sort(reach[share > 0] / share[share > 0])
    edges = edges[np.append(True, np.diff(edges) > SAME_KNOT)]
    demand = np.concatenate((-edges[::-1], edges))
    return np.clip(demand[:, None] * share, -reach, reach)


class _ExactProgram:
    """The module's program for so many witnesses, in the order of their net loads."""

    def __init__(self, fleet: Fleet, witnesses: int) -> None:
        self.fleet, self.program = fleet, Program()
        self._add_balance()
        self.witnesses: list[_Witness] = []
        for _ in range(witnesses):
            self.witnesses.append(self._add_witness())
            if len(self.witnesses) > 1:
                self._add_order(*self.witnesses[-2:])

    def _add_balance(self) -> None:
        program, (lowest, highest, reach, _, supply) = self.program, self.fleet.units
        self.x = program.variables(lowest, highest)
        lower = program.variables(lowest, highest, WIDE_WINDOWS)
        upper = program.variables(lowest, highest, -WIDE_WINDOWS)
        self.worst, self.overload = program.free(1.0), program.free(LINE_MARGIN)
        program.rows((1.0, self.x[:, COLUMN]), (-1.0, lower[:, COLUMN]), upper=reach)
        program.rows((1.0, upper[:, COLUMN]), (-1.0, self.x[:, COLUMN]), upper=reach)
        self.shortfall = program.rows((supply, upper), (1.0, self.worst))
        self.surplus = program.rows((supply, lower), (-1.0, self.worst))
        program.rows((1.0, self.overload), (-1.0, self.worst), upper=0.0)

    def _add_witness(self) -> _Witness:
        program, (lowest, highest, reach, share, supply) = self.program, self.fleet.units
        moves, x = _stages(self.fleet), self.x[:, COLUMN]
        # stages
        stage = program.variables(0.0, np.ones(len(moves) - 1))
        complete = program.variables(0.0, np.ones(len(stage) - 1), integer=True)[:, COLUMN]
        program.rows((1.0, complete), (-1.0, stage[:-1, COLUMN]), upper=0.0)
        program.rows((1.0, stage[1:, COLUMN]), (-1.0, complete), upper=0.0)
        # output
        outputs = program.variables(lowest, highest)
        raised, lowered = program.variables(0.0, [reach, reach])[..., COLUMN]
        output, rises = outputs[:, COLUMN], np.diff(moves, axis=0).T
        moved = (1.0, output), (-1.0, x), (-rises, stage), (-1.0, raised), (1.0, lowered)
        program.rows(*moved, lower=moves[0], upper=moves[0])
        program.rows((1.0, output), (-1.0, x), lower=-reach, upper=reach)
        # clip
        off, full = program.variables(0, [share > 0] * 2, integer=True)[..., COLUMN]
        span = (highest - lowest)[:, COLUMN]
        program.rows((1.0, raised), (-reach[:, COLUMN], off), upper=0.0)
        program.rows((1.0, lowered), (-reach[:, COLUMN], full), upper=0.0)
        program.rows((1.0, output), (span, off), upper=highest)
        program.rows((1.0, output), (-span, full), lower=lowest)
        return _Witness(
            served=program.rows((supply, outputs)),
            lines=program.rows((self.fleet.factors[FIRST_LINE:], outputs), (-1.0, self.overload)),
            rising=np.vstack((stage[:, COLUMN], output, full, lowered)),
            falling=np.vstack((off, raised)),
        )

    def _add_order(self, lower: _Witness, higher: _Witness) -> None:
        self.program.rows((1.0, higher.rising), (-1.0, lower.rising), lower=0.0)
        self.program.rows((1.0, higher.falling), (-1.0, lower.falling), upper=0.0)


_program_for = lru_cache(KEPT_PROGRAMS)(_ExactProgram)


def binaries_per_witness(windows: Windows) -> int:
    """Two for each unit that moves, and one between each two stages."""
    return 2 * int(np.count_nonzero(windows.share)) + len(_stages(windows.fleet)) - 2


def _tidy(windows: Windows, x: Floats) -> Floats:
    """Undo the solver's rounding next to the places where a window starts to be cut off."""
    for edge in (windows.lowest + windows.reach, windows.highest - windows.reach):
        x = np.where(np.abs(x - edge) < SOLVER_ROUNDING, edge, x)
    return np.clip(x, windows.lowest, windows.highest)


def mixed_integer_search(windows: Windows, points: Floats, loads: Floats, level: float) -> Search:
    """Set points with g <= level <= 0 at the points, and balance at the net loads `loads`."""
    hour, exact = windows.hour, _program_for(windows.fleet, len(points))
    program, table = exact.program, hour.table
    limits = table.limit[FIRST_LINE:]
    exact.shortfall.lower[:], exact.surplus.upper[:] = loads.max(), loads.min()
    program.upper[exact.worst[0]] = level
    program.lower[exact.overload[0]] = -limits.min()  # no margin on all lines can be wider
    ordered = points[np.argsort(hour.net_load(points))]
    for witness, point in zip(exact.witnesses, ordered, strict=True):
        witness.served.lower[:] = witness.served.upper[:] = hour.net_load(point)
        witness.lines.upper[:] = limits - table.flows(hour.line_flows(point))[FIRST_LINE:]
    values, impossible = program.solve()
    if values is None:
        return Search(impossible=impossible)
    return Search(_tidy(windows, values[exact.x]))
