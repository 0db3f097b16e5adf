"""Run a tape on symbols and numbers, to record it anew with some arguments fixed."""

from collections.abc import Iterable, Sequence

from condflex.sets.expression import Expression, Value, exact_maximum
from condflex.sets.tape import ANCHOR, LINEAR, MAXIMUM, PRODUCT, RELU, Tape, needed_for
from condflex.solve.kernels.curves import curve


def replay(tape: Tape, arguments: Sequence[Value], rows: Iterable[int]) -> list[Value]:
    """These outputs, and only what they need. What depends on numbers alone becomes a number."""
    rows, values = list(rows), dict(enumerate(arguments))
    for i in needed_for(tape, rows):
        if i < tape.inputs:
            continue
        op, edges = int(tape.op[i]), slice(tape.start[i], tape.start[i + 1])
        sources = [values[source] for source in tape.source[edges].tolist()]
        if op in (PRODUCT, MAXIMUM):
            values[i] = sources[0] * sources[1] if op == PRODUCT else exact_maximum(*sources)
            continue
        terms = zip(sources, tape.weight[edges].tolist(), strict=True)
        u = sum((value * weight for value, weight in terms), float(tape.bias[i]))
        if op in (LINEAR, ANCHOR):
            values[i] = u
        elif isinstance(u, Expression):
            values[i] = u.apply(op, float(tape.exponent[i]))
        else:
            values[i] = max(u, 0.0) if op == RELU else curve(op, tape.exponent[i], u)[0]
    return [values[int(tape.outputs[row])] for row in rows]
