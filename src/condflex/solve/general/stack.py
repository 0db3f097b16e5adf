"""All scenarios' rows as one tape, in the simple form that ranges and relaxations need."""

from typing import NamedTuple

import numpy as np

from condflex.arrays import Bools, Ints
from condflex.sets.expression import Recorder
from condflex.sets.tape import ANCHOR, LINEAR, MAXIMUM, PRODUCT, RELU, Tape, needed_for
from condflex.solve.general.formulation import Formulation


class Stack(NamedTuple):
    """The inputs are x, then y and z of each scenario in turn. The outputs are the chosen rows."""

    tape: Tape
    zeros: Ints  # further nodes that are 0 at every point, which a relaxation would not know


def stacked(problem: Formulation, rows: Bools) -> Stack:
    """One copy of the tape for each scenario, where only LINEAR nodes have weights or a bias.

    Steps that depend on x alone are shared among the copies. No constant is folded, so the result
    is the very same function, without rounding.
    """
    tape, designs = problem.tape, len(problem.x_lower)
    own = tape.inputs - designs
    recorder = Recorder(designs + own * len(rows), shared=True)
    ops, starts, sources = tape.op.tolist(), tape.start.tolist(), tape.source.tolist()
    weights, biases, exponents = tape.weight.tolist(), tape.bias.tolist(), tape.exponent.tolist()

    def add(op: int, terms: list[tuple[int, float]], bias: float = 0.0, power: float = 1.0) -> int:
        if op == LINEAR and bias == 0 and [weight for _, weight in terms] == [1.0]:
            return terms[0][0]
        return recorder.node(recorder.add(op, terms, bias, power))

    outputs, zeros = [], []
    for scenario, chosen in enumerate(rows):
        copy = {i: i + (own * scenario if i >= designs else 0) for i in range(tape.inputs)}
        for i in needed_for(tape, chosen.nonzero()[0].tolist()):
            if i < tape.inputs:
                continue
            terms = [(copy[sources[e]], weights[e]) for e in range(starts[i], starts[i + 1])]
            if ops[i] >= PRODUCT:
                copy[i] = add(ops[i], terms)
            else:
                copy[i] = add(LINEAR, terms, biases[i])
                if ops[i] > ANCHOR:
                    copy[i] = add(ops[i], [(copy[i], 1.0)], power=exponents[i])
            if ops[i] == MAXIMUM:  # max(a, b) - b - max(a - b, 0) = 0
                (a, _), (b, _) = terms
                excess = add(RELU, [(add(LINEAR, [(a, 1.0), (b, -1.0)]), 1.0)])
                zeros.append(add(LINEAR, [(copy[i], 1.0), (b, -1.0), (excess, -1.0)]))
        outputs += [copy[node] for node in tape.outputs[chosen].tolist()]
    whole = recorder.finish([]).tape._replace(outputs=np.array(outputs, dtype=np.int64))
    return Stack(whole, np.array(zeros, dtype=np.int64))
