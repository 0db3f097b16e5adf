"""Narrow the range of every node to what the constraints allow ("bound tightening").

A forward pass computes each node's range from its sources'. A backward pass asks what the sources
must be for the node to lie in its range. An empty range proves that no point meets the
constraints. Ranges may be infinite, and points at which a node has no value are left out.

The tapes read here are in the form of `relaxation.stacked`: every node but a LINEAR one reads its
sources without weights or bias. `forward` alone also takes any other tape.
"""

import math

import numpy as np

from condflex.arrays import Floats
from condflex.sets.tape import ANCHOR, EXP, LOG, MAXIMUM, POWER, PRODUCT, RELU, TANH, Tape
from condflex.solve.kernels.curves import UNDERFLOW, curve, has_pole, line_offsets, value_range
from condflex.solve.kernels.jit import kernel

ULPS = 1e-15  # every operation is widened by this share: some nine times its rounding error
HUGE = 1e300  # what is known of a value that overflows
PASSES = 12  # at most, forward and back
PROGRESS = 0.95  # another pass follows if some range shrank below this share of its width


@kernel
def _widened(low: float, high: float, share: float) -> tuple[float, float]:
    """Rounded outwards. NaN says nothing, and so becomes infinite."""
    low = -math.inf if math.isnan(low) else min(low, HUGE)
    high = math.inf if math.isnan(high) else max(high, -HUGE)
    return low - share * abs(low), high + share * abs(high)


@kernel
def _times(a_low: float, a_high: float, b_low: float, b_high: float) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for a in (a_low, a_high):
        for b in (b_low, b_high):
            if a == 0 or b == 0:
                low, high = min(low, 0.0), max(high, 0.0)
            else:
                low, high = min(low, a * b - UNDERFLOW), max(high, a * b + UNDERFLOW)
    return _widened(low, high, ULPS)


@kernel
def _quotient(
    low: float, high: float, by_low: float, by_high: float, now_low: float, now_high: float
) -> tuple[float, float]:
    """The range of a factor, now from now_low to now_high, given the product's and the other's."""
    if by_low <= 0 <= by_high and low <= 0 <= high:
        return now_low, now_high
    least, most = math.inf, -math.inf
    for sign in (-1.0, 1.0):  # the other factor's negative and positive parts
        near, far = (max(by_low, 0.0), by_high) if sign > 0 else (max(-by_high, 0.0), -by_low)
        if far > 0:
            steepest = 1 / near if near > 0 else math.inf
            ends = _times(low, high, sign * min(1 / far, HUGE), sign * steepest)
            if ends[0] <= now_high and ends[1] >= now_low:
                least, most = min(least, ends[0]), max(most, ends[1])
    return least, most


@kernel
def _image(op: int, exponent: float, low: float, high: float) -> tuple[float, float]:
    """The range of a function of one variable."""
    if op <= ANCHOR:
        return low, high
    if op == RELU:
        return max(low, 0.0), max(high, 0.0)
    if op == LOG or (op == POWER and exponent % 1 != 0):
        if high < 0 or (high == 0 and (op == LOG or exponent < 0)):
            return math.inf, -math.inf
        low = max(low, 0.0)
    if op == POWER and has_pole(op, exponent, low, high):
        if low < 0 < high and exponent % 2 == 1:
            return -math.inf, math.inf
        if low == high:
            return math.inf, -math.inf
        nearest = _widened(max(-low, high) ** exponent - UNDERFLOW, 0.0, ULPS)[0]
        return (-math.inf, -nearest) if low < 0 and exponent % 2 == 1 else (nearest, math.inf)
    left, right = curve(op, exponent, low)[0], curve(op, exponent, high)[0]
    least, most = value_range(op, exponent, low, high, left, right)
    if TANH < op < POWER:  # sin and cos: their error near 0 is not relative
        return _widened(least - ULPS, most + ULPS, 0.0)
    return _widened(least if least == 0 <= low else least - UNDERFLOW, most + UNDERFLOW, ULPS)


@kernel
def _preimage(
    op: int, exponent: float, low: float, high: float, now_low: float, now_high: float
) -> tuple[float, float]:
    """The range of an argument, now from now_low to now_high, for a value from low to high."""
    if op == RELU:
        return (low if low > 0 else now_low), high
    if op == EXP:
        return _widened(math.log(low), math.log(high + UNDERFLOW), ULPS)
    if op == LOG:
        return _widened(math.exp(low), math.exp(high) + UNDERFLOW, ULPS)
    if op == TANH:
        return _widened(math.atanh(max(low, -1.0)), math.atanh(min(high, 1.0)), ULPS)
    if op != POWER:
        return now_low, now_high
    least, most = math.inf, -math.inf
    for sign in (-1.0, 1.0):  # the argument's negative and positive parts
        flipped = sign < 0 and exponent % 2 == 1
        small, large = (max(-high, 0.0), -low) if flipped else (max(low, 0.0), high)
        if large < 0 or (sign < 0 and exponent % 1 != 0):
            continue
        one, other = abs(small) ** (1 / exponent), abs(large) ** (1 / exponent)
        # The rounding of 1 / exponent counts up to 700 times, the logarithm of the largest float.
        near, far = _widened(min(one, other), max(one, other) + UNDERFLOW, 100 * ULPS)
        ends = (near, far) if sign > 0 else (-far, -near)
        if ends[0] <= now_high and ends[1] >= now_low:
            least, most = min(least, ends[0]), max(most, ends[1])
    return least, most


@kernel
def _sum(tape: Tape, i: int, skip: int, low: Floats, high: Floats) -> tuple[float, float]:
    """The range of node i's bias and weighted sources, without the edge `skip`."""
    least = most = tape.bias[i]
    size_least = size_most = abs(least)
    for e in range(tape.start[i], tape.start[i + 1]):
        if e != skip:
            one, other = tape.weight[e] * low[tape.source[e]], tape.weight[e] * high[tape.source[e]]
            least, size_least = least + min(one, other), size_least + abs(min(one, other))
            most, size_most = most + max(one, other), size_most + abs(max(one, other))
    share = ULPS * (1 + (tape.start[i + 1] - tape.start[i]) / 4)
    return _widened(least - share * size_least, most + share * size_most, 0.0)


@kernel
def _narrow(i: int, ends: tuple[float, float], low: Floats, high: Floats) -> bool:
    """Intersect node i's range with `ends`. False if nothing is left."""
    low[i], high[i] = max(low[i], ends[0]), min(high[i], ends[1])
    return low[i] <= high[i]


@kernel
def forward(tape: Tape, low: Floats, high: Floats) -> bool:
    """Narrow every node's range by its sources' ranges. False if one is empty."""
    for i in range(tape.inputs, len(tape.op)):
        op = tape.op[i]
        if op >= PRODUCT:
            a, b = tape.source[tape.start[i]], tape.source[tape.start[i] + 1]
            ends = max(low[a], low[b]), max(high[a], high[b])
            if op == PRODUCT:
                ends = _times(low[a], high[a], low[b], high[b])
        else:
            least, most = _sum(tape, i, -1, low, high)
            ends = _image(op, tape.exponent[i], least, most)
        if not _narrow(i, ends, low, high):
            return False
    return True


@kernel
def _backward(tape: Tape, low: Floats, high: Floats) -> bool:
    """Narrow every node's sources by its range. False if one is empty."""
    for i in range(len(tape.op) - 1, tape.inputs - 1, -1):
        op, first = tape.op[i], tape.start[i]
        for e in range(first, tape.start[i + 1]):
            s = tape.source[e]
            if op <= ANCHOR:
                least, most = _sum(tape, i, e, low, high)
                one, other = (low[i] - most) / tape.weight[e], (high[i] - least) / tape.weight[e]
                ends = _widened(min(one, other), max(one, other), ULPS)
            elif op >= PRODUCT:
                partner = tape.source[2 * first + 1 - e]
                ends = (low[i] if high[partner] < low[i] else low[s]), high[i]
                if op != MAXIMUM:
                    ends = _quotient(low[i], high[i], low[partner], high[partner], low[s], high[s])
            else:
                ends = _preimage(op, tape.exponent[i], low[i], high[i], low[s], high[s])
            if not _narrow(s, ends, low, high):
                return False
    return True


@kernel
def tighten(tape: Tape, low: Floats, high: Floats) -> bool:
    """Narrow the ranges of all nodes in place. False if it is proven that no point lies in them."""
    widths = np.full(len(low), math.inf)
    for _ in range(PASSES):
        if not (forward(tape, low, high) and _backward(tape, low, high)):
            return False
        shrunk = False
        for i in range(len(low)):
            shrunk |= high[i] - low[i] < PROGRESS * widths[i]
            widths[i] = high[i] - low[i]
        if not shrunk:
            break
    return True


@kernel
def supporting_lines(op: int, exponent: float, low: float, high: float, at: Floats) -> Floats:
    """Rows (slope, under, over) with under <= f(u) - slope * u <= over from low to high.

    One has the secant's slope, and one the tangent's at each point of `at`. Where there is no
    such line, the row holds numbers that are not finite.
    """
    lines = np.full((len(at) + 1, 3), np.nan)
    if has_pole(op, exponent, low, high) or not math.isfinite(high - low):
        return lines
    left, right = curve(op, exponent, low)[0], curve(op, exponent, high)[0]
    for row in range(len(lines)):
        slope = (right - left) / (high - low) if high > low else 0.0
        if row < len(at):
            slope = curve(op, exponent, min(max(at[row], low), high))[1]
        under, over = line_offsets(op, exponent, slope, low, high, left, right)
        # Each offset is a difference of a value and slope * u, neither larger than their sum.
        reach, lost = 2 * abs(slope) * max(-low, high), UNDERFLOW * (1 + high - low)
        lines[row, 0] = slope
        lines[row, 1] = under - 4 * ULPS * (abs(under) + reach) - lost
        lines[row, 2] = over + 4 * ULPS * (abs(over) + reach) + lost
    return lines
