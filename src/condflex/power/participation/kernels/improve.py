"""Improve set points on given witnesses by successive linear programs. It only proposes.

`programs` states the program. Its lines are tangents: each witness's flow as if it were linear in
the set points. That is exact while no window is cut off, and then one program is enough.
"""

from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats, Ints
from condflex.power.participation.kernels.outputs import FIRST_LINE, Units, follow
from condflex.solve.kernels.jit import inner_kernel, kernel
from condflex.solve.kernels.simplex import simplex

STEPS = 5  # linear programs, at most
EXACT = 1e-5  # MW; values this close count as equal
JUST_INSIDE = 1e-4  # MW
# Witnesses of lines far from their limits are found only roughly. They still do for new set points
# that leave every line this share of the widest margin at the old ones.
CLEAR = 0.01
WORST, OVERLOAD = -2, -1  # the last two variables


class Outline(NamedTuple):
    """What all programs of a fleet share. Their variables are moves, then WORST and OVERLOAD."""

    start: Floats  # the set points before any move
    control: Ints  # by move: whose set point it changes
    direction: Floats  # by move: 1 for up, -1 for down
    cost: Floats  # by variable, as are the bounds
    lower: Floats
    upper: Floats
    matrix: Floats  # the first three rows: shortfall, surplus, and overload <= worst
    limit: Floats  # theirs, if the net load were 0


@inner_kernel
def _write_tangents(
    units: Units,
    outline: Outline,
    factors: Floats,
    rows: Ints,
    loads: Floats,
    idle: Floats,
    x: Floats,
    matrix: Floats,
    limit: Floats,
) -> tuple[float, float, float, bool]:
    """Fill in a row for each witness of a line, with its tangent at x.

    Returns the largest value on the witnesses at x, the lines' narrowest and widest margin, and
    whether x gives no kinks.
    """
    lowest, highest, reach, share, supply = units
    start, control, direction = outline.start, outline.control, outline.direction
    knots, bases, slopes, least, most = follow(units, x)
    gradient, scheduled, filled = np.empty(len(x)), 0.0, 0
    imbalance, narrowest, widest = -np.inf, np.inf, -np.inf
    for i in range(len(x)):
        scheduled += supply[i] * x[i]
    for w in range(len(rows)):
        row, load = rows[w], loads[w]
        imbalance = max(imbalance, max(load - most, least - load))
        if row < FIRST_LINE:
            continue
        # Take slopes from just inside the balance's limits, where the extreme witnesses sit.
        inside, at, near = min(max(load, least + JUST_INSIDE), most - JUST_INSIDE), 0, 0
        for p in range(len(knots)):
            at, near = at + (load > knots[p]), near + (inside > knots[p])
        value, given_way = idle[w], 0.0
        for i in range(len(x)):
            value += factors[row, i] * (bases[at, i] + (slopes[at, i] - share[i]) * load)
            given_way += factors[row, i] * slopes[near, i]
        narrowest, widest = min(narrowest, -value), max(widest, -value)
        for i in range(len(x)):
            # A higher set point raises a unit's output, and those that move give way to it. But
            # a unit that sits at the end of its range stays there.
            if inside < scheduled:
                cut_off = x[i] < lowest[i] + reach[i]
            else:
                cut_off = x[i] + reach[i] >= highest[i]
            stuck = cut_off and share[i] > 0 and slopes[near, i] == 0
            gradient[i] = 0.0 if stuck else factors[row, i] - given_way * supply[i]
            value += gradient[i] * (start[i] - x[i])
        for move in range(len(control)):
            matrix[filled, move] = gradient[control[move]] * direction[move]
        matrix[filled, WORST], matrix[filled, OVERLOAD], limit[filled] = 0.0, -1.0, -value
        filled += 1
    return max(imbalance, -narrowest), narrowest, widest, len(knots) == 0


@kernel
def improve(
    units: Units,
    outline: Outline,
    factors: Floats,
    idle_rows: tuple[Floats, Floats, Floats],
    load: float,
    points: Floats,
    rows: Ints,
    start: Floats,
) -> tuple[Floats, float, bool, float, float]:
    """Lower the largest value on the witnesses (`points`, `rows`), from the set points `start`.

    `idle_rows` are the slopes, offsets and axis of `Windows.idle`, and `load` is the hour's.
    Returns the best set points and their value, whether the worst points for `start` are also
    theirs, and the least and the most net load among the witnesses.
    """
    linear, offset, axis = idle_rows
    loads, idle = np.empty(len(rows)), np.empty(len(rows))
    least, most, lines = np.inf, -np.inf, 0
    for w in range(len(rows)):
        net_load, value = load, offset[rows[w]]
        for d in range(len(axis)):
            net_load += axis[d] * points[w, d]
            value += linear[rows[w], d] * points[w, d]
        loads[w], idle[w], lines = net_load, value, lines + (rows[w] >= FIRST_LINE)
        least, most = min(least, net_load), max(most, net_load)

    first, variables = outline.matrix.shape
    limit = np.empty(first + (STEPS + 1) * lines)
    matrix = np.empty((len(limit), variables))
    best, best_value, settled, clear = start, np.inf, False, np.inf
    x, promised, kept, end = start, np.inf, first, first
    for step in range(STEPS + 1):
        value, narrowest, widest, straight = _write_tangents(
            units, outline, factors, rows, loads, idle, x, matrix[end:], limit[end:]
        )
        if step == 0:  # an equal value counts as better, so that the tie-break applies
            value, clear = value + EXACT, CLEAR * widest if straight else np.inf
        # If the value is no better, the step has crossed a kink: keep the tangents of both sides.
        if value < best_value:
            best, best_value, settled, kept = x, value, straight and narrowest >= clear, end
        end += lines
        if abs(value - promised) <= EXACT or step == STEPS:
            break
        top = kept - first  # the rows before `kept` are outdated, which makes room for the balance
        for row in range(first):
            limit[top + row] = outline.limit[row] + (-most, least, 0.0)[row]
            for column in range(variables):
                matrix[top + row, column] = outline.matrix[row, column]
        v, _ = simplex(outline.cost, matrix[top:end], limit[top:end], outline.lower, outline.upper)
        x, promised = np.empty(len(start)), v[WORST]
        for i in range(len(x)):
            x[i] = outline.start[i]
        for move in range(len(outline.control)):
            i = outline.control[move]
            x[i] += outline.direction[move] * v[move]
        for i in range(len(x)):
            x[i] = min(max(x[i], units.lowest[i]), units.highest[i])
    return best, best_value, settled, least, most
