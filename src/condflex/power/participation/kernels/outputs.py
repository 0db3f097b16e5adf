"""How the units follow the net load from their set points."""

from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.solve.kernels.jit import inner_kernel, kernel

SAME_KNOT = 1e-7  # MW; units that saturate this close together count as saturating at once
STRAIGHT = 1e-13  # a change of slope below this is rounding, not a kink
SHORTFALL, SURPLUS, FIRST_LINE = range(3)  # the rows with which a table of constraints starts


class Units(NamedTuple):
    """What the law needs to know of each control."""

    lowest: Floats
    highest: Floats
    reach: Floats
    share: Floats
    supply: Floats  # 1 for a unit, 0 for a link


class Pieces(NamedTuple):
    """From knot p - 1 to knot p, the outputs at the net load N are bases[p] + slopes[p] * N."""

    knots: Floats
    bases: Floats  # (knots + 1, controls)
    slopes: Floats
    least: float  # the net loads that the units can serve
    most: float

    @property
    def kinks(self) -> Floats:
        """(knots, controls): how the slopes change."""
        return self.slopes[1:] - self.slopes[:-1]


@inner_kernel
def follow(units: Units, x: Floats) -> Pieces:
    """How the units follow the net load from the set points x.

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
    return Pieces(knots[:last], bases[: last + 1], slopes[: last + 1], least, most)


@kernel
def respond(
    units: Units, x: Floats, factors: Floats, idle: Floats
) -> tuple[Floats, Floats, Floats, Floats, float, float]:
    """The constraints' offsets at the set points x, then the fields of their `Pieces`.

    `idle` are the offsets of `Windows.idle`, and `factors` each row's MW for one of each control.
    """
    knots, bases, slopes, least, most = follow(units, x)
    offset = np.empty(len(idle))
    for row in range(len(idle)):
        total = idle[row]
        for i in range(len(x)):
            total += factors[row, i] * bases[0, i]
        offset[row] = total
    offset[SHORTFALL] -= most
    offset[SURPLUS] += least
    return offset, knots, bases, slopes, least, most
