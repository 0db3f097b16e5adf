"""Write a recorded function into a program, in the compact or the full-space form."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from condflex.arrays import Floats
from condflex.sets.expression import Expression, Value
from condflex.sets.tape import (
    ANCHOR,
    COS,
    EXP,
    LINEAR,
    LOG,
    MAXIMUM,
    POWER,
    PRODUCT,
    RELU,
    SIN,
    SOFTPLUS,
    TANH,
    Tape,
)
from condflex.solve.gurobi.program import GurobiProgram, Kind, Term, column
from condflex.solve.kernels.enclose import HIGH, LOW, enclose, workspace

LARGEST_BOUND = 1e9  # a wider one is of no use to a solver that works to 1e-6
TANGENTS = (-4.0, -2.0, -1.0, 0.0, 1.0, 2.0, 4.0)  # where a softplus bends
FUNCTIONS: dict[int, Kind] = {EXP: "exp", LOG: "log", SIN: "sin", COS: "cos", TANH: "tanh"}


def root_bounds(tape: Tape, lower: Floats, upper: Floats) -> Floats:
    """The native solver's bounds on this box: (value or argument, node, lower or upper)."""
    size, skip = len(tape.op), tape.inputs
    probed = tape._replace(  # a linear copy of each node stands for its argument
        op=np.concatenate((tape.op, np.full(size - skip, LINEAR))),
        start=np.concatenate((tape.start, tape.start[skip + 1 :] + tape.start[-1])),
        source=np.tile(tape.source, 2),
        weight=np.tile(tape.weight, 2),
        bias=np.concatenate((tape.bias, tape.bias[skip:])),
        exponent=np.concatenate((tape.exponent, tape.exponent[skip:])),
    )
    table, forms = workspace(probed)
    if not enclose(probed, lower, upper, table, forms):
        return _no_bounds(tape)
    ends = table[:, [LOW, HIGH]]
    bounds = np.array([ends[:size], np.vstack((ends[:skip], ends[size:]))])
    return np.where(np.abs(bounds) <= LARGEST_BOUND, bounds, [-np.inf, np.inf])


def _no_bounds(tape: Tape) -> Floats:
    return np.tile([-np.inf, np.inf], (2, len(tape.op), 1))


def _relu(program: GurobiProgram, argument: Term) -> Value:
    value, lower, upper = argument
    if upper <= 0 or lower >= 0:
        return 0.0 if upper <= 0 else value
    result = program.variable(0.0, upper)
    if math.isinf(upper - lower):
        program.relate("relu", result, program.as_variable(argument))
        return result
    active = program.binary()
    program.at_most(value, result)
    program.at_most(result, value - lower * (1 - active))
    program.at_most(result, upper * active)
    return result


def _softplus(program: GurobiProgram, argument: Term, result: Expression) -> None:
    """Gurobi sees log(1 + exp(u)) as two steps and misses its convexity, so it gets the hull."""
    u, lower, upper = program.as_variable(argument), argument.lower, argument.upper
    program.relate("softplus", result, u)
    if not 1e-6 < upper - lower < math.inf:
        return
    for at in np.unique(np.clip(TANGENTS, lower, upper)).tolist():
        program.at_most((u - at) * expit(at) + np.logaddexp(at, 0.0), result)
    left, right = np.logaddexp([lower, upper], 0.0).tolist()
    program.at_most(result, (u - lower) * ((right - left) / (upper - lower)) + left)


def _whole_power(
    program: GurobiProgram, base: Expression, exponent: float, result: Expression
) -> None:
    """An odd or negative power, whose base may be negative, by way of a positive even one."""
    power, (lower, upper, _) = base, program.variables[column(base)]
    if (even := abs(exponent) - abs(exponent) % 2) > 0:
        power = program.variable(0.0, max(lower**2, upper**2) ** (even / 2))
        _even_power(program, base, even, power)
        if exponent % 2:
            square, power = power, result if exponent > 0 else program.variable()
            program.relate("product", power, square, base)
    if exponent < 0:
        program.relate("product", program.variable(1.0, 1.0), result, power)


def _even_power(
    program: GurobiProgram, base: Expression, exponent: float, result: Expression
) -> None:
    """Also for a fractional power of a base that is not negative."""
    if exponent == 2:
        program.relate("product", result, base, base)
    else:
        program.relate("power", result, base, exponent=exponent)


def _curve(program: GurobiProgram, op: int, exponent: float, argument: Term, ends: Floats) -> Value:
    if op == RELU:
        return _relu(program, argument)
    signed = op in (LOG, SIN, COS, TANH) or (op == POWER and exponent % 2 == 1)
    result = program.variable(ends[0] if signed else max(ends[0], 0.0), ends[1])
    if op == SOFTPLUS:
        _softplus(program, argument, result)
    elif op in FUNCTIONS:
        program.relate(FUNCTIONS[op], result, program.as_variable(argument))
    elif exponent.is_integer() and (signed or exponent < 0):
        _whole_power(program, program.as_variable(argument), exponent, result)
    else:
        if not exponent.is_integer():
            floor, ceiling = max(argument.lower, 0.0), max(argument.upper, 0.0)
            argument = Term(_relu(program, argument), floor, ceiling)
        _even_power(program, program.as_variable(argument), exponent, result)
    return result


def translate(
    program: GurobiProgram,
    tape: Tape,
    inputs: Sequence[Value],
    compact: bool,
    bounds: Floats | None = None,
) -> list[Term]:
    """The tape's outputs, as functions of the variables `inputs`.

    The compact form takes `root_bounds`, unless given others. The full-space form has a variable
    for each node and leaves all bounds to Gurobi.
    """
    box = np.array([program.variables[column(value)][:2] for value in inputs]).reshape(-1, 2).T
    if not compact:
        bounds = _no_bounds(tape)
    ends, reach = root_bounds(tape, box[0].copy(), box[1].copy()) if bounds is None else bounds
    nodes = [Term(value, *box[:, i]) for i, value in enumerate(inputs)]
    written: dict[object, Value] = {}  # a step that recurs is written once
    for i in range(tape.inputs, len(tape.op)):
        op, edges = int(tape.op[i]), slice(tape.start[i], tape.start[i + 1])
        sources, weights = tape.source[edges].tolist(), tape.weight[edges].tolist()
        total: Value = float(tape.bias[i])
        for source, weight in zip(sources, weights, strict=True):
            total = total + nodes[source].value * weight
        argument = Term(total, *reach[i].tolist())
        if op == PRODUCT:
            value: Value = program.variable(*ends[i])
            program.relate("product", value, *(program.as_variable(nodes[s]) for s in sources))
        elif op == MAXIMUM:
            a, b = (nodes[source] for source in sources)
            excess = Term(a.value - b.value, a.lower - b.upper, a.upper - b.lower)
            value = b.value + _relu(program, excess)
        elif op in (LINEAR, ANCHOR):
            value = total if compact and op == LINEAR else program.pinned(argument)
        else:
            key = op, tape.exponent[i], tape.bias[i], *sources, *weights
            if key not in written:
                written[key] = _curve(program, op, float(tape.exponent[i]), argument, ends[i])
            value = written[key]
        nodes.append(Term(value, *ends[i].tolist()))
    return [nodes[i] for i in tape.outputs]
