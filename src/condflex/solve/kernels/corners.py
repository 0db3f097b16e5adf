"""The exact worst case of ridge constraints over a box."""

import numpy as np

from condflex.arrays import Floats
from condflex.solve.kernels.jit import kernel


@kernel
def worst_in_box(
    linear: Floats, axis: Floats, knots: Floats, kinks: Floats, lower: Floats, upper: Floats
) -> Floats:
    """For each row of a `Ridge`, the point of the box where it is largest.

    Among points with equal axis . z, the best moves coordinates in the order of their gain per
    unit of axis (a continuous knapsack). Along that path the row is piecewise linear, so it peaks
    where the path turns or meets a knot.
    """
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
    return points
