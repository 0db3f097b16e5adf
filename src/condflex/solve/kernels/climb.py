"""Local search for the worst point of each constraint. It finds witnesses and proves nothing."""

import math

import numpy as np

from condflex.arrays import Floats
from condflex.sets.tape import Tape
from condflex.solve.kernels.jit import inner_kernel, kernel
from condflex.solve.kernels.point import evaluate, gradient, outputs_at

STEPS = 40  # of one ascent, at most
FIRST_STEP = 0.25  # as a share of the radius
LONGER, SHORTER = 1.6, 0.4  # factors on the step after a success and after a failure
BOLDER = 1.2  # after each success, a step may go this much further than a linear function needs
JUST_INSIDE = 1 - 1e-14  # of the radius, so that rounding leaves a projected point in the ball
ON_EDGE = 1 - 1e-9  # of the squared radius
LEAST_MIX = 1e-3  # a mix of two gradients is used if it keeps this share of the squared slope


@inner_kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for d in range(len(a)):
        total += a[d] * b[d]
    return total


@inner_kernel
def project(point: Floats, radius: float, ball: bool) -> None:
    """Move `point` to the nearest one of the ball, or cube, of this radius."""
    norm = math.sqrt(_dot(point, point))
    for d in range(len(point)):
        if not ball:
            point[d] = min(max(point[d], -radius), radius)
        elif norm > radius * JUST_INSIDE:
            point[d] *= radius * JUST_INSIDE / norm


@inner_kernel
def _along_edge(
    adjoint: Floats, point: Floats, radius: float, ball: bool, direction: Floats
) -> float:
    """Fill `direction` with the gradient, less any part that leads out of the set.

    Returns the step to the highest point of the ball's surface if the function were linear, and
    infinity where that surface is not in the way.
    """
    square, outward = _dot(point, point), _dot(point, adjoint)
    blocked = ball and outward > 0 and square >= radius * radius * ON_EDGE
    for d in range(len(point)):
        direction[d] = adjoint[d]
        if blocked:
            direction[d] -= outward / square * point[d]
        elif not ball and abs(point[d]) >= radius and adjoint[d] * point[d] > 0:
            direction[d] = 0.0
    return square * math.sqrt(_dot(direction, direction)) / outward if blocked else math.inf


@inner_kernel
def _ascend(
    tape: Tape, node: int, point: Floats, radius: float, ball: bool, gain: float, work: Floats
) -> float:
    """Move `point` uphill until a step promises less than `gain`; return the value there."""
    k = len(point)
    value, slope, adjoint = work[0], work[1], work[2]
    direction, other, trial = work[3, :k], work[4, :k], work[5, :k]
    evaluate(tape, point, value, slope)
    gradient(tape, node, value, slope, adjoint)
    if_linear = _along_edge(adjoint, point, radius, ball, direction)
    best, step, boldness = value[node], FIRST_STEP * radius, 1.0
    for _ in range(STEPS):
        if gain > 0:  # most functions are nearly linear, and end within a few such steps
            step = min(step, boldness * if_linear)
        steep = math.sqrt(_dot(direction, direction))
        if not steep * step > gain:
            break
        for d in range(k):
            trial[d] = point[d] + step / steep * direction[d]
        project(trial, radius, ball)
        evaluate(tape, trial, value, slope)
        gradient(tape, node, value, slope, adjoint)
        if value[node] > best:
            best, step = value[node], min(LONGER * step, 2 * radius)
            for d in range(k):
                point[d] = trial[d]
            if_linear = _along_edge(adjoint, point, radius, ball, direction)
            boldness *= BOLDER
            continue
        # The step crossed a kink. The shortest mix of the gradients on its sides leads along it.
        _along_edge(adjoint, point, radius, ball, other)
        cross, far = _dot(direction, other), _dot(other, other)
        mix = (steep * steep - cross) / (steep * steep - 2 * cross + far)
        step *= SHORTER
        if (
            0 < mix < 1
            and steep * steep + mix * (cross - steep * steep) > LEAST_MIX * steep * steep
        ):
            for d in range(k):
                direction[d] += mix * (other[d] - direction[d])
    return best


def climb(
    tape: Tape, starts: Floats, radius: float, ball: bool, gain: float, roughness: float = 0.0
) -> tuple[Floats, Floats]:
    """Projected gradient ascent for each output, from whichever of `starts` is best for it.

    `starts` are moved into the set, in place. An ascent ends once a step promises less than `gain`
    plus, for an output that starts below 0, the share `roughness` of that margin.
    Returns the values (outputs,) and the points (outputs, inputs) reached.
    """
    return _climb(tape, starts, float(radius), ball, float(gain), roughness)


@kernel
def _climb(
    tape: Tape, starts: Floats, radius: float, ball: bool, gain: float, roughness: float
) -> tuple[Floats, Floats]:
    for row in range(len(starts)):
        project(starts[row], radius, ball)
    heights = outputs_at(tape, starts)
    values, points = np.empty(len(tape.outputs)), np.empty((len(tape.outputs), tape.inputs))
    work = np.empty((6, len(tape.op)))
    for j in range(len(values)):
        best = 0
        for row in range(len(starts)):
            if heights[row, j] > heights[best, j]:
                best = row
        for d in range(tape.inputs):
            points[j, d] = starts[best, d]
        enough = gain - roughness * heights[best, j] if roughness * heights[best, j] < 0 else gain
        values[j] = _ascend(tape, tape.outputs[j], points[j], radius, ball, enough, work)
    return values, points
