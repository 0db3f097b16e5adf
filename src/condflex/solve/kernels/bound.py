"""An upper bound on one node over box-and-ball, and what it says about where to look next."""

import math

from condflex.arrays import Floats
from condflex.sets.tape import PRODUCT, Tape
from condflex.solve.kernels.enclose import (
    DOWN_OFFSET,
    DOWN_SLOPE,
    ROUNDING,
    UP_OFFSET,
    UP_SLOPE,
)
from condflex.solve.kernels.jit import kernel


@kernel
def plane_above(tape: Tape, output: int, node: Floats, pull: Floats) -> float:
    """Substitute the enclosing lines backwards: output <= result + pull[:inputs] . input.

    Errors that reach the output along several paths cancel here, which they cannot going forwards.
    """
    inputs, ops, start, source, weight, bias, _, _ = tape
    pull[:] = 0.0
    pull[output] = 1.0
    constant = magnitude = 0.0
    for i in range(output, inputs - 1, -1):
        factor = pull[i]
        if factor == 0:
            continue
        offset = factor * node[i, UP_OFFSET if factor > 0 else DOWN_OFFSET]
        constant += offset
        magnitude += abs(offset)
        if ops[i] == PRODUCT:
            pull[source[start[i]]] += factor * node[i, UP_SLOPE]
            pull[source[start[i] + 1]] += factor * node[i, DOWN_SLOPE]
            continue
        factor *= node[i, UP_SLOPE if factor > 0 else DOWN_SLOPE]
        if factor != 0:
            constant += factor * bias[i]
            magnitude += abs(factor * bias[i])
            for e in range(start[i], start[i + 1]):
                pull[source[e]] += factor * weight[e]
    return constant + ROUNDING * magnitude


@kernel
def _summit(slope: float, multiplier: float, low: float, high: float) -> float:
    """Where slope * t - multiplier * t^2 is largest on [low, high]."""
    if multiplier == 0 and slope != 0:
        return high if slope > 0 else low
    return min(max(slope / (2 * multiplier) if slope != 0 else 0.0, low), high)


@kernel
def plane_maximum(
    pull: Floats, lower: Floats, upper: Floats, square: float, summit: Floats
) -> tuple[float, float]:
    """Bound pull . t over the box within |t|^2 <= square, which may be infinite.

    Every multiplier >= 0 gives a true bound, so the search for the best needs no accuracy.
    Returns the bound and the multiplier, and leaves the maximiser in `summit`.
    """
    k = len(lower)
    multiplier, too_small, too_large = 0.0, 0.0, math.inf
    for _ in range(10):
        fixed = free = steepness = 0.0
        for d in range(k):
            t = _summit(pull[d], multiplier, lower[d], upper[d])
            steepness += pull[d] ** 2
            if lower[d] < t < upper[d]:
                free += pull[d] ** 2
            else:
                fixed += t * t
        reach = fixed + (free / (4 * multiplier**2) if free > 0 else 0.0)
        if (multiplier == 0 and reach <= square) or abs(reach - square) <= 1e-7 * square:
            break
        if reach > square:
            too_small = multiplier
        else:
            too_large = multiplier
        if multiplier == 0:
            free, fixed = steepness, 0.0
        multiplier = math.sqrt(free / (square - fixed)) / 2 if fixed < square else 0.0
        if not too_small < multiplier < too_large:
            multiplier = 2 * too_small if too_large == math.inf else (too_small + too_large) / 2
    total = magnitude = multiplier * square if multiplier > 0 else 0.0
    for d in range(k):
        t = summit[d] = _summit(pull[d], multiplier, lower[d], upper[d])
        total += pull[d] * t - multiplier * t * t
        magnitude += abs(pull[d] * t) + multiplier * t * t
    return total + ROUNDING * magnitude, multiplier


@kernel
def cover_suspects(
    pull: Floats, multiplier: float, summit: Floats, excess: float, lower: Floats, upper: Floats
) -> None:
    """Widen [lower, upper] to hold every point whose bound is within `excess` of the largest.

    The Lagrangian is a sum over coordinates, so no single one can give up more than `excess`.
    """
    excess *= 1 + 1e-9
    for d in range(len(summit)):
        t = summit[d]
        rise = pull[d] - 2 * multiplier * t
        root = math.sqrt(rise * rise + 4 * multiplier * excess) + abs(rise)
        downhill = 2 * excess / root if root > 0 else math.inf
        uphill = root / (2 * multiplier) if multiplier > 0 else math.inf
        pad = 1e-9 * (abs(t) + downhill)
        lower[d] = min(lower[d], t - (downhill if rise > 0 else uphill) - pad)
        upper[d] = max(upper[d], t + (uphill if rise > 0 else downhill) + pad)


@kernel
def _spread(amount: float, i: int, form: Floats, blame: Floats) -> None:
    total = 1e-300
    for d in range(len(blame)):
        total += abs(form[i, d])
    for d in range(len(blame)):
        blame[d] += amount * (abs(form[i, d]) / total)


@kernel
def blame_inputs(tape: Tape, node: Floats, form: Floats, pull: Floats, blame: Floats) -> None:
    """Share the slack of the last `plane_above` among the inputs whose width causes it."""
    blame[:] = 0.0
    for i in range(tape.inputs, len(tape.op)):
        slack = abs(pull[i]) * (node[i, UP_OFFSET] - node[i, DOWN_OFFSET])
        if slack < 1e-6 * abs(pull[i]):
            continue
        if tape.op[i] == PRODUCT:
            _spread(slack / 2, tape.source[tape.start[i]], form, blame)
            _spread(slack / 2, tape.source[tape.start[i] + 1], form, blame)
        else:
            _spread(slack, i, form, blame)
