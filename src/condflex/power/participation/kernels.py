"""The inner loops of the paper's law, compiled by numba. Power is in MW.

`solve/kernels/jit.py` names this file, so that a change here is compiled again.
"""

from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats, Ints
from condflex.solve.kernels.jit import kernel

SAME_KNOT = 1e-7  # MW; units that saturate this close together count as saturating at once
STRAIGHT = 1e-13  # a change of slope below this is rounding, not a kink
JUST_INSIDE = 1e-4  # MW
SHORTFALL, SURPLUS, FIRST_LINE = range(3)  # the rows with which a table of constraints starts


class Units(NamedTuple):
    """What the law needs to know of each control."""

    lowest: Floats
    highest: Floats
    reach: Floats
    share: Floats
    supply: Floats  # 1 for a unit, 0 for a link


class Moves(NamedTuple):
    """Set points as a start plus moves, in which the edges of the windows are linear.

    A control starts at its lowest set point with a whole window. It has up to three moves: up
    while the window stays whole, further up, which cuts it off, and down, which does too.
    """

    start: Floats  # by control
    upper: Floats  # by control: its window's upper edge at the start; the lower one is `lowest`
    control: Ints  # by move, as are the rest
    length: Floats  # a move runs from 0 to this
    on_x: Floats  # what one MW of it adds to the set point, and to the window's edges
    on_lower: Floats
    on_upper: Floats


class Pieces(NamedTuple):
    """From knot p - 1 to knot p, the outputs at the net load N are bases[p] + slopes[p] * N."""

    knots: Floats
    bases: Floats  # (knots + 1, controls)
    slopes: Floats
    least: float  # the net loads that the units can serve
    most: float


@kernel
def follow(units: Units, x: Floats) -> tuple[Floats, Floats, Floats, float, float]:
    """How the units follow the net load from the set points x: the fields of `Pieces`.

    A unit runs at x + share * demand, within its window. So as the demand rises, the outputs bend
    wherever a unit leaves the lower edge or meets the upper one. Beyond all windows, the unmet
    balance is spread by the same shares.
    """
    lowest, highest, reach, share, supply = units
    n = len(x)
    knots, bases, slopes = np.empty(2 * n), np.empty((2 * n + 2, n)), np.empty((2 * n + 2, n))
    lower, upper, starts, stops = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    least, most, demand = 0.0, 0.0, np.inf
    for i in range(n):
        lower[i], upper[i] = max(x[i] - reach[i], lowest[i]), min(x[i] + reach[i], highest[i])
        least, most = least + supply[i] * lower[i], most + supply[i] * upper[i]
        starts[i] = (lower[i] - x[i]) / share[i] if share[i] > 0 else np.inf
        stops[i] = (upper[i] - x[i]) / share[i] if share[i] > 0 else np.inf
        demand = min(demand, starts[i])
    for i in range(n):
        bases[0, i], slopes[0, i] = lower[i] - share[i] * least, share[i]

    last = 0  # the latest piece
    while demand < np.inf:
        passed, next_demand, moving, knot = demand + SAME_KNOT, np.inf, 0.0, 0.0
        for i in range(n):
            slopes[last + 1, i] = share[i] if starts[i] <= passed < stops[i] else 0.0
            moving += slopes[last + 1, i]
            knot += supply[i] * min(max(x[i] + share[i] * demand, lower[i]), upper[i])
            if stops[i] > passed:
                next_demand = min(next_demand, starts[i] if starts[i] > passed else stops[i])
        bent = False
        for i in range(n):
            slopes[last + 1, i] = slopes[last + 1, i] / moving if moving > 0 else share[i]
            kink = slopes[last + 1, i] - slopes[last, i]
            bases[last + 1, i] = bases[last, i] - kink * knot
            bent |= abs(kink) > STRAIGHT
        if bent:
            knots[last] = knot
            last += 1
        demand = next_demand if next_demand > demand else np.inf
    return knots[:last], bases[: last + 1], slopes[: last + 1], least, most


@kernel
def linearise(
    units: Units,
    moves: Moves,
    x: Floats,
    pieces: Pieces,
    factors: Floats,
    rows: Ints,
    loads: Floats,
    idle: Floats,
) -> tuple[Floats, Floats, float]:
    """Rows matrix @ (moves, worst, overload) <= limit for the witnesses, exact near x.

    The first three are the balance and overload <= worst, as in `programs`. Then each witness of a
    line has the tangent of its own constraint. `rows` are the witnesses' positions in `factors`,
    `loads` their net loads, and `idle` their values if every output were its share of that load.
    Also returns the largest value at x.
    """
    lowest, highest, reach, share, supply = units
    start, upper, control, _, on_x, on_lower, on_upper = moves
    knots, bases, slopes, least, most = pieces
    n, worst, overload = len(x), len(control), len(control) + 1
    matrix, limit = np.zeros((3 + len(rows), worst + 2)), np.zeros(3 + len(rows))
    gradient, lightest, heaviest, scheduled = np.empty(n), np.inf, -np.inf, 0.0
    for w in range(len(rows)):
        lightest, heaviest = min(lightest, loads[w]), max(heaviest, loads[w])
    limit[SHORTFALL], limit[SURPLUS] = -heaviest, lightest
    for i in range(n):
        limit[SHORTFALL] += supply[i] * upper[i]
        limit[SURPLUS] -= supply[i] * lowest[i]
        scheduled += supply[i] * x[i]
    for m in range(len(control)):
        matrix[SHORTFALL, m] = -supply[control[m]] * on_upper[m]
        matrix[SURPLUS, m] = supply[control[m]] * on_lower[m]
    for row in range(3):
        matrix[row, worst] = -1.0
    matrix[2, overload] = 1.0

    largest, filled = max(heaviest - most, least - lightest), 3
    for w in range(len(rows)):
        row, load = rows[w], loads[w]
        if row < FIRST_LINE:
            continue
        # Take slopes from just inside the balance's limits, where the extreme witnesses sit.
        inside, at, near = min(max(load, least + JUST_INSIDE), most - JUST_INSIDE), 0, 0
        for p in range(len(knots)):
            at, near = at + (load > knots[p]), near + (inside > knots[p])
        value, given_way = idle[w], 0.0
        for i in range(n):
            value += factors[row, i] * (bases[at, i] + (slopes[at, i] - share[i]) * load)
            given_way += factors[row, i] * slopes[near, i]
        largest = max(largest, value)
        for i in range(n):
            # A higher set point raises a unit's output, and those that move give way to it. But
            # a unit that sits at the end of its range stays there.
            if inside < scheduled:
                cut_off = x[i] < lowest[i] + reach[i]
            else:
                cut_off = x[i] + reach[i] >= highest[i]
            stuck = cut_off and share[i] > 0 and slopes[near, i] == 0
            gradient[i] = 0.0 if stuck else factors[row, i] - given_way * supply[i]
            value += gradient[i] * (start[i] - x[i])
        for m in range(len(control)):
            matrix[filled, m] = gradient[control[m]] * on_x[m]
        matrix[filled, overload], limit[filled] = -1.0, -value
        filled += 1
    return matrix[:filled], limit[:filled], largest
