"""A function as a list of scalar steps, the one form that the numba kernels read.

A flow, a grid's limits and a caller's own g are all recorded as such a "tape" (the term is from
automatic differentiation). One set of kernels can then evaluate, differentiate and bound them all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from condflex.arrays import Bools, Floats, Ints

INPUT = 0  # an argument of the function
LINEAR = 1  # u, the weighted sum of the node's sources plus its bias
ANCHOR = 2  # u as well; an enclosure tracks its error separately, so that it can cancel later
RELU = 3  # max(u, 0)
SOFTPLUS, EXP, LOG, TANH, SIN, COS = range(4, 10)  # that function of u
POWER = 10  # u ** exponent; with a fractional exponent, as for LOG, u counts as at least 0
ANY = 11  # stands for every value from -1 to 1 at once; at a single point it is 0
PRODUCT, MAXIMUM = 12, 13  # of exactly two sources, without weights or bias


class Tape(NamedTuple):
    """The first `inputs` nodes are the arguments; every other node reads only earlier ones.

    Node i applies op[i] to u = bias[i] + sum(weight[e] * node[source[e]]), where e runs from
    start[i] up to start[i + 1]. The function's values are the nodes listed in `outputs`.
    """

    inputs: int
    op: Ints
    start: Ints
    source: Ints
    weight: Floats
    bias: Floats
    exponent: Floats
    outputs: Ints


def compose(inner: Tape, outer: Tape) -> Tape:
    """The tape of outer(inner(.))."""
    skip, size = outer.inputs, len(inner.op)
    renamed = np.concatenate((inner.outputs, np.arange(size, size + len(outer.op) - skip)))
    return Tape(
        inner.inputs,
        np.concatenate((inner.op, outer.op[skip:])),
        np.concatenate((inner.start, outer.start[skip + 1 :] + inner.start[-1])),
        np.concatenate((inner.source, renamed[outer.source])),
        np.concatenate((inner.weight, outer.weight)),
        np.concatenate((inner.bias, outer.bias[skip:])),
        np.concatenate((inner.exponent, outer.exponent[skip:])),
        renamed[outer.outputs],
    )


def affine(matrix: Floats, offset: Floats) -> Tape:
    """The tape of matrix @ inputs + offset."""
    (count, inputs), (row, source) = matrix.shape, np.nonzero(matrix)
    return Tape(
        inputs=inputs,
        op=np.repeat([INPUT, LINEAR], [inputs, count]),
        start=np.searchsorted(row + inputs, np.arange(inputs + count + 1)),
        source=np.ascontiguousarray(source),
        weight=matrix[row, source],
        bias=np.concatenate((np.zeros(inputs), offset)),
        exponent=np.ones(inputs + count),
        outputs=np.arange(inputs, inputs + count),
    )


def with_any(tape: Tape, count: int) -> Tape:
    """The tape with `count` further outputs, each of them an `ANY` node."""
    size = len(tape.op)
    return tape._replace(
        op=np.concatenate((tape.op, np.full(count, ANY))),
        start=np.concatenate((tape.start, np.full(count, tape.start[-1]))),
        bias=np.concatenate((tape.bias, np.zeros(count))),
        exponent=np.concatenate((tape.exponent, np.ones(count))),
        outputs=np.concatenate((tape.outputs, np.arange(size, size + count))),
    )


def sources_of(tape: Tape, node: int) -> list[int]:
    """The nodes that this one reads."""
    return list(tape.source[tape.start[node] : tape.start[node + 1]].tolist())


def needed_for(tape: Tape, rows: Sequence[int]) -> list[int]:
    """The nodes on which these outputs depend, in order."""
    needed = {int(tape.outputs[row]) for row in rows}
    for node in range(max(needed, default=0), tape.inputs - 1, -1):
        if node in needed:
            needed.update(sources_of(tape, node))
    return sorted(needed)


def degrees_in(tape: Tape, chosen: Bools) -> Ints:
    """For each output's form in the chosen inputs: 0 if constant, 1 if linear, else 2."""
    degree = chosen.astype(int).tolist()
    for node in range(tape.inputs, len(tape.op)):
        degrees = [degree[source] for source in sources_of(tape, node)]
        if tape.op[node] == PRODUCT:
            degree.append(min(sum(degrees), 2))
        else:
            highest = max(degrees, default=0)
            degree.append(highest if tape.op[node] <= ANCHOR else min(2 * highest, 2))
    return np.array(degree)[tape.outputs]
