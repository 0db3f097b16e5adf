"""Branch and bound on the inputs of a tape: the proof that no output exceeds a tolerance.

Bound every output over a box of inputs. If all bounds are low enough, the box is proven. If not,
try the point where the bound is highest: it may be a violation, which ends the search. Otherwise
cut the box in two, since bounds are tighter on smaller boxes, and go on with each half.
"""

import math

import numpy as np

from condflex.arrays import Floats
from condflex.sets.tape import Tape
from condflex.solve.kernels.bound import (
    attribute_slack,
    cover_violations,
    plane_above,
    plane_maximum,
)
from condflex.solve.kernels.climb import project
from condflex.solve.kernels.enclose import HIGH, ROUNDING, enclose, workspace
from condflex.solve.kernels.jit import inner_kernel, kernel
from condflex.solve.kernels.point import evaluate

PROVEN, VIOLATED, UNDECIDED = range(3)
DEPTH = 1024  # boxes that can wait on the stack; a deeper search ends undecided
ASPECT = 64.0  # no side is split while another is this many times longer


@inner_kernel
def _fit_to_ball(lower: Floats, upper: Floats, square: float) -> bool:
    """Shrink the box to its part within the ball. False if there is none."""
    spare = square
    for d in range(len(lower)):
        spare -= max(lower[d], -upper[d], 0.0) ** 2
    if spare < 0:
        return False
    for d in range(len(lower)):
        reach = math.sqrt(spare + max(lower[d], -upper[d], 0.0) ** 2)
        lower[d], upper[d] = max(lower[d], -reach), min(upper[d], reach)
    return True


@inner_kernel
def _side_to_split(lower: Floats, upper: Floats, before: Floats, slack_by_input: Floats) -> int:
    """The input that causes most slack, allowing for the box's shrinking from widths `before`."""
    chosen = widest = 0
    for d in range(len(lower)):
        slack_by_input[d] *= (upper[d] - lower[d]) / before[d] if before[d] > 0 else 0.0
        if slack_by_input[d] > slack_by_input[chosen]:
            chosen = d
        if upper[d] - lower[d] > upper[widest] - lower[widest]:
            widest = d
    slender = (upper[chosen] - lower[chosen]) * ASPECT < upper[widest] - lower[widest]
    return widest if slender or not slack_by_input[chosen] > 0 else chosen


def prove(
    tape: Tape, radius: float, ball: bool, tolerance: float, stop_above: float, max_boxes: int
) -> tuple[int, Floats, int]:
    """`prove_box` on the whole ball, or cube, of this radius around the origin."""
    corner = np.full(tape.inputs, float(radius))
    return prove_box(
        tape, -corner, corner, radius if ball else math.inf, tolerance, stop_above, max_boxes
    )


@kernel
def prove_box(
    tape: Tape,
    box_lower: Floats,
    box_upper: Floats,
    radius: float,
    tolerance: float,
    stop_above: float,
    max_boxes: int,
) -> tuple[int, Floats, int]:
    """Prove all outputs <= tolerance, or find a point where one exceeds `stop_above`.

    The region is the part of the box within `radius` of the origin; that may be infinite. Keep
    stop_above <= tolerance. Returns the verdict, the last point tried and the boxes bounded.
    """
    k, count, size = tape.inputs, len(tape.outputs), len(tape.op)
    square, ball = radius * radius * (1 + ROUNDING), radius < math.inf
    node, form = workspace(tape)
    plane, value, slope = np.empty(size), np.empty(size), np.empty(size)
    maximiser, candidate = np.zeros(k), np.zeros(k)
    slack_by_input, before = np.zeros(k), np.zeros(k)
    keep_low, keep_high = np.empty(k), np.empty(k)
    # A stack of boxes, each with the outputs that are not yet proven on it.
    lows, highs = np.empty((DEPTH, k)), np.empty((DEPTH, k))
    unproven = np.empty((DEPTH, count), dtype=np.bool_)
    unproven[0] = True
    for d in range(k):
        lows[0, d] = min(box_lower[d] * (1 + ROUNDING), box_lower[d])
        highs[0, d] = max(box_upper[d] * (1 + ROUNDING), box_upper[d])
    top = boxes = 0
    while top >= 0:
        lower, upper = lows[top], highs[top]
        if ball and not _fit_to_ball(lower, upper, square):
            top -= 1
            continue
        if boxes >= max_boxes or top == DEPTH - 1:
            return UNDECIDED, candidate, boxes
        boxes += 1
        bounded = enclose(tape, lower, upper, node, form)
        for d in range(k):
            before[d], slack_by_input[d] = upper[d] - lower[d], 0.0
            candidate[d] = (lower[d] + upper[d]) / 2
            keep_low[d], keep_high[d] = math.inf, -math.inf
        worst = 0.0
        for j in range(count):
            if not (bounded and unproven[top, j]):
                continue
            excess = node[tape.outputs[j], HIGH] - tolerance
            if excess > 0:
                constant = plane_above(tape, tape.outputs[j], node, plane)
                height, multiplier = plane_maximum(plane, lower, upper, square, maximiser)
                excess = constant + height - tolerance
            if excess <= 0:
                unproven[top, j] = False
            elif not excess < math.inf:
                bounded = False
            else:
                cover_violations(plane, multiplier, maximiser, excess, keep_low, keep_high)
                if excess > worst:
                    worst = excess
                    attribute_slack(tape, node, form, plane, slack_by_input)
                    for d in range(k):
                        candidate[d] = maximiser[d]
        if bounded and worst == 0:
            top -= 1
            continue

        for d in range(0 if ball else k):
            candidate[d] = min(max(candidate[d], box_lower[d]), box_upper[d])
        project(candidate, radius, ball)
        evaluate(tape, candidate, value, slope)
        for output in tape.outputs:
            if not value[output] <= stop_above:
                return VIOLATED, candidate, boxes
        if bounded:
            for d in range(k):
                lower[d], upper[d] = max(lower[d], keep_low[d]), min(upper[d], keep_high[d])
        side = _side_to_split(lower, upper, before, slack_by_input)
        middle = (lower[side] + upper[side]) / 2
        for d in range(k):
            lows[top + 1, d], highs[top + 1, d] = lower[d], upper[d]
        for j in range(count):
            unproven[top + 1, j] = unproven[top, j]
        if candidate[side] <= middle:  # the candidate's half comes first
            highs[top + 1, side] = lower[side] = middle
        else:
            lows[top + 1, side] = upper[side] = middle
        top += 1
    return PROVEN, candidate, boxes
