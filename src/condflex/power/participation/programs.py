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
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.power.participation.fleet import Fleet
from condflex.power.participation.kernels import FIRST_LINE, linearise
from condflex.power.participation.windows import Windows
from condflex.solve.dense import DenseProgram
from condflex.solve.problem import FEASIBLE, Witnesses

# Weights beside the largest constraint value, small enough to act only among equals: first keep
# the windows wide, then the lines' margin large.
WIDE_WINDOWS, LINE_MARGIN = 1e-3, 1e-5
WORST = -2  # its position among the variables


class Tangents(NamedTuple):
    """The rows of a program if flows were linear around some set points."""

    matrix: Floats
    limit: Floats
    value: float  # the largest true value on the witnesses, at those set points


@lru_cache(2)
def _variables(fleet: Fleet) -> tuple[Floats, Floats, Floats]:
    """Their costs, lower and upper bounds."""
    moves, table = fleet.moves, fleet.table
    unreachable = -fleet.span - table.limit[table.on_line].min()  # no margin is that large
    return (
        np.concatenate((WIDE_WINDOWS * (moves.on_lower - moves.on_upper), [1.0, LINE_MARGIN])),
        np.concatenate((0 * moves.length, [unreachable, unreachable])),
        np.concatenate((moves.length, [np.inf, np.inf])),
    )


class WitnessPrograms:
    """The programs for one set of witnesses, each of which counts for its own line."""

    def __init__(self, windows: Windows, witnesses: Witnesses) -> None:
        self.windows, self.fleet, self.rows = windows, windows.fleet, witnesses.rows
        self.loads, idle = windows.hour.net_load(witnesses.points), windows.idle
        self.idle = np.vecdot(idle.linear[self.rows], witnesses.points) + idle.offset[self.rows]

    def tangents(self, x: Floats) -> Tangents:
        fleet, pieces = self.fleet, self.windows.pieces(x)
        witnesses = self.rows, self.loads, self.idle
        return Tangents(*linearise(fleet.units, fleet.moves, x, pieces, fleet.factors, *witnesses))

    def local_step(self, around: list[Tangents]) -> tuple[Floats, float]:
        """The best set points if flows were linear `around` earlier ones, and the value promised.

        lines: tangent of the witness's flow at each earlier x - limit <= overload
        """
        matrix, limit, _ = around[0]
        if len(around) > 1:
            matrix = np.concatenate([each.matrix for each in around])
            limit = np.concatenate([each.limit for each in around])
        cost, lower, upper = _variables(self.fleet)
        v = DenseProgram(cost, matrix, limit, lower, upper).proposal()
        return self.fleet.set_points(v), float(v[WORST])

    def refuted_by_bounds(self, level: float) -> bool:
        """Whether g <= level <= 0 is out of reach even if each unit, anywhere in its window, did
        what is best for the witness's line. It serves grids too large for the exact program.

            lines: flow with each unit at its more helpful edge - limit <= overload
        """
        fleet, moves, on_line = self.fleet, self.fleet.moves, self.rows >= FIRST_LINE
        rows = self.rows[on_line]
        median, slopes, at_start = _helpful_edges(fleet)
        matrix, limit, _ = self.tangents(moves.start)  # for the balance; the lines are replaced
        lines = slice(len(limit) - len(rows), None)
        matrix[lines, :WORST] = slopes[rows]
        by_load = (median - fleet.following)[rows] * self.loads[on_line]
        limit[lines] = -(self.idle[on_line] + by_load + at_start[rows])
        _, lower, upper = _variables(fleet)
        only_worst = np.zeros(len(lower))
        only_worst[WORST] = 1.0
        least = DenseProgram(only_worst, matrix, limit, lower, upper).optimum()[WORST]
        return bool(least > level + FEASIBLE)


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
