"""The smooth functions of one variable: their values, and straight lines that enclose them."""

import math

from condflex.sets.tape import COS, EXP, LOG, POWER, SIN, SOFTPLUS, TANH
from condflex.solve.kernels.jit import inner_kernel, kernel

UNDERFLOW = 1e-320  # the most that a value or slope loses by being rounded to zero
LARGEST_ANGLE = 1e6  # beyond it, sin and cos are only known to lie between -1 and 1


@kernel
def curve(op: int, exponent: float, u: float) -> tuple[float, float]:
    """Value and slope of the operator at u."""
    if op == SOFTPLUS:
        small = math.exp(-abs(u))
        return max(u, 0.0) + math.log1p(small), (1.0 if u > 0 else small) / (1 + small)
    if op == EXP:
        value = math.exp(u)
        return value, value
    if op == POWER:
        if exponent == 2:
            return u * u, 2 * u
        if u < 0 and exponent % 1 != 0:
            return 0.0**exponent, 0.0
        return u**exponent, exponent * u ** (exponent - 1)
    if op == LOG:
        return (-math.inf, 0.0) if u <= 0 else (math.log(u), 1 / u)
    if op == TANH:
        return math.tanh(u), 1 / math.cosh(u) ** 2
    return (math.sin(u), math.cos(u)) if op == SIN else (math.cos(u), -math.sin(u))


@kernel
def has_pole(op: int, exponent: float, low: float, high: float) -> bool:
    """Whether the operator is infinite somewhere from low to high."""
    if op == POWER and exponent < 0:
        return low <= 0 and (high >= 0 or exponent % 1 != 0)
    return op == LOG and low <= 0


@inner_kernel
def _arc(
    op: int, exponent: float, slope: float, start: float, high: float
) -> tuple[float, bool, float]:
    """The stretch from `start` on which the operator bends one way only.

    Returns its end, whether it is convex, and about where the operator has this slope.
    """
    if op == SOFTPLUS:
        touch = math.log(slope / (1 - slope)) if 0 < slope < 1 else start if slope <= 0 else high
        return high, True, touch
    if op == EXP:
        return high, True, math.log(slope) if slope > 0 else start
    if op == LOG:
        return high, False, 1 / slope if slope > 0 else high
    if op in (SIN, COS):
        phase = 0.0 if op == SIN else math.pi / 2
        half_turns = math.floor((start + phase) / math.pi + 1e-9)
        begin, convex = half_turns * math.pi - phase, half_turns % 2 == 1
        angle = math.acos(min(max(-slope if convex else slope, -1.0), 1.0))
        return min(begin + math.pi, high), convex, begin + angle
    end, side = (min(high, 0.0), -1.0) if start < 0 else (high, 1.0)
    if op == TANH:
        return end, side < 0, side * math.acosh(1 / math.sqrt(min(max(slope, 0.0), 1.0)))
    if side < 0 and exponent % 1 != 0:
        return end, True, start  # constant
    mirrored = side < 0 and exponent % 2 == 1
    wanted = max(slope / exponent * (1.0 if mirrored else side), 0.0)
    return end, (exponent * (exponent - 1) > 0) != mirrored, side * wanted ** (1 / (exponent - 1))


@kernel
def line_offsets(
    op: int, exponent: float, slope: float, low: float, high: float, left: float, right: float
) -> tuple[float, float]:
    """The least and the most of f(u) - slope * u from low to high, but for rounding.

    `left` and `right` are f(low) and f(high), and there is no pole between. On a convex stretch
    the most is at an end, and any tangent gives a true least; on a concave one, the reverse.
    """
    first, last = left - slope * low, right - slope * high
    under, over = min(first, last), max(first, last)
    if op in (SIN, COS) and not (high - low < 2 * math.pi and abs(low) < LARGEST_ANGLE):
        return -1 - max(slope * low, slope * high), 1 - min(slope * low, slope * high)
    start = low
    while start < high:
        end, convex, touch = _arc(op, exponent, slope, start, high)
        touch = min(max(touch, start), end)
        value, tangent = curve(op, exponent, touch)
        # The tangent may not be quite parallel to the line, so follow it to both ends.
        back = (tangent - slope) * (start - touch) if touch > start else 0.0
        ahead = (tangent - slope) * (end - touch) if touch < end else 0.0
        if convex:
            under = min(under, value - slope * touch + min(back, ahead))
        else:
            over = max(over, value - slope * touch + max(back, ahead))
        if end < high:
            at_end = curve(op, exponent, end)[0] - slope * end
            under, over = min(under, at_end), max(over, at_end)
        start = end
    return under, over


@kernel
def value_range(
    op: int, exponent: float, low: float, high: float, left: float, right: float
) -> tuple[float, float]:
    """The least and the most of f itself, with the arguments of `line_offsets`."""
    if op in (SIN, COS):
        return line_offsets(op, exponent, 0.0, low, high, left, right)
    if op == POWER and exponent % 2 == 0 and low < 0 < high:
        return 0.0, max(left, right)
    return min(left, right), max(left, right)
