"""A tape's value and gradient at one point."""

import math

import numpy as np

from condflex.arrays import Floats
from condflex.sets.tape import ANCHOR, EXP, POWER, PRODUCT, RELU, SOFTPLUS, Tape
from condflex.solve.kernels.jit import kernel


@kernel
def is_even(exponent: float) -> bool:
    return exponent > 0 and exponent % 2 == 0


@kernel
def curve(op: int, exponent: float, u: float) -> tuple[float, float]:
    """Value and slope of a smooth operator."""
    if op == SOFTPLUS:
        small = math.exp(-abs(u))
        return max(u, 0.0) + math.log1p(small), (1.0 if u > 0 else small) / (1 + small)
    if op == EXP:
        value = math.exp(u)
        return value, value
    assert op == POWER
    base = u if is_even(exponent) else max(u, 0.0)
    return base**exponent, exponent * base ** (exponent - 1)


@kernel
def evaluate(tape: Tape, point: Floats, value: Floats, slope: Floats) -> None:
    """Fill in every node's value, and its slope for `gradient`."""
    inputs, ops, start, source, weight, bias, exponent, _ = tape
    for i in range(inputs):
        value[i] = point[i]
    for i in range(inputs, len(ops)):
        op = ops[i]
        if op == PRODUCT:
            value[i] = value[source[start[i]]] * value[source[start[i] + 1]]
            continue
        u = bias[i]
        for e in range(start[i], start[i + 1]):
            u += weight[e] * value[source[e]]
        if op == RELU and u <= 0:
            value[i], slope[i] = 0.0, 0.0
        elif op <= ANCHOR or op == RELU:
            value[i], slope[i] = u, 1.0
        else:
            value[i], slope[i] = curve(op, exponent[i], u)


@kernel
def gradient(tape: Tape, node: int, value: Floats, slope: Floats, pull: Floats) -> None:
    """Leave the gradient of `node` in the first entries of `pull`."""
    inputs, ops, start, source, weight, _, _, _ = tape
    pull[:] = 0.0
    pull[node] = 1.0
    for i in range(node, inputs - 1, -1):
        if pull[i] == 0:
            continue
        if ops[i] == PRODUCT:
            a, b = source[start[i]], source[start[i] + 1]
            pull[a] += pull[i] * value[b]
            pull[b] += pull[i] * value[a]
        elif slope[i] != 0:
            for e in range(start[i], start[i + 1]):
                pull[source[e]] += pull[i] * slope[i] * weight[e]


@kernel
def outputs_at(tape: Tape, points: Floats) -> Floats:
    """The outputs (points, outputs)."""
    value, slope = np.empty(len(tape.op)), np.empty(len(tape.op))
    result = np.empty((len(points), len(tape.outputs)))
    for row in range(len(points)):
        evaluate(tape, points[row], value, slope)
        for j in range(len(tape.outputs)):
            result[row, j] = value[tape.outputs[j]]
    return result
