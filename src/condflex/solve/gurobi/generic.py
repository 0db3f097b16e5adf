"""The formulation for any recorded g(x, y), and the size of a model's embedding."""

from collections.abc import Sequence
from contextlib import nullcontext

import numpy as np

from condflex.arrays import Floats
from condflex.config.gurobi import Form, Gurobi
from condflex.flow.model import Model
from condflex.sets.expression import Recorder, Value
from condflex.sets.tape import Tape
from condflex.solve.gurobi.index import discretise
from condflex.solve.gurobi.lower import LowerLevel
from condflex.solve.gurobi.problem import Written
from condflex.solve.gurobi.program import GurobiProgram
from condflex.solve.gurobi.region import Region, walk
from condflex.solve.gurobi.session import GurobiSession
from condflex.solve.gurobi.translate import translate
from condflex.solve.kernels.point import outputs_at
from condflex.solve.problem import Index, Limits
from condflex.solve.replay import replay


class Recorded:
    """A tape over x and then y, as a `GurobiProblem`."""

    def __init__(self, g: Tape, x_lower: Floats, x_upper: Floats) -> None:
        self.g, self.x_lower, self.x_upper = g, x_lower, x_upper
        self.state_reach, self.tie_rows = np.zeros(0), slice(0)

    def write(
        self, x: Sequence[Value], y: Sequence[Value], states: Sequence[Value], compact: bool
    ) -> Written:
        return Written(replay(self.g, [*x, *y], range(len(self.g.outputs))), [])

    def values(self, x: Floats, y: Floats) -> Floats:
        return outputs_at(self.g, np.hstack((np.tile(x, (len(y), 1)), y)))


def maximise_index(
    model: Model,
    context: Floats,
    g: Tape,
    x_lower: Floats,
    x_upper: Floats,
    limits: Limits,
    settings: Gurobi,
    session: GurobiSession | None = None,
) -> Index:
    """The flexibility index of a recorded g, by the paper's method.

    Parameters
    ----------
    model, context
        The nested sets, and the one row of context that picks them.
    g
        A tape whose inputs are x, which may be empty, and then the model's unclipped outputs.
    x_lower, x_upper
        The bounds of x.
    limits
        The tolerance, in the units of g, the largest index of interest and the limits on work.
    settings
        The form of the embedding and Gurobi's parameters.
    session
        Pass one to solve many problems on one licence.

    Examples
    --------
    >>> limits, none = Limits(tolerance=0.05, cap=18.4), np.zeros(0)
    >>> maximise_index(model, context, g, none, none, limits, Gurobi()).delta  # doctest: +SKIP
    """
    problem = Recorded(g, np.asarray(x_lower, dtype=float), np.asarray(x_upper, dtype=float))
    region = Region(model, np.asarray(context, dtype=float).ravel())
    with GurobiSession() if session is None else nullcontext(session) as opened:
        return discretise(LowerLevel(opened, region, problem, settings), limits)


def model_size(model: Model, form: Form) -> dict[str, int]:
    """Variables and constraints that embed the model, by kind and before presolve.

    It needs no gurobipy. The compact form is counted at its largest, as if no bound fixed the sign
    of any unit.
    """
    recorder, program, compact = Recorder(model.dimensions), GurobiProgram(), form == "compact"
    tape = recorder.finish(walk(model, np.zeros(model.features), recorder.inputs, compact)).tape
    either_sign = np.tile([-10.0, 10.0], (2, len(tape.op), 1))
    translate(program, tape, [program.variable() for _ in recorder.inputs], compact, either_sign)
    return program.size()
