"""An upper bound on one output over a box cut by a ball, and where it says to look next.

After `enclose`, `plane_above` gives a plane that lies above the output on the whole box, and
`plane_maximum` that plane's largest value. If this is too large to prove anything,
`cover_violations` shrinks the box to where a violation remains possible, and `attribute_slack`
tells which input to split.
"""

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
from condflex.solve.kernels.jit import inner_kernel, kernel
from condflex.solve.kernels.unsigned import between, unsigned

MULTIPLIER_STEPS = 10  # of the search for the ball's Lagrange multiplier
MULTIPLIER_PRECISION = 1e-7  # that search ends this close to the ball's surface, as a share
OUTWARD = 1e-9  # a shrunk box is widened again by this share, for rounding
NEGLIGIBLE_SLACK = 1e-6  # a node whose two lines are closer counts as linear


@kernel
def plane_above(tape: Tape, output: int, node: Floats, plane: Floats) -> float:
    """Substitute the enclosing lines backwards: output <= result + plane[:inputs] . input.

    Errors that reach the output along several paths cancel here, which they cannot going forwards.
    """
    inputs, ops, start, source, weight, bias, _, _ = tape
    plane[:] = 0.0
    plane[output] = 1.0
    constant = magnitude = 0.0
    for i in range(output, inputs - 1, -1):
        factor = plane[i]
        if factor == 0:
            continue
        offset = factor * node[i, UP_OFFSET if factor > 0 else DOWN_OFFSET]
        constant += offset
        magnitude += abs(offset)
        if ops[i] >= PRODUCT:
            plane[source[start[i]]] += factor * node[i, UP_SLOPE]
            plane[source[start[i] + 1]] += factor * node[i, DOWN_SLOPE]
            continue
        factor *= node[i, UP_SLOPE if factor > 0 else DOWN_SLOPE]
        if factor != 0:
            constant += factor * bias[i]
            magnitude += abs(factor * bias[i])
            for e in between(start[i], start[i + 1]):
                plane[unsigned(source[e])] += factor * weight[e]
    return constant + ROUNDING * magnitude


@inner_kernel
def _best_coordinate(slope: float, multiplier: float, low: float, high: float) -> float:
    """Where slope * t - multiplier * t^2 is largest on [low, high]."""
    if multiplier == 0 and slope != 0:
        return high if slope > 0 else low
    return min(max(slope / (2 * multiplier) if slope != 0 else 0.0, low), high)


@kernel
def plane_maximum(
    plane: Floats, lower: Floats, upper: Floats, square: float, maximiser: Floats
) -> tuple[float, float]:
    """Bound plane . t over the box within |t|^2 <= square, which may be infinite.

    Every multiplier >= 0 gives a true bound, so the search for the best needs no accuracy.
    Returns the bound and the multiplier, and leaves the best t in `maximiser`.
    """
    k = len(lower)
    multiplier, too_small, too_large = 0.0, 0.0, math.inf
    for _ in range(MULTIPLIER_STEPS):
        fixed = free = steepness = 0.0
        for d in range(k):
            t = _best_coordinate(plane[d], multiplier, lower[d], upper[d])
            steepness += plane[d] ** 2
            if lower[d] < t < upper[d]:
                free += plane[d] ** 2
            else:
                fixed += t * t
        reach = fixed + (free / (4 * multiplier**2) if free > 0 else 0.0)
        if (multiplier == 0 and reach <= square) or abs(
            reach - square
        ) <= MULTIPLIER_PRECISION * square:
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
        t = maximiser[d] = _best_coordinate(plane[d], multiplier, lower[d], upper[d])
        total += plane[d] * t - multiplier * t * t
        magnitude += abs(plane[d] * t) + multiplier * t * t
    return total + ROUNDING * magnitude, multiplier


@kernel
def cover_violations(
    plane: Floats, multiplier: float, maximiser: Floats, excess: float, lower: Floats, upper: Floats
) -> None:
    """Widen [lower, upper] to hold every point whose bound is within `excess` of the largest.

    The Lagrangian is a sum over coordinates, so no single one can give up more than `excess`.
    """
    excess *= 1 + OUTWARD
    for d in range(len(maximiser)):
        t = maximiser[d]
        rise = plane[d] - 2 * multiplier * t
        root = math.sqrt(rise * rise + 4 * multiplier * excess) + abs(rise)
        downhill = 2 * excess / root if root > 0 else math.inf
        uphill = root / (2 * multiplier) if multiplier > 0 else math.inf
        pad = OUTWARD * (abs(t) + downhill)
        lower[d] = min(lower[d], t - (downhill if rise > 0 else uphill) - pad)
        upper[d] = max(upper[d], t + (uphill if rise > 0 else downhill) + pad)


@inner_kernel
def _spread(amount: float, i: int, form: Floats, slack_by_input: Floats) -> None:
    """Share `amount` among the inputs, by how much each widens node i."""
    total = 1e-300
    for d in range(len(slack_by_input)):
        total += abs(form[i, d])
    for d in range(len(slack_by_input)):
        slack_by_input[d] += amount * (abs(form[i, d]) / total)


@inner_kernel
def attribute_slack(
    tape: Tape, node: Floats, form: Floats, plane: Floats, slack_by_input: Floats
) -> None:
    """Share the slack of the last `plane_above` among the inputs whose width causes it."""
    slack_by_input[:] = 0.0
    for i in range(tape.inputs, len(tape.op)):
        slack = abs(plane[i]) * (node[i, UP_OFFSET] - node[i, DOWN_OFFSET])
        if slack < NEGLIGIBLE_SLACK * abs(plane[i]):
            continue
        if tape.op[i] >= PRODUCT:
            _spread(slack / 2, tape.source[tape.start[i]], form, slack_by_input)
            _spread(slack / 2, tape.source[tape.start[i] + 1], form, slack_by_input)
        else:
            _spread(slack, i, form, slack_by_input)
