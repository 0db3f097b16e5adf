"""Enclose every node of a tape over a box of inputs: bounds that hold at all of its points.

Each node gets an interval and an affine form, centre + form . e +- error, where every entry of e
lies between -1 and 1. There is an entry ("symbol") for each input, ANCHOR and ANY. Unlike
intervals, affine forms know that a - a is 0. Each nonlinear node also gets a line above and a line
below it, from which `bound` builds a tighter bound on one output.
"""

import math

import numpy as np

from condflex.arrays import Floats
from condflex.sets.tape import ANCHOR, ANY, LINEAR, PRODUCT, RELU, Tape
from condflex.solve.kernels.curves import curve, has_pole, line_offsets, value_range
from condflex.solve.kernels.jit import inner_kernel, kernel
from condflex.solve.kernels.unsigned import between, unsigned

# Every node is widened by this share of the magnitudes it sums: 4500 times a double's precision.
ROUNDING = 1e-12
SMALLEST_SLOPE = 1e-300  # below it, a float starts to lose digits

# Columns of the node table. For a PRODUCT or MAXIMUM of a and b, the two slopes are on a and on b.
CENTRE, ERROR, LOW, HIGH, UP_SLOPE, UP_OFFSET, DOWN_SLOPE, DOWN_OFFSET, COLUMNS = range(9)


@kernel
def workspace(tape: Tape) -> tuple[Floats, Floats]:
    """An empty node table and forms."""
    symbols = tape.inputs
    for op in tape.op:
        symbols += op in (ANCHOR, ANY)
    return np.zeros((len(tape.op), COLUMNS)), np.zeros((len(tape.op), symbols))


@inner_kernel
def _band(
    op: int, exponent: float, low: float, high: float
) -> tuple[float, float, float, float, float]:
    """Slope and offsets of two parallel lines around a smooth operator, and its range."""
    if has_pole(op, exponent, low, high):
        return 0.0, -math.inf, math.inf, -math.inf, math.inf
    left, right = curve(op, exponent, low)[0], curve(op, exponent, high)[0]
    slope = (right - left) / (high - low) if high > low else 0.0
    under, over = line_offsets(op, exponent, slope, low, high, left, right)
    least, most = value_range(op, exponent, low, high, left, right)
    pad = ROUNDING * (abs(least) + abs(most) + abs(slope) * max(abs(low), abs(high)))
    if abs(slope) < SMALLEST_SLOPE and slope != 0:  # its digits, and the tangent's, are lost
        slope, under, over = 0.0, least, most
    least, most = least - ROUNDING * abs(least), most + ROUNDING * abs(most)
    return slope, under - pad, over + pad, least, most


@inner_kernel
def _maximum(i: int, a: int, b: int, width: int, node: Floats, form: Floats) -> None:
    """max(a, b) is at least any weighted mean of the two, and at most that mean plus a gap."""
    centre, reach = node[a, CENTRE] - node[b, CENTRE], node[a, ERROR] + node[b, ERROR]
    for d in range(width):
        reach += abs(form[a, d] - form[b, d])
    size_a, size_b = max(-node[a, LOW], node[a, HIGH]), max(-node[b, LOW], node[b, HIGH])
    reach += ROUNDING * (size_a + size_b + reach)
    low = max(centre - reach, node[a, LOW] - node[b, HIGH])  # of a - b
    high = min(centre + reach, node[a, HIGH] - node[b, LOW])
    on_a, on_b, under, over = 1.0, 0.0, 0.0, 0.0
    if high <= 0:
        on_a, on_b = 0.0, 1.0
    elif low < 0:
        on_a, on_b = high / (high - low), -low / (high - low)
        under = -ROUNDING * (size_a + size_b)
        over = -low * on_a - under
    for d in range(width):
        form[i, d] = on_a * form[a, d] + on_b * form[b, d]
    node[i, CENTRE] = on_a * node[a, CENTRE] + on_b * node[b, CENTRE] + (under + over) / 2
    node[i, ERROR] = on_a * node[a, ERROR] + on_b * node[b, ERROR] + (over - under) / 2
    node[i, LOW], node[i, HIGH] = max(node[a, LOW], node[b, LOW]), max(node[a, HIGH], node[b, HIGH])
    node[i, UP_SLOPE], node[i, DOWN_SLOPE] = on_a, on_b
    node[i, UP_OFFSET], node[i, DOWN_OFFSET] = over, under


@inner_kernel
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
    for i in between(inputs, len(ops)):
        op = ops[i]
        if op >= PRODUCT:
            if op == PRODUCT:
                _product(i, source[start[i]], source[start[i] + 1], width, node, form)
            else:
                _maximum(i, source[start[i]], source[start[i] + 1], width, node, form)
            if not math.isfinite(node[i, CENTRE] + node[i, ERROR]):
                return False
            continue
        centre = low = high = bias[i]
        error, magnitude = 0.0, abs(centre)
        for d in range(width):
            form[i, d] = 0.0
        for e in between(start[i], start[i + 1]):
            s, w = unsigned(source[e]), weight[e]
            if node[s, HIGH] == 0 and node[s, LOW] == 0:
                continue
            centre += w * node[s, CENTRE]
            error += abs(w) * node[s, ERROR]
            one, other = w * node[s, LOW], w * node[s, HIGH]
            low += min(one, other)
            high += max(one, other)
            magnitude += abs(one) + abs(other)
            for d in between(0, width):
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
        elif op == ANY:
            form[i, width], low, high, under, over = 1.0, -1.0, 1.0, -1.0, 1.0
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
        node[i, ERROR] = abs(slope) * error + (over - under) / 2 if op != ANY else 0.0
        node[i, LOW], node[i, HIGH] = low, high
        node[i, UP_SLOPE], node[i, UP_OFFSET] = slope, over + abs(slope) * pad
        node[i, DOWN_SLOPE], node[i, DOWN_OFFSET] = down_slope, under - abs(down_slope) * pad
    return True
