"""The paper's unit commitment for Gurobi, written from its equations."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from condflex.arrays import Floats
from condflex.power.grid import FIRST_LINE, Grid, Injection
from condflex.sets.expression import Expression, Value, clip, maximum, minimum, relu
from condflex.solve.gurobi.index import discretise
from condflex.solve.gurobi.lower import LowerLevel, Maximum
from condflex.solve.gurobi.problem import Written
from condflex.solve.gurobi.region import Region
from condflex.solve.gurobi.session import Session
from condflex.solve.problem import Index

if TYPE_CHECKING:
    from condflex.power.scheduler import Engine, Scheduler

NEGLIGIBLE = 1e-7  # MW


class UnitCommitment:
    """One hour. Its one state is the demand that generators follow by their participation."""

    def __init__(self, grid: Grid, injection: Injection) -> None:
        self.grid, self.injection = grid, injection
        self.x_lower, self.x_upper = np.zeros_like(grid.rating), grid.rating
        runs = grid.participation > 0
        self.state_reach = np.array([(grid.reach[runs] / grid.participation[runs]).max()])
        self.tie_rows = slice(FIRST_LINE, None)

    def _output(self, bus: int, set_point: Value, demand: Value) -> Value:
        """mid(lower bound, set point + participation * demand, upper bound)."""
        grid = self.grid
        move, reach = demand * grid.participation[bus], grid.reach[bus]
        if grid.participation[bus] * self.state_reach[0] > reach + NEGLIGIBLE:
            move = clip(move, -reach, reach)
        wanted = set_point + move
        return wanted + relu(-wanted) - relu(wanted - grid.rating[bus])

    def _in_step(self, x: Sequence[Value]) -> bool:
        """Whether fixed set points make all generators reach their bounds at once."""
        if any(isinstance(value, Expression) for value in x):
            return False
        grid, points = self.grid, np.array(x)
        room = np.minimum(grid.reach, np.minimum(points, grid.rating - points))
        return bool(np.all(room >= grid.participation * self.state_reach[0] - NEGLIGIBLE))

    def write(
        self, x: Sequence[Value], y: Sequence[Value], states: Sequence[Value], compact: bool
    ) -> Written:
        grid = self.grid
        injected = np.dot(self.injection.matrix, np.array(y, dtype=object)) + self.injection.offset
        net_load = -injected.sum()
        windows = list(zip(x, grid.reach.tolist(), grid.rating.tolist(), strict=True))
        shortfall = net_load - sum(minimum(at + reach, top) for at, reach, top in windows)
        surplus = sum(maximum(at - reach, 0.0) for at, reach, _ in windows) - net_load
        if not grid.lines:
            return Written([shortfall, surplus], [])
        equations = []
        if compact and self._in_step(x):
            outputs, unmet = list(x), net_load - sum(x)
        else:
            outputs = [self._output(bus, at, states[0]) for bus, at in enumerate(x)]
            unmet = relu(shortfall) - relu(surplus)
            equations.append(sum(outputs) + unmet - net_load)
        # The paper drops the lines once the balance fails. Here the unmet part is spread instead.
        spread = [p + unmet * share for p, share in zip(outputs, grid.participation, strict=True)]
        flows = np.dot(grid.ptdf, injected + np.array(spread, dtype=object))
        overloads = [*(flows - grid.capacity), *(-flows - grid.capacity)]
        return Written([shortfall, surplus, *overloads], equations)

    def values(self, x: Floats, y: Floats) -> Floats:
        return self.grid.constraints(x, self.injection)(y)


def lower_level(
    session: Session, scheduler: "Scheduler", context: Floats, injection: Injection
) -> LowerLevel:
    model, kind = scheduler.model, scheduler.model.about.set
    floor = -np.inf if kind == "ellipsoid" else 0.0
    ceiling = np.where(model.about.uncertain, scheduler.upper, 0.0) if kind == "cube" else np.inf
    region, problem = (
        Region(model, context, floor, ceiling),
        UnitCommitment(scheduler.grid, injection),
    )
    return LowerLevel(session, region, problem, scheduler.solver.gurobi)


def solve_hour(
    session: Session, scheduler: "Scheduler", context: Floats, injection: Injection
) -> Index:
    return discretise(lower_level(session, scheduler, context, injection), scheduler.limits)


@contextmanager
def engine(scheduler: "Scheduler") -> Iterator["Engine"]:
    """Solves hours on one licence, which it takes for the first of them."""
    with Session() as session:
        yield partial(solve_hour, session, scheduler)


def largest_violation(
    session: Session,
    scheduler: "Scheduler",
    context: Floats,
    injection: Injection,
    x: Floats,
    delta: float,
    gap_mw: float = 5.0,
) -> Maximum:
    """Gurobi's maximum of g over the set of size `delta`, for set points from anywhere."""
    lower = lower_level(session, scheduler, context, injection)
    return lower.maximum(x, delta, gap_mw, scheduler.limits.max_boxes)
