"""The standard normal probability that an output exceeds 0, bounded on boxes of inputs."""

import math

import numpy as np

from condflex.arrays import Floats
from condflex.sets.tape import Tape
from condflex.solve.kernels.bound import attribute_slack, plane_above
from condflex.solve.kernels.enclose import HIGH, LOW, enclose, workspace
from condflex.solve.kernels.jit import kernel

SUPPORT = 6.0  # inputs are followed this many deviations out; two billionths lie beyond
LATTICE = 96  # steps into which a plane's range on a box is cut
TILT_SHARE = 0.1  # of a plane's range along an input, which counts as slack when choosing a split


@kernel
def _between(low: float, high: float) -> float:
    """The probability of an interval, without cancellation in either tail."""
    if low + high < 0:
        low, high = -high, -low
    return (math.erfc(low / math.sqrt(2)) - math.erfc(high / math.sqrt(2))) / 2


@kernel
def _plane_exceeds(
    plane: Floats, constant: float, lower: Floats, upper: Floats, mass: Floats, spare: Floats
) -> float:
    """An upper bound on the probability of the box's part where constant + plane . t >= 0.

    The inputs are independent. Those that span the whole support sum to one normal variable. Each
    other one is rounded up to a lattice, on which `mass`, the sum's distribution, is convolved.
    """
    variance = span = 0.0
    for d in range(len(lower)):
        if upper[d] - lower[d] >= 2 * SUPPORT:
            variance += plane[d] ** 2
        else:
            span += abs(plane[d]) * (upper[d] - lower[d])
    step, count, top = span / LATTICE, 1, constant
    mass[0] = 1.0  # mass[i]: the probability that the rounded sum lies i steps below `top`
    for d in range(len(lower)):
        if upper[d] - lower[d] >= 2 * SUPPORT:
            continue
        low, high = (lower[d], upper[d]) if plane[d] > 0 else (-upper[d], -lower[d])
        top += abs(plane[d]) * high
        width = step / abs(plane[d]) if plane[d] != 0 else math.inf
        bins = int((high - low) / width) + 1 if width > 0 else 1
        for i in range(count + bins - 1):
            spare[i] = 0.0
        for b in range(bins):
            end = high - b * width if b > 0 else high
            share = _between(end - width if b < bins - 1 else low, end)
            for i in range(count):
                spare[i + b] += share * mass[i]
        count += bins - 1
        for i in range(count):
            mass[i] = spare[i]
    total = 0.0
    for i in range(count):
        height = top - i * step
        if variance > 0:
            total += mass[i] * math.erfc(-height / math.sqrt(2 * variance)) / 2
        elif height >= -1e-9 * span:
            total += mass[i]
    return total


@kernel
def exceedances(tape: Tape, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    """For each box and output, an upper bound on the probability of the part where it is >= 0.

    Also returns, for each box and input, how much that input's width adds to the doubt.
    """
    k, count = tape.inputs, len(tape.outputs)
    bounds, doubts = np.ones((len(lows), count)), np.zeros((len(lows), k))
    node, form = workspace(tape)
    plane, slack = np.empty(len(tape.op)), np.empty(k)
    mass, spare = np.empty(LATTICE + k + 2), np.empty(LATTICE + k + 2)
    for n in range(len(lows)):
        lower, upper, whole = lows[n], highs[n], 1.0
        if not enclose(tape, lower, upper, node, form):
            continue
        for d in range(k):
            whole *= _between(lower[d], upper[d])
        for j in range(count):
            output = tape.outputs[j]
            if node[output, HIGH] < 0:
                bounds[n, j] = 0.0
            elif node[output, LOW] < 0:
                constant = plane_above(tape, output, node, plane)
                least = most = constant
                for d in range(k):
                    least += min(plane[d] * lower[d], plane[d] * upper[d])
                    most += max(plane[d] * lower[d], plane[d] * upper[d])
                if most < -1e-9 * (most - least):
                    bounds[n, j] = 0.0
                elif least < 0 and most - least < 1e150:
                    bounds[n, j] = _plane_exceeds(plane, constant, lower, upper, mass, spare)
                attribute_slack(tape, node, form, plane, slack)
                total, share = 1e-300, min(bounds[n, j] / whole, 1.0)
                for d in range(k):
                    slack[d] += TILT_SHARE * abs(plane[d]) * (upper[d] - lower[d])
                    total += slack[d]
                for d in range(k):
                    doubts[n, d] += share * (1.01 - share) * slack[d] / total
    return bounds, doubts
