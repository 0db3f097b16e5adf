"""The exact worst cases of a `Ridge`'s rows, over a box and over an ellipsoid."""

import math

import numpy as np

from condflex.arrays import Floats
from condflex.solve.kernels.jit import inner_kernel, kernel

Rows = tuple[Floats, Floats, Floats, Floats, Floats]  # the fields of a `Ridge`
TINY = 1e-300  # keeps a division by zero away


@inner_kernel
def _own_values(g: Rows, points: Floats) -> Floats:
    """Row j at point j."""
    linear, offset, axis, knots, kinks = g
    values = np.empty(len(points))
    for j in range(len(points)):
        value, position = offset[j], 0.0
        for d in range(len(axis)):
            value += linear[j, d] * points[j, d]
            position += axis[d] * points[j, d]
        for b in range(len(knots)):
            value += kinks[j, b] * max(position - knots[b], 0.0)
        values[j] = value
    return values


@kernel
def worst_on_ellipsoid(
    g: Rows,
    centre: Floats,
    radius: float,
    length: float,
    forwards: Floats,
    along: Floats,
    sideways: Floats,
    across: Floats,
) -> tuple[Floats, Floats]:
    """Each row's largest value on an ellipsoid, and its point. See `adversary.Frame` for terms.

    Split the latent into s along the ridge's axis and the rest, which takes what is left of the
    radius. Between two knots, a row is then a * s + b * sqrt(radius^2 - s^2) and a constant.
    """
    _, _, axis, knots, kinks = g
    points, middle = np.empty((len(along), len(centre))), 0.0
    for d in range(len(centre)):
        middle += axis[d] * centre[d]
    for j in range(len(along)):
        a, b, constant, start = along[j], across[j], 0.0, -math.inf
        highest, best_s, best_rest = -math.inf, 0.0, 0.0
        for piece in range(len(knots) + 1):
            end = (knots[piece] - middle) / length if piece < len(knots) else math.inf
            if start <= radius and end >= -radius:
                s = radius * a / max(math.hypot(a, b), TINY)
                s = min(max(s, max(start, -radius)), min(end, radius))
                rest = math.sqrt(max(radius * radius - s * s, 0.0))
                height = a * s + b * rest + constant
                if not height <= highest:  # NaN is passed on
                    highest, best_s, best_rest = height, s, rest
            if piece < len(knots):
                a += kinks[j, piece] * length
                constant -= kinks[j, piece] * (knots[piece] - middle)
            start = end
        for d in range(len(centre)):
            points[j, d] = centre[d] + best_s * forwards[d] + best_rest * sideways[j, d]
    return _own_values(g, points), points


@kernel
def worst_in_box(g: Rows, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Each row's largest value on a box, and its point.

    Among points with equal axis . z, the best moves coordinates in the order of their gain per
    unit of axis (a continuous knapsack). Along that path the row is piecewise linear, so it peaks
    where the path turns or meets a knot.
    """
    linear, _, axis, knots, kinks = g
    count, k = linear.shape
    points = np.empty((count, k))
    z, rate = np.empty(k), np.empty(k)
    for j in range(count):
        # Start at the corner of least axis . z (`position`); `height` is the gain since then.
        position = height = 0.0
        for d in range(k):
            rising = axis[d] > 0 if axis[d] != 0 else linear[j, d] < 0
            z[d] = points[j, d] = lower[d] if rising else upper[d]
            rate[d] = linear[j, d] / axis[d] if axis[d] != 0 else -np.inf
            position += axis[d] * z[d]
        best = 0.0
        while True:  # move the coordinate d of the best rate to its other end
            d = 0
            for other in range(k):
                if rate[other] > rate[d]:
                    d = other
            if rate[d] == -np.inf:
                break
            left = abs(axis[d]) * (upper[d] - lower[d])
            while left > 0:  # from knot to knot
                step, slope, arrival = left, rate[d], position + left
                for b in range(len(knots)):
                    if knots[b] <= position:
                        slope += kinks[j, b]
                    elif knots[b] < arrival:
                        step, arrival = knots[b] - position, knots[b]
                position, left, height = arrival, left - step, height + slope * step
                z[d] = min(max(z[d] + step / axis[d], lower[d]), upper[d])
                if height > best:
                    best = height
                    for other in range(k):
                        points[j, other] = z[other]
            rate[d] = -np.inf
    return _own_values(g, points), points
