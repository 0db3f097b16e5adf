"""Planes above a tape's outputs on one box, for callers that need more than a verdict."""

import numpy as np

from condflex.arrays import Floats
from condflex.sets.tape import Tape
from condflex.solve.kernels.bound import plane_above
from condflex.solve.kernels.enclose import enclose, workspace
from condflex.solve.kernels.jit import kernel


@kernel
def planes_above(tape: Tape, lower: Floats, upper: Floats) -> Floats:
    """A row for each output, with output <= row[:-1] . input + row[-1] on the box.

    Where a node is unbounded, the last column is infinite.
    """
    node, form = workspace(tape)
    plane, planes = np.empty(len(tape.op)), np.zeros((len(tape.outputs), tape.inputs + 1))
    bounded = enclose(tape, lower, upper, node, form)
    for j in range(len(planes)):
        planes[j, -1] = plane_above(tape, tape.outputs[j], node, plane) if bounded else np.inf
        for d in range(tape.inputs if bounded else 0):
            planes[j, d] = plane[d]
    return planes
