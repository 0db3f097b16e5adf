"""The linear programs that choose set points for given witnesses.

Both start from the same balance, which is convex whether windows are cut off or not:

    minimise   worst + WIDE_WINDOWS * sum(lower - upper) + LINE_MARGIN * overload
    windows:   x - reach <= lower, and upper <= x + reach; all three within the unit's range
    shortfall: highest net load - sum(upper) <= worst
    surplus:   sum(lower) - lowest net load <= worst
    overload:  overload <= worst

They differ in how they bound `overload` from below by the lines' flows. Their variables are the
`Moves` of the set points, in which the windows need no rows, then `worst` and `overload`.
"""

from functools import lru_cache

import numpy as np

from condflex.arrays import Floats
from condflex.power.participation.fleet import Fleet
from condflex.power.participation.kernels.improve import EXACT, WORST, Outline, improve
from condflex.power.participation.kernels.outputs import FIRST_LINE
from condflex.power.participation.windows import Windows
from condflex.solve.dense import DenseProgram
from condflex.solve.problem import FEASIBLE, Design, Witnesses

# Weights beside the largest constraint value, small enough to act only among equals: first keep
# the windows wide, then the lines' margin large.
WIDE_WINDOWS, LINE_MARGIN = 1e-3, 1e-5


@lru_cache(2)
def _outline(fleet: Fleet) -> Outline:
    moves, table, (lowest, _, _, _, supply) = fleet.moves, fleet.table, fleet.units
    unreachable = -fleet.span - table.limit[table.on_line].min()  # no margin is that large
    supplies = supply[moves.control]
    return Outline(
        moves.start,
        moves.control,
        np.array(moves.on_x),
        cost=np.append(WIDE_WINDOWS * (moves.on_lower - moves.on_upper), [1.0, LINE_MARGIN]),
        lower=np.append(0 * moves.length, [unreachable, unreachable]),
        upper=np.append(moves.length, [np.inf, np.inf]),
        matrix=np.array(
            [
                np.append(-supplies * moves.on_upper, [-1.0, 0.0]),
                np.append(supplies * moves.on_lower, [-1.0, 0.0]),
                np.append(0 * supplies, [-1.0, 1.0]),
            ]
        ),
        limit=np.array([supply @ moves.upper, -supply @ lowest, 0.0]),
    )


def local_search(windows: Windows, witnesses: Witnesses, x: Floats) -> Design:
    """Better set points than x, by a few programs in each of which

    lines: tangent of each witness's own flow at earlier set points - limit <= overload
    """
    fleet, idle, load = windows.fleet, windows.idle[:3], windows.hour.load
    x, value, settled, least, most = improve(
        fleet.units, _outline(fleet), fleet.factors, idle, load, *witnesses, x
    )
    floor = fleet.imbalance(least, most)
    at_floor = value <= floor + EXACT and (value <= 0 or floor > EXACT)
    return Design(x, value, at_floor, settled)


def refuted_by_bounds(windows: Windows, witnesses: Witnesses, level: float) -> bool:
    """Whether g <= level <= 0 is out of reach even if each unit, anywhere in its window, did what
    is best for the witness's line. One program, for grids too large for the exact one.

        lines: flow with each unit at its more helpful edge - limit <= overload
    """
    fleet, outline, idle = windows.fleet, _outline(windows.fleet), windows.idle
    loads, on_line = windows.hour.net_load(witnesses.points), witnesses.rows >= FIRST_LINE
    points, rows = witnesses.where(on_line)
    median, slopes, rest = _helpful_edges(fleet)
    at_start = np.vecdot(idle.linear[rows], points) + idle.offset[rows] + rest[rows]
    at_start += (median - fleet.following)[rows] * loads[on_line]
    lines = np.column_stack((slopes[rows], np.zeros(len(rows)), -np.ones(len(rows))))
    only_worst = np.zeros(len(outline.cost))
    only_worst[WORST] = 1.0
    program = DenseProgram(
        cost=only_worst,
        matrix=np.concatenate((outline.matrix, lines)),
        limit=np.concatenate((outline.limit + np.array([-loads.max(), loads.min(), 0]), -at_start)),
        lower=outline.lower,
        upper=outline.upper,
    )
    return bool(program.optimum()[WORST] > level + FEASIBLE)


@lru_cache(2)
def _helpful_edges(fleet: Fleet) -> tuple[Floats, Floats, Floats]:
    """By row, the least flow that the units can cause: median * net load + slopes @ moves + rest.

    Outputs sum to the net load, so any constant can be taken out of a line's transfer factors;
    their weighted median loses least.
    """
    moves, (lowest, _, _, share, supply) = fleet.moves, fleet.units
    median = np.quantile(fleet.factors, 0.5, axis=1, weights=share, method="inverted_cdf")
    rest = fleet.factors - median[:, None] * supply
    loading, relieving = np.maximum(rest, 0.0), np.minimum(rest, 0.0)
    slopes = loading[:, moves.control] * moves.on_lower
    slopes += relieving[:, moves.control] * moves.on_upper
    return median, slopes, loading @ lowest + relieving @ moves.upper
