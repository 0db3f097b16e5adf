"""The paper's unit commitment for Gurobi, written from its equations."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from condflex.arrays import Floats, Ints
from condflex.config.solver import Solver
from condflex.power.hour import Hour
from condflex.power.participation.law import Participation
from condflex.power.participation.windows import Windows
from condflex.power.response import Engine, Task
from condflex.power.uncertainty import Uncertainty
from condflex.sets.expression import Expression, Value, clip, maximum, minimum, relu
from condflex.solve.gurobi.index import discretise
from condflex.solve.gurobi.lower import LowerLevel, Maximum
from condflex.solve.gurobi.problem import Written
from condflex.solve.gurobi.region import Region
from condflex.solve.gurobi.session import GurobiSession
from condflex.solve.problem import Index

NEGLIGIBLE = 1e-7  # MW


class UnitCommitment:
    """One hour. Its one state is the demand that units follow by their participation.

    Here y has all of the model's outputs, of which the hour takes those in `outputs`.
    """

    def __init__(self, hour: Hour, outputs: Ints) -> None:
        self.hour, self.outputs, self.windows = hour, outputs, Windows(hour)
        self.x_lower, self.x_upper = hour.lowest, hour.highest
        share = self.windows.share
        self.state_reach = np.array([(hour.reach[share > 0] / share[share > 0]).max()])
        self.tie_rows = slice(int((~hour.table.on_line).sum()), None)

    def _output(self, control: int, set_point: Value, demand: Value) -> Value:
        """mid(lower bound, set point + participation * demand, upper bound)."""
        share, reach = self.windows.share[control], self.hour.reach[control]
        move = demand * share
        if share * self.state_reach[0] > reach + NEGLIGIBLE:
            move = clip(move, -reach, reach)
        wanted = set_point + move
        return wanted + relu(self.x_lower[control] - wanted) - relu(wanted - self.x_upper[control])

    def _in_step(self, x: Sequence[Value]) -> bool:
        """Whether fixed set points make all units reach their bounds at once."""
        if any(isinstance(value, Expression) for value in x):
            return False
        _, up, down, _ = self.windows.schedule(np.array(x))
        needed = self.windows.share * self.state_reach[0] - NEGLIGIBLE
        return bool(np.all(np.minimum(up, down) >= needed))

    def write(
        self, x: Sequence[Value], y: Sequence[Value], states: Sequence[Value], compact: bool
    ) -> Written:
        hour, units = self.hour, len(self.hour.grid.units)
        uncertain = np.array(y, dtype=object)[self.outputs]
        net_load = np.dot(hour.axis, uncertain) + hour.load
        ranges = hour.reach.tolist(), hour.lowest.tolist(), hour.highest.tolist()
        windows = list(zip(x, *ranges, strict=True))[:units]
        shortfall = net_load - sum(minimum(at + reach, top) for at, reach, _, top in windows)
        surplus = sum(maximum(at - reach, low) for at, reach, low, _ in windows) - net_load
        lines = hour.table[hour.table.on_line]
        if not len(lines):
            return Written([shortfall, surplus], [])
        equations = []
        if compact and self._in_step(x):
            outputs, unmet = list(x), net_load - sum(x[:units])
        else:
            outputs = [self._output(unit, at, states[0]) for unit, at in enumerate(x[:units])]
            unmet = relu(shortfall) - relu(surplus)
            equations.append(sum(outputs) + unmet - net_load)
            outputs += x[units:]
        # The paper drops the lines once the balance fails. Here the unmet part is spread instead.
        spread = [p + unmet * share for p, share in zip(outputs, self.windows.share, strict=True)]
        flows = np.dot(lines.factors, np.array(spread, dtype=object))
        flows += np.dot(lines.flows(hour.flows), uncertain) + lines.flows(hour.known_flows)
        return Written([shortfall, surplus, *(flows - lines.limit)], equations)

    def values(self, x: Floats, y: Floats) -> Floats:
        return self.windows.constraints(x)(y[:, self.outputs])


class GurobiParticipation(Participation):
    """The paper's law, solved as the paper does."""

    def __init__(self, uncertainty: Uncertainty, solver: Solver) -> None:
        super().__init__(uncertainty, solver.max_binaries)
        self.settings = solver.gurobi

    @contextmanager
    def engine(self) -> Iterator[Engine]:
        """Solves hours on one licence, which it takes for the first of them."""
        with GurobiSession() as session:
            yield lambda task: self.solution(task, self.gurobi_index(session, task))

    def lower_level(self, session: GurobiSession, task: Task) -> LowerLevel:
        """The search for the worst point of a set."""
        model, upper = self.uncertainty.model, self.uncertainty.upper
        floor = -np.inf if model.about.set == "ellipsoid" else 0.0
        ceiling = (
            np.where(model.about.uncertain, upper, 0.0) if model.about.set == "cube" else np.inf
        )
        problem = UnitCommitment(task.hour, self.uncertainty.outputs)
        return LowerLevel(
            session, Region(model, task.context, floor, ceiling), problem, self.settings
        )

    def gurobi_index(self, session: GurobiSession, task: Task) -> Index:
        return discretise(self.lower_level(session, task), self.uncertainty.limits)

    def largest_violation(
        self, session: GurobiSession, task: Task, x: Floats, delta: float, gap_mw: float = 5.0
    ) -> Maximum:
        """Gurobi's maximum of g over the set of size `delta`, for set points from anywhere."""
        lower = self.lower_level(session, task)
        return lower.maximum(x, delta, gap_mw, self.uncertainty.limits.max_boxes)
