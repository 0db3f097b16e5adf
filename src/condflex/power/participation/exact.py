"""The mixed-integer program that searches all set points, with the units' exact saturation.

It starts from the balance in `programs`, with the windows' edges as variables.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats, Ints
from condflex.power.participation.fleet import Fleet
from condflex.power.participation.kernels.outputs import SAME_KNOT
from condflex.power.participation.programs import LINE_MARGIN, WIDE_WINDOWS
from condflex.power.participation.windows import Windows
from condflex.solve.linear import Program
from condflex.solve.problem import Search

SOLVER_ROUNDING = 1e-7  # MW


class _Balance(NamedTuple):
    """The balance, and its variables."""

    program: Program
    x: Ints
    lower: Ints
    upper: Ints
    worst: Ints
    overload: Ints


def _balance(windows: Windows, loads: Floats, level: float) -> _Balance:
    program, lowest, highest = Program(), windows.lowest, windows.highest
    x = program.variables(lowest, highest)
    lower = program.variables(lowest, highest, WIDE_WINDOWS)
    upper = program.variables(lowest, highest, -WIDE_WINDOWS)
    worst, overload = program.variables(-np.inf, [level], 1.0), program.free(LINE_MARGIN)
    program.rows((1.0, x[:, None]), (-1.0, lower[:, None]), upper=windows.reach)
    program.rows((1.0, upper[:, None]), (-1.0, x[:, None]), upper=windows.reach)
    program.rows((windows.supply, upper), (1.0, worst), lower=loads.max())
    program.rows((windows.supply, lower), (-1.0, worst), upper=loads.min())
    program.rows((1.0, overload), (-1.0, worst), upper=0.0)
    return _Balance(program, x, lower, upper, worst, overload)


def _widest_margin(windows: Windows) -> float:
    """No set points keep all lines further from their limits than the smallest limit."""
    table = windows.hour.table
    return float(table.limit[table.on_line].min())


def _tidy(windows: Windows, x: Floats) -> Floats:
    """Undo the solver's rounding next to the places where a window starts to be cut off."""
    for edge in (windows.lowest + windows.reach, windows.highest - windows.reach):
        x = np.where(np.abs(x - edge) < SOLVER_ROUNDING, edge, x)
    return np.clip(x, windows.lowest, windows.highest)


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


def binaries_per_witness(windows: Windows) -> int:
    return 2 * int(np.count_nonzero(windows.share)) + len(_stages(windows.fleet)) - 2


def mixed_integer_search(windows: Windows, points: Floats, loads: Floats, level: float) -> Search:
    """Set points with g <= level <= 0 at the points, and balance at the net loads `loads`.

    At each point a unit's output is x + move, clipped to its range:

        stages:  the move runs through `_stages`; a stage starts once the one before is `complete`
        output:  output = x + move + raised - lowered, within reach of x
        clip:    raised > 0 only if `off` (output at its lowest), lowered > 0 only if `full`
        balance: sum(output) = net load
        lines:   flow(output) - limit <= overload, for every line
        order:   at a higher net load nothing runs lower, which only speeds up the search
    """
    hour, column = windows.hour, np.newaxis
    program, x, _, _, _, overload = _balance(windows, loads, level)
    program.rows((1.0, overload), lower=-_widest_margin(windows))
    lowest, highest, reach = windows.lowest, windows.highest, windows.reach
    moves, lines, span = _stages(windows.fleet), hour.table[hour.table.on_line], highest - lowest
    rises, previous = np.diff(moves, axis=0).T, None
    for point in points[np.argsort(hour.net_load(points))]:
        stage = program.variables(0.0, np.ones(rises.shape[1]))
        complete = program.variables(0.0, np.ones(len(stage) - 1), integer=True)[:, column]
        program.rows((1.0, complete), (-1.0, stage[:-1, column]), upper=0.0)
        program.rows((1.0, stage[1:, column]), (-1.0, complete), upper=0.0)
        output = program.variables(lowest, highest)
        raised, lowered = program.variables(0.0, [reach, reach])[..., column]
        off, full = program.variables(0, [windows.share > 0] * 2, integer=True)[..., column]
        p, set_point = output[:, column], x[:, column]
        moved = (1.0, p), (-1.0, set_point), (-rises, stage), (-1.0, raised), (1.0, lowered)
        program.rows(*moved, lower=moves[0], upper=moves[0])
        program.rows((1.0, p), (-1.0, set_point), lower=-reach, upper=reach)
        program.rows((1.0, raised), (-reach[:, column], off), upper=0.0)
        program.rows((1.0, lowered), (-reach[:, column], full), upper=0.0)
        program.rows((1.0, p), (span[:, column], off), upper=highest)
        program.rows((1.0, p), (-span[:, column], full), lower=lowest)
        load = hour.net_load(point)
        program.rows((windows.supply, output), lower=load, upper=load)
        room = lines.limit - lines.flows(hour.line_flows(point))
        program.rows((lines.factors, output), (-1.0, overload), upper=room)
        rising, falling = np.vstack((stage[:, column], p, full, lowered)), np.vstack((off, raised))
        if previous is not None:
            program.rows((1.0, rising), (-1.0, previous[0]), lower=0.0)
            program.rows((1.0, falling), (-1.0, previous[1]), upper=0.0)
        previous = rising, falling
    values, impossible = program.solve()
    return Search(impossible=impossible) if values is None else Search(_tidy(windows, values[x]))
