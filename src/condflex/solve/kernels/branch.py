"""Branch and bound on the inputs of a tape: the proof that no output exceeds a tolerance."""

import math

import numpy as np

from condflex.arrays import Floats
from condflex.sets.tape import Tape
from condflex.solve.kernels.bound import blame_inputs, cover_suspects, plane_above, plane_maximum
from condflex.solve.kernels.climb import pull_inside
from condflex.solve.kernels.enclose import HIGH, ROUNDING, enclose, workspace
from condflex.solve.kernels.jit import kernel
from condflex.solve.kernels.point import evaluate

PROVEN, VIOLATED, UNDECIDED = range(3)
DEPTH = 1024
ASPECT = 64.0  # no side is split while another is this many times longer


@kernel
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


@kernel
def _side_to_split(lower: Floats, upper: Floats, before: Floats, blame: Floats) -> int:
    chosen = widest = 0
    for d in range(len(lower)):
        blame[d] *= (upper[d] - lower[d]) / before[d] if before[d] > 0 else 0.0
        if blame[d] > blame[chosen]:
            chosen = d
        if upper[d] - lower[d] > upper[widest] - lower[widest]:
            widest = d
    slender = (upper[chosen] - lower[chosen]) * ASPECT < upper[widest] - lower[widest]
    return widest if slender or not blame[chosen] > 0 else chosen


@kernel
def prove(
    tape: Tape, radius: float, ball: bool, tolerance: float, alarm: float, max_boxes: int
) -> tuple[int, Floats, int]:
    """Prove all outputs <= tolerance on the set, or find a point where one exceeds `alarm`.

    Returns the verdict, that point, and the boxes used. Keep alarm <= tolerance.
    """
    k, count, size = tape.inputs, len(tape.outputs), len(tape.op)
    square = radius * radius * (1 + ROUNDING) if ball else math.inf
    node, form = workspace(tape)
    pull, value, slope = np.empty(size), np.empty(size), np.empty(size)
    summit, suspect, blame, before = np.zeros(k), np.zeros(k), np.zeros(k), np.zeros(k)
    keep_low, keep_high = np.empty(k), np.empty(k)
    lows, highs = np.empty((DEPTH, k)), np.empty((DEPTH, k))
    unproven = np.empty((DEPTH, count), dtype=np.bool_)
    lows[0], highs[0], unproven[0] = -radius * (1 + ROUNDING), radius * (1 + ROUNDING), True
    top = boxes = 0
    while top >= 0:
        lower, upper = lows[top], highs[top]
        if ball and not _fit_to_ball(lower, upper, square):
            top -= 1
            continue
        if boxes >= max_boxes or top == DEPTH - 1:
            return UNDECIDED, suspect, boxes
        boxes += 1
        bounded = enclose(tape, lower, upper, node, form)
        for d in range(k):
            before[d], blame[d] = upper[d] - lower[d], 0.0
            suspect[d] = (lower[d] + upper[d]) / 2
            keep_low[d], keep_high[d] = math.inf, -math.inf
        worst = 0.0
        for j in range(count):
            if not (bounded and unproven[top, j]):
                continue
            excess = node[tape.outputs[j], HIGH] - tolerance
            if excess > 0:
                constant = plane_above(tape, tape.outputs[j], node, pull)
                height, multiplier = plane_maximum(pull, lower, upper, square, summit)
                excess = constant + height - tolerance
            if excess <= 0:
                unproven[top, j] = False
            elif not excess < math.inf:
                bounded = False
            else:
                cover_suspects(pull, multiplier, summit, excess, keep_low, keep_high)
                if excess > worst:
                    worst = excess
                    blame_inputs(tape, node, form, pull, blame)
                    for d in range(k):
                        suspect[d] = summit[d]
        if bounded and worst == 0:
            top -= 1
            continue

        pull_inside(suspect, radius, ball)
        evaluate(tape, suspect, value, slope)
        for output in tape.outputs:
            if not value[output] <= alarm:
                return VIOLATED, suspect, boxes
        if bounded:
            for d in range(k):
                lower[d], upper[d] = max(lower[d], keep_low[d]), min(upper[d], keep_high[d])
        side = _side_to_split(lower, upper, before, blame)
        middle = (lower[side] + upper[side]) / 2
        for d in range(k):
            lows[top + 1, d], highs[top + 1, d] = lower[d], upper[d]
        for j in range(count):
            unproven[top + 1, j] = unproven[top, j]
        if suspect[side] <= middle:  # the suspect's half comes first
            highs[top + 1, side] = lower[side] = middle
        else:
            lows[top + 1, side] = upper[side] = middle
        top += 1
    return PROVEN, suspect, boxes
