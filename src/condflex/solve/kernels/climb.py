"""Local search for the worst point of each constraint. It finds witnesses and proves nothing."""

import math

import numpy as np

from condflex.arrays import Floats
from condflex.sets.tape import Tape
from condflex.solve.kernels.jit import kernel
from condflex.solve.kernels.point import evaluate, gradient, outputs_at

STEPS = 40


@kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for d in range(len(a)):
        total += a[d] * b[d]
    return total


@kernel
def pull_inside(point: Floats, radius: float, ball: bool) -> None:
    norm = math.sqrt(_dot(point, point))
    for d in range(len(point)):
        if not ball:
            point[d] = min(max(point[d], -radius), radius)
        elif norm > radius * (1 - 1e-14):
            point[d] *= radius * (1 - 1e-14) / norm


@kernel
def _along_edge(pull: Floats, point: Floats, radius: float, ball: bool, way: Floats) -> None:
    """The gradient, less any part that leads out of the set."""
    square, outward = _dot(point, point), _dot(point, pull)
    for d in range(len(point)):
        way[d] = pull[d]
        if ball and outward > 0 and square >= radius * radius * (1 - 1e-9):
            way[d] -= outward / square * point[d]
        elif not ball and abs(point[d]) >= radius and pull[d] * point[d] > 0:
            way[d] = 0.0


@kernel
def _ascend(
    tape: Tape, node: int, point: Floats, radius: float, ball: bool, gain: float, work: Floats
) -> float:
    """Move `point` uphill until a step promises less than `gain`; return the value there."""
    k = len(point)
    value, slope, pull = work[0], work[1], work[2]
    way, other, trial = work[3, :k], work[4, :k], work[5, :k]
    evaluate(tape, point, value, slope)
    gradient(tape, node, value, slope, pull)
    _along_edge(pull, point, radius, ball, way)
    best, step = value[node], 0.25 * radius
    for _ in range(STEPS):
        steep = math.sqrt(_dot(way, way))
        if not steep * step > gain:
            break
        for d in range(k):
            trial[d] = point[d] + step / steep * way[d]
        pull_inside(trial, radius, ball)
        evaluate(tape, trial, value, slope)
        gradient(tape, node, value, slope, pull)
        if value[node] > best:
            best, step = value[node], min(1.6 * step, 2 * radius)
            for d in range(k):
                point[d] = trial[d]
            _along_edge(pull, point, radius, ball, way)
            continue
        # Past a crest: the shortest mix of the gradients on its two sides leads along it.
        _along_edge(pull, point, radius, ball, other)
        cross, far = _dot(way, other), _dot(other, other)
        mix = (steep * steep - cross) / (steep * steep - 2 * cross + far)
        step *= 0.4
        if 0 < mix < 1 and steep * steep + mix * (cross - steep * steep) > 1e-3 * steep * steep:
            for d in range(k):
                way[d] += mix * (other[d] - way[d])
    return best


@kernel
def climb(
    tape: Tape, starts: Floats, radius: float, ball: bool, gain: float
) -> tuple[Floats, Floats]:
    """For each output, climb from the best of `starts` (moved into the set): values and points."""
    for start in starts:
        pull_inside(start, radius, ball)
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
        values[j] = _ascend(tape, tape.outputs[j], points[j], radius, ball, gain, work)
    return values, points
