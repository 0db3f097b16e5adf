"""Enclose every node of a tape over a box of inputs.

Each node gets an affine form, centre + form . e +- error with e in [-1, 1]^symbols, and an
interval. The symbols are the inputs and one per ANCHOR. Each nonlinear node also gets a line
above and a line below it, from which `bound` builds a tighter bound on one output.
"""

import math

import numpy as np

from condflex.arrays import Floats
from condflex.sets.tape import ANCHOR, EXP, LINEAR, POWER, PRODUCT, RELU, SOFTPLUS, Tape
from condflex.solve.kernels.jit import kernel
from condflex.solve.kernels.point import curve, is_even

# Every node is widened by this share of the magnitudes it sums: 4500 times a double's precision.
ROUNDING = 1e-12

# Columns of the node table. For a PRODUCT a * b, the slopes are those on a and on b.
CENTRE, ERROR, LOW, HIGH, UP_SLOPE, UP_OFFSET, DOWN_SLOPE, DOWN_OFFSET, COLUMNS = range(9)


@kernel
def workspace(tape: Tape) -> tuple[Floats, Floats]:
    """An empty node table and forms."""
    symbols = tape.inputs
    for op in tape.op:
        symbols += op == ANCHOR
    return np.zeros((len(tape.op), COLUMNS)), np.zeros((len(tape.op), symbols))


@kernel
def _band(
    op: int, exponent: float, low: float, high: float
) -> tuple[float, float, float, float, float]:
    """Slope and offsets of two parallel lines around a smooth operator, and its range."""
    even = op == POWER and is_even(exponent)
    if op == POWER and not even and low <= 0:
        if exponent < 0:
            return 0.0, 0.0, math.inf, 0.0, math.inf
        if low < 0:  # neither convex nor concave across 0
            top = curve(op, exponent, high)[0] * (1 + ROUNDING)
            return 0.0, 0.0, top, 0.0, top
    left, right = curve(op, exponent, low)[0], curve(op, exponent, high)[0]
    slope = (right - left) / (high - low) if high > low else 0.0
    if op == SOFTPLUS:
        touch = math.log(slope / (1 - slope)) if 0 < slope < 1 else low
    elif op == EXP:
        touch = math.log(slope) if slope > 0 else low
    else:
        touch = math.copysign(abs(slope / exponent) ** (1 / (exponent - 1)), slope if even else 1.0)
    touch = min(max(touch, low), high)
    # A tangent bounds one side wherever it touches; `miss` covers its not being quite parallel.
    value, tangent = curve(op, exponent, touch)
    miss = abs(tangent - slope) * (high - low) if high > low else 0.0
    ends, inner = (left - slope * low, right - slope * high), value - slope * touch
    pad = ROUNDING * (abs(left) + abs(right) + abs(slope) * max(abs(low), abs(high)))
    under = min(min(ends), inner - miss) - pad
    over = max(max(ends), inner + miss) + pad
    least = 0.0 if even and low < 0 < high else min(left, right) * (1 - ROUNDING)
    return slope, under, over, least, max(left, right) * (1 + ROUNDING)


@kernel
def _product(i: int, a: int, b: int, width: int, node: Floats, form: Floats) -> None:
    """a * b = b0 a + a0 b - a0 b0 + (a - a0)(b - b0), with the last term bounded."""
    a0, b0 = node[a, CENTRE], node[b, CENTRE]
    reach_a, reach_b, rising, falling = node[a, ERROR], node[b, ERROR], 0.0, 0.0
    for d in range(width):
        reach_a += abs(form[a, d])
        reach_b += abs(form[b, d])
        square = form[a, d] * form[b, d]  # multiplies e_d^2, which is never negative
        rising += max(square, 0.0)
        falling += min(square, 0.0)
    under, over = rising - reach_a * reach_b, falling + reach_a * reach_b
    a_low, a_high, b_low, b_high = node[a, LOW], node[a, HIGH], node[b, LOW], node[b, HIGH]
    by_intervals = (a_high - a_low) * (b_high - b_low) / 4
    if not over - under <= 2 * by_intervals:
        a0, b0 = (a_low + a_high) / 2, (b_low + b_high) / 2
        under, over = -by_intervals, by_intervals
    pad = ROUNDING * (abs(node[a, CENTRE]) + reach_a) * (abs(node[b, CENTRE]) + reach_b)
    under, over = under - a0 * b0 - pad, over - a0 * b0 + pad
    centre = b0 * node[a, CENTRE] + a0 * node[b, CENTRE] + (under + over) / 2
    error = abs(b0) * node[a, ERROR] + abs(a0) * node[b, ERROR] + (over - under) / 2
    reach = error
    for d in range(width):
        form[i, d] = b0 * form[a, d] + a0 * form[b, d]
        reach += abs(form[i, d])
    corners = (a_low * b_low, a_low * b_high, a_high * b_low, a_high * b_high)
    node[i, CENTRE], node[i, ERROR] = centre, error
    node[i, LOW] = max(centre - reach, min(corners) - pad)
    node[i, HIGH] = min(centre + reach, max(corners) + pad)
    node[i, UP_SLOPE], node[i, DOWN_SLOPE] = b0, a0
    node[i, UP_OFFSET], node[i, DOWN_OFFSET] = over, under


@kernel
def enclose(tape: Tape, lower: Floats, upper: Floats, node: Floats, form: Floats) -> bool:
    """Fill the node table and the forms. False if a node is unbounded; then use none of it."""
    inputs, ops, start, source, weight, bias, exponent, _ = tape
    for i in range(inputs):
        form[i, i] = (upper[i] - lower[i]) / 2
        node[i, CENTRE] = (upper[i] + lower[i]) / 2
        node[i, ERROR] = ROUNDING * max(abs(lower[i]), abs(upper[i]))
        node[i, LOW], node[i, HIGH] = lower[i], upper[i]
    width = inputs
    for i in range(inputs, len(ops)):
        op = ops[i]
        if op == PRODUCT:
            _product(i, source[start[i]], source[start[i] + 1], width, node, form)
            if not math.isfinite(node[i, CENTRE] + node[i, ERROR]):
                return False
            continue
        centre = low = high = bias[i]
        error, magnitude = 0.0, abs(centre)
        for d in range(width):
            form[i, d] = 0.0
        for e in range(start[i], start[i + 1]):
            s, w = source[e], weight[e]
            if node[s, HIGH] == 0 and node[s, LOW] == 0:
                continue
            centre += w * node[s, CENTRE]
            error += abs(w) * node[s, ERROR]
            one, other = w * node[s, LOW], w * node[s, HIGH]
            low += min(one, other)
            high += max(one, other)
            magnitude += abs(one) + abs(other)
            for d in range(width):
                form[i, d] += w * form[s, d]
        reach = error
        for d in range(width):
            reach += abs(form[i, d])
        pad = ROUNDING * (magnitude + abs(centre) + reach)
        if not math.isfinite(pad):
            return False
        error += pad
        low, high = max(low, centre - reach) - pad, min(high, centre + reach) + pad

        slope, under, over, down_slope = 1.0, 0.0, 0.0, 1.0
        if op == ANCHOR:
            form[i, width], error = error, 0.0
            width += 1
        elif op == RELU and high <= 0:
            slope = down_slope = low = high = 0.0
        elif op == RELU and low < 0:
            slope, down_slope = high / (high - low), 1.0 if high > -low else 0.0
            over, low = -slope * low + pad, 0.0
        elif op not in (LINEAR, RELU):
            slope, under, over, low, high = _band(op, exponent[i], low, high)
            down_slope = slope
            if not math.isfinite(over - under):
                return False
        if slope != 1:
            for d in range(width):
                form[i, d] *= slope
        node[i, CENTRE] = slope * centre + (under + over) / 2
        node[i, ERROR] = abs(slope) * error + (over - under) / 2
        node[i, LOW], node[i, HIGH] = low, high
        node[i, UP_SLOPE], node[i, UP_OFFSET] = slope, over + abs(slope) * pad
        node[i, DOWN_SLOPE], node[i, DOWN_OFFSET] = down_slope, under - abs(down_slope) * pad
    return True
