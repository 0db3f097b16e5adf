"""The linear and mixed-integer programs that choose set points for given witnesses.

`injected` (witnesses, buses) is renewable output less load at each witness.
"""

from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats, Ints
from condflex.power.grid import FIRST_LINE, SAME_KNOT, Grid
from condflex.solve.linear import Program
from condflex.solve.problem import Search

# Weights beside the largest constraint value, small enough to act only among equals: first keep
# the windows wide, then the lines' margin large.
WIDE_WINDOWS, LINE_MARGIN = 1e-3, 1e-5


class Skeleton(NamedTuple):
    program: Program
    x: Ints
    lower: Ints
    upper: Ints
    worst: Ints
    overload: Ints


def _skeleton(grid: Grid, loads: Floats, level: float = np.inf) -> Skeleton:
    """Set points, and the balance at the extreme net loads. That is convex, cut windows or not."""
    program = Program()
    x = program.variables(0.0, grid.rating)
    lower = program.variables(0.0, grid.rating, WIDE_WINDOWS)
    upper = program.variables(0.0, grid.rating, -WIDE_WINDOWS)
    worst, overload = program.variables(-np.inf, [level], 1.0), program.free(LINE_MARGIN)
    program.rows((1.0, x[:, None]), (-1.0, lower[:, None]), upper=grid.reach)
    program.rows((1.0, upper[:, None]), (-1.0, x[:, None]), upper=grid.reach)
    program.rows((1.0, upper), (1.0, worst), lower=loads.max())
    program.rows((1.0, lower), (-1.0, worst), upper=loads.min())
    program.rows((1.0, overload), (-1.0, worst), upper=0.0)
    return Skeleton(program, x, lower, upper, worst, overload)


def _tidy(grid: Grid, x: Floats) -> Floats:
    """Undo the solver's rounding next to the places where a window starts to be cut off."""
    for edge in (grid.reach, grid.rating - grid.reach):
        x = np.where(np.abs(x - edge) < 1e-7, edge, x)
    return np.clip(x, 0.0, grid.rating)


def _planes(grid: Grid, injected: Floats, factors: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Flow of line `factors[i]` at witness i as slope @ x' + offset, exact near x."""
    share, loads = grid.participation, -injected.sum(axis=1, keepdims=True)
    base, knots, kinks = grid.response(x)
    output = base + share * loads + np.maximum(loads - knots, 0.0) @ kinks
    if len(knots):
        lower, upper = grid.bounds(x)
        # Look from just inside the balance limits, where the extreme witnesses sit.
        inside = np.clip(loads, lower.sum() + 1e-4, upper.sum() - 1e-4)
        taking = share + (inside > knots) @ kinks
        stuck = (taking < 1e-12) & np.where(inside < x.sum(), x < grid.reach, upper == grid.rating)
        slope = (factors - (factors * taking).sum(axis=1, keepdims=True)) * ~stuck
    else:
        slope = factors - (factors @ share)[:, None]
    return slope, (factors * (output + injected)).sum(axis=1) - slope @ x


def local_step(
    grid: Grid, injected: Floats, rows: Ints, around: list[Floats]
) -> tuple[Floats, float]:
    """Best set points with line flows linearised `around` earlier ones, and the value promised."""
    program, x, _, _, worst, overload = _skeleton(grid, -injected.sum(axis=1))
    on_line = rows >= FIRST_LINE
    lines = rows[on_line] - FIRST_LINE
    for point in around:
        slope, offset = _planes(grid, injected[on_line], grid.directed[lines], point)
        program.rows((slope, x), (-1.0, overload), upper=grid.limit[lines] - offset)
    values = program.optimum()
    return _tidy(grid, values[x]), float(values[worst][0])


def refuted_by_bounds(grid: Grid, injected: Floats, rows: Ints, level: float) -> bool:
    """Whether g <= level <= 0 is out of reach even if each generator, anywhere in its window,
    did what is best for the witness's line. One LP, for grids too large for the MILP.

    Outputs sum to the net load, so any constant can be taken out of a line's transfer factors;
    their weighted median loses least.
    """
    loads, on_line = -injected.sum(axis=1), rows >= FIRST_LINE
    program, _, lower, upper, _, overload = _skeleton(grid, loads, level)
    program.rows((1.0, overload), lower=-grid.capacity.min())
    lines = rows[on_line] - FIRST_LINE
    factors = grid.directed[lines]
    median = np.quantile(factors, 0.5, axis=1, weights=grid.reach, method="inverted_cdf")
    rest = factors - median[:, None]
    fixed = (factors * injected[on_line]).sum(axis=1) + median * loads[on_line]
    least = (np.maximum(rest, 0.0), lower), (np.minimum(rest, 0.0), upper)
    program.rows(*least, (-1.0, overload), upper=grid.limit[lines] - fixed)
    return program.solve().impossible


def _stages(grid: Grid) -> Floats:
    """Moves (stages + 1, buses) from the set points, linear between rows as the demand rises.

    With participation by capacity all generators reach their window's edge together: one stage.
    """
    runs = grid.participation > 0
    edges = np.sort(grid.reach[runs] / grid.participation[runs])
    edges = edges[np.append(True, np.diff(edges) > SAME_KNOT)]
    demand = np.concatenate((-edges[::-1], edges))
    return np.clip(demand[:, None] * grid.participation, -grid.reach, grid.reach)


def binaries_per_witness(grid: Grid) -> int:
    return 2 * int(np.count_nonzero(grid.rating)) + len(_stages(grid)) - 2


def mixed_integer_search(grid: Grid, injected: Floats, loads: Floats, level: float) -> Search:
    """Set points with g <= level <= 0 at the witnesses and balance at `loads`.

    At the node limit the search is undecided. Output is x + move, clipped to [0, rating];
    binaries say where the clip acts.
    """
    program, x, _, _, _, overload = _skeleton(grid, loads, level)
    program.rows((1.0, overload), lower=-grid.capacity.min())
    moves, rating, reach = _stages(grid), grid.rating, grid.reach
    rises, column = np.diff(moves, axis=0).T, np.newaxis
    previous = None
    for point in injected[np.argsort(-injected.sum(axis=1))]:
        stage = program.variables(0.0, np.ones(rises.shape[1]))
        complete = program.variables(0.0, np.ones(len(stage) - 1), integer=True)[:, column]
        program.rows((1.0, complete), (-1.0, stage[:-1, column]), upper=0.0)
        program.rows((1.0, stage[1:, column]), (-1.0, complete), upper=0.0)
        output = program.variables(0.0, rating)
        raised, lowered = program.variables(0.0, [reach, reach])[..., column]
        off, full = program.variables(0, [rating > 0] * 2, integer=True)[..., column]
        p, set_point = output[:, column], x[:, column]
        moved = (1.0, p), (-1.0, set_point), (-rises, stage), (-1.0, raised), (1.0, lowered)
        program.rows(*moved, lower=moves[0], upper=moves[0])
        program.rows((1.0, p), (-1.0, set_point), lower=-reach, upper=reach)
        program.rows((1.0, raised), (-reach[:, column], off), upper=0.0)
        program.rows((1.0, lowered), (-reach[:, column], full), upper=0.0)
        program.rows((1.0, p), (rating[:, column], off), upper=rating)
        program.rows((1.0, p), (-rating[:, column], full), lower=0.0)
        program.rows((1.0, output), lower=-point.sum(), upper=-point.sum())
        room = grid.limit - grid.directed @ point
        program.rows((grid.directed, output), (-1.0, overload), upper=room)
        # At a higher net load, nothing runs lower.
        rising, falling = np.vstack((stage[:, column], p, full, lowered)), np.vstack((off, raised))
        if previous is not None:
            program.rows((1.0, rising), (-1.0, previous[0]), lower=0.0)
            program.rows((1.0, falling), (-1.0, previous[1]), upper=0.0)
        previous = rising, falling
    values, impossible = program.solve()
    return Search(None if values is None else _tidy(grid, values[x]), impossible)
