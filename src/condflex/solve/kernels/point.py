"""A tape's value and gradient at single points, in plain floating point."""

import numpy as np

from condflex.arrays import Floats
from condflex.sets.tape import ANY, MAXIMUM, PRODUCT, RELU, Tape
from condflex.solve.kernels.curves import curve
from condflex.solve.kernels.jit import kernel
from condflex.solve.kernels.unsigned import between, unsigned


@kernel
def evaluate(tape: Tape, point: Floats, value: Floats, slope: Floats) -> None:
    """Fill in every node's `value`, and its `slope` for `gradient`."""
    inputs, ops, start, source, weight, bias, exponent, _ = tape
    for i in range(inputs):
        value[i] = point[i]
    for i in between(inputs, len(ops)):
        op = ops[i]
        if op >= PRODUCT:
            a, b = value[source[start[i]]], value[source[start[i] + 1]]
            value[i] = a * b if op == PRODUCT else np.maximum(a, b)
            continue
        u = bias[i]
        for e in between(start[i], start[i + 1]):
            u += weight[e] * value[unsigned(source[e])]
        if op == RELU and u <= 0:
            value[i], slope[i] = 0.0, 0.0
        elif op <= RELU or op == ANY:
            value[i], slope[i] = u, 1.0
        else:
            value[i], slope[i] = curve(op, exponent[i], u)


@kernel
def gradient(tape: Tape, node: int, value: Floats, slope: Floats, adjoint: Floats) -> None:
    """After `evaluate`: fill `adjoint` with the derivative of `node` by every earlier node.

    Its first entries are then the gradient by the inputs.
    """
    inputs, ops, start, source, weight, _, _, _ = tape
    adjoint[:] = 0.0
    adjoint[node] = 1.0
    for i in range(node, inputs - 1, -1):
        if adjoint[i] == 0:
            continue
        if ops[i] >= PRODUCT:
            a, b = source[start[i]], source[start[i] + 1]
            if ops[i] == MAXIMUM:
                adjoint[a if value[a] >= value[b] else b] += adjoint[i]
            else:
                adjoint[a] += adjoint[i] * value[b]
                adjoint[b] += adjoint[i] * value[a]
        elif slope[i] != 0:
            for e in between(start[i], start[i + 1]):
                adjoint[unsigned(source[e])] += adjoint[i] * slope[i] * weight[e]


@kernel
def outputs_at(tape: Tape, points: Floats) -> Floats:
    """The outputs at each row of `points`, as an array (points, outputs)."""
    value, slope = np.empty(len(tape.op)), np.empty(len(tape.op))
    result = np.empty((len(points), len(tape.outputs)))
    for row in range(len(points)):
        evaluate(tape, points[row], value, slope)
        for j in range(len(tape.outputs)):
            result[row, j] = value[tape.outputs[j]]
    return result


@kernel
def jacobians_at(tape: Tape, points: Floats) -> Floats:
    """The derivatives (points, outputs, inputs). One that is not finite is given as 0."""
    size = len(tape.op)
    value, slope, adjoint = np.empty(size), np.empty(size), np.empty(size)
    result = np.empty((len(points), len(tape.outputs), tape.inputs))
    for row in range(len(points)):
        evaluate(tape, points[row], value, slope)
        for j in range(len(tape.outputs)):
            gradient(tape, tape.outputs[j], value, slope, adjoint)
            for d in range(tape.inputs):
                result[row, j, d] = adjoint[d] if np.isfinite(adjoint[d]) else 0.0
    return result
