"""The linear and mixed-integer programs that choose set points for given witnesses.

All of them start from the same balance, which is convex whether windows are cut off or not:

    minimise   worst + WIDE_WINDOWS * sum(lower - upper) + LINE_MARGIN * overload
    windows:   x - reach <= lower, and upper <= x + reach; all three within the unit's range
    shortfall: highest net load - sum(upper) <= worst
    surplus:   sum(lower) - lowest net load <= worst
    overload:  overload <= worst

They differ in how they bound `overload` from below by the lines' flows.
"""

from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats, Ints
from condflex.power.constraints import ConstraintTable
from condflex.power.participation.windows import SAME_KNOT, Windows
from condflex.solve.linear import Program
from condflex.solve.problem import Search, Witnesses

# Weights beside the largest constraint value, small enough to act only among equals: first keep
# the windows wide, then the lines' margin large.
WIDE_WINDOWS, LINE_MARGIN = 1e-3, 1e-5
SOLVER_ROUNDING = 1e-7  # MW
JUST_INSIDE = 1e-4  # MW
NO_SHARE = 1e-12


class _Balance(NamedTuple):
    """The program above, and its variables."""

    program: Program
    x: Ints
    lower: Ints
    upper: Ints
    worst: Ints
    overload: Ints


class _Overloads(NamedTuple):
    """The witnesses that were found for a line, each with its own constraint."""

    rows: ConstraintTable
    loads: Floats  # the net load at each
    room: Floats  # its limit, less the flow there before any unit runs


def _balance(windows: Windows, loads: Floats, level: float = np.inf) -> _Balance:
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


def _overloads(windows: Windows, witnesses: Witnesses) -> _Overloads:
    hour = windows.hour
    points, rows = witnesses.where(hour.table.on_line[witnesses.rows])
    own = hour.table[rows]
    flows = (own.flows(hour.flows) * points).sum(axis=1) + own.flows(hour.known_flows)
    return _Overloads(own, hour.net_load(points), own.limit - flows)


def _widest_margin(windows: Windows) -> float:
    """No set points keep all lines further from their limits than the smallest limit."""
    table = windows.hour.table
    return float(table.limit[table.on_line].min())


def _tidy(windows: Windows, x: Floats) -> Floats:
    """Undo the solver's rounding next to the places where a window starts to be cut off."""
    for edge in (windows.lowest + windows.reach, windows.highest - windows.reach):
        x = np.where(np.abs(x - edge) < SOLVER_ROUNDING, edge, x)
    return np.clip(x, windows.lowest, windows.highest)


def _tangents(windows: Windows, overloads: _Overloads, x: Floats) -> tuple[Floats, Floats]:
    """The units' flow for each witness as slope @ x' + offset, exact for x' near x."""
    movement, factors, supply = windows.movement(x), overloads.rows.factors, windows.supply
    if len(movement.knots):
        # Look from just inside the balance limits, where the extreme witnesses sit.
        ends = movement.least + JUST_INSIDE, movement.most - JUST_INSIDE
        inside = np.clip(overloads.loads[:, None], *ends)
        taking = movement.slope + (inside > movement.knots) @ movement.kinks
        at_bottom = x < windows.lowest + windows.reach
        cut_off = np.where(inside < x @ supply, at_bottom, windows.edges(x)[1] == windows.highest)
        # A unit that sits at the end of its range stays there, wherever its set point moves.
        stuck = (taking < NO_SHARE) & cut_off & (windows.share > 0)
        slope = (factors - (factors * taking).sum(axis=1, keepdims=True) * supply) * ~stuck
    else:
        slope = factors - (factors @ movement.slope)[:, None] * supply
    return slope, (factors * movement.at(overloads.loads)).sum(axis=1) - slope @ x


def local_step(
    windows: Windows, witnesses: Witnesses, around: list[Floats]
) -> tuple[Floats, float]:
    """The best set points if flows were linear `around` earlier ones, and the value promised.

    lines: tangent of the witness's flow at each earlier x - limit <= overload
    """
    program, x, _, _, worst, overload = _balance(windows, windows.hour.net_load(witnesses.points))
    overloads = _overloads(windows, witnesses)
    for earlier in around:
        slope, offset = _tangents(windows, overloads, earlier)
        program.rows((slope, x), (-1.0, overload), upper=overloads.room - offset)
    values = program.optimum()
    return _tidy(windows, values[x]), float(values[worst][0])


def refuted_by_bounds(windows: Windows, witnesses: Witnesses, level: float) -> bool:
    """Whether g <= level <= 0 is out of reach even if each unit, anywhere in its window, did what
    is best for the witness's line. One LP, for grids too large for the MILP.

        lines: flow with each unit at its more helpful edge - limit <= overload

    Outputs sum to the net load, so any constant can be taken out of a line's transfer factors;
    their weighted median loses least.
    """
    loads = windows.hour.net_load(witnesses.points)
    program, _, lower, upper, _, overload = _balance(windows, loads, level)
    program.rows((1.0, overload), lower=-_widest_margin(windows))
    rows, own_loads, room = _overloads(windows, witnesses)
    median = np.quantile(rows.factors, 0.5, axis=1, weights=windows.share, method="inverted_cdf")
    rest = rows.factors - median[:, None] * windows.supply
    least = (np.maximum(rest, 0.0), lower), (np.minimum(rest, 0.0), upper)
    program.rows(*least, (-1.0, overload), upper=room - median * own_loads)
    return program.solve().impossible


def _stages(windows: Windows) -> Floats:
    """Moves (stages + 1, controls) from the set points, linear between rows as the demand rises.

    With participation by capacity all units reach their window's edge together: one stage.
    """
    runs, reach = windows.share > 0, windows.reach
    edges = np.sort(reach[runs] / windows.share[runs])
    edges = edges[np.append(True, np.diff(edges) > SAME_KNOT)]
    demand = np.concatenate((-edges[::-1], edges))
    return np.clip(demand[:, None] * windows.share, -reach, reach)


def binaries_per_witness(windows: Windows) -> int:
    return 2 * int(np.count_nonzero(windows.share)) + len(_stages(windows)) - 2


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
    moves, lines, span = _stages(windows), hour.table[hour.table.on_line], highest - lowest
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
