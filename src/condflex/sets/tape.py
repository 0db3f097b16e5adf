"""A function as a list of scalar nodes, the one form that the numba kernels read."""

from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats, Ints

# ANCHOR is LINEAR, and tells the enclosure to track this node's error by a symbol of its own.
INPUT, LINEAR, ANCHOR, RELU, SOFTPLUS, EXP, POWER, PRODUCT = range(8)


class Tape(NamedTuple):
    """The first `inputs` nodes are the arguments; every other node reads only earlier ones.

    Node i is op[i] of bias[i] + sum(weight[e] * node[source[e]]) over start[i] <= e < start[i+1].
    A PRODUCT multiplies its two sources instead. A POWER's exponent is an even positive integer,
    or else its argument counts as at least 0.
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
    """outer(inner(.))"""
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
