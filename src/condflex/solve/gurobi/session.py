"""One Gurobi environment, and the only calls to gurobipy."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any, NamedTuple, Self

import numpy as np

from condflex.arrays import Floats
from condflex.errors import CondflexError
from condflex.sets.expression import Expression, Value
from condflex.solve.gurobi.program import GurobiProgram

logger = logging.getLogger(__name__)

OLDEST = 12  # the first gurobipy with nonlinear expressions
WAITS = (2.0, 4.0, 8.0, 16.0, 32.0)  # seconds between attempts to get a licence
# Gurobi's error codes. A busy or unreachable licence server gives one of the first group.
NO_LICENCE, NETWORK, JOB_REJECTED, CLOUD, WORKER = 10009, 10022, 10023, 10028, 10030
TOO_LARGE, NUMERIC = 10010, 10014
WAY_OUT = "The default solver (solver.name: native) needs no licence."


class Maximisation(NamedTuple):
    """How far Gurobi got with a program."""

    solution: Floats | None  # by column
    bound: float  # no solution is better; -inf if there is none
    nodes: int


def _gurobipy() -> ModuleType:
    try:
        import gurobipy
    except ImportError as error:
        raise CondflexError(
            f"The Gurobi solver needs gurobipy ({error}): pip install gurobipy. {WAY_OUT}"
        ) from None
    if (found := gurobipy.gurobi.version()[0]) < OLDEST:
        raise CondflexError(f"The Gurobi solver needs gurobipy {OLDEST} or later, not {found}.")
    return gurobipy


def _start(gp: ModuleType) -> Any:
    waits = list(WAITS)
    while True:
        env = None
        try:
            env = gp.Env(empty=True)
            env.setParam("OutputFlag", 0)
            env.setParam("Threads", 1)
            return env.start()
        except gp.GurobiError as error:
            if env is not None:
                env.dispose()
            passing = error.errno in (NO_LICENCE, NETWORK, JOB_REJECTED, CLOUD, WORKER)
            if not (passing and waits) or "expired" in str(error).lower():
                raise CondflexError(f"Gurobi gave no licence: {error}. {WAY_OUT}") from None
            logger.warning("Gurobi gave no licence (%s); next try in %.0f s.", error, waits[0])
            time.sleep(waits.pop(0))


def _function(functions: ModuleType, kind: str, u: Any) -> Any:
    if kind == "softplus":
        return functions.log(1 + functions.exp(u))
    return 2 * functions.logistic(2 * u) - 1 if kind == "tanh" else getattr(functions, kind)(u)


def _load(gp: ModuleType, model: Any, program: GurobiProgram, objective: Value) -> None:
    columns = [
        model.addVar(lower, upper, vtype="B" if binary else "C")
        for lower, upper, binary in program.variables
    ]

    def linear(value: Value) -> Any:
        if not isinstance(value, Expression):
            return gp.LinExpr(float(value))
        terms = gp.LinExpr(list(value.terms.values()), [columns[key] for key in value.terms])
        return terms + value.constant

    for value, equal, switch in program.rows:
        if switch is None:
            model.addLConstr(linear(value), "=" if equal else "<", 0.0)
        else:
            model.addGenConstrIndicator(columns[switch], True, linear(value), "<", 0.0)
    for kind, target, sources, exponent in program.relations:
        result, arguments = columns[target], [columns[source] for source in sources]
        if kind == "product":
            model.addQConstr(arguments[0] * arguments[1] == result)
        elif kind == "ball":
            model.addQConstr(gp.quicksum(each * each for each in arguments) <= result)
        elif kind == "relu":
            model.addGenConstrMax(result, arguments, constant=0.0)
        elif kind == "power":
            model.addConstr(result == arguments[0] ** exponent)
        else:
            model.addConstr(result == _function(gp.nlfunc, kind, arguments[0]))
    model.setObjective(linear(objective), gp.GRB.MAXIMIZE)


class LoadedProgram:
    """A loaded program. Each `run` goes on where the last one stopped."""

    def __init__(self, gp: ModuleType, model: Any) -> None:
        self.codes, self.model = gp.GRB, model

    def run(self, nodes: int, **parameters: float) -> Maximisation:
        """Both the limit `nodes` and the outcome count the nodes of earlier calls too."""
        model, codes = self.model, self.codes
        for name, value in {"NodeLimit": max(nodes, 0), **parameters}.items():
            model.setParam(name, value)
        model.optimize()
        status, spent = model.Status, int(model.NodeCount)
        if status == codes.INFEASIBLE:
            return Maximisation(None, -math.inf, spent)
        if status == codes.INTERRUPTED:
            raise KeyboardInterrupt
        if status not in (codes.OPTIMAL, codes.NODE_LIMIT, codes.SOLUTION_LIMIT):
            raise FloatingPointError(f"Gurobi ended with status {status}.")
        solution = np.array(model.getAttr("X", model.getVars())) if model.SolCount else None
        fallback = model.ObjVal if status == codes.OPTIMAL else math.inf  # an LP may have no bound
        return Maximisation(solution, getattr(model, "ObjBound", fallback), spent)


class GurobiSession:
    """Takes a licence when it is first needed, and gives it back on leaving the `with` block."""

    def __init__(self) -> None:
        self._env: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._env is not None:
            self._env.dispose()
            self._env = None

    @contextmanager
    def maximising(self, program: GurobiProgram, objective: Value) -> Iterator[LoadedProgram]:
        gp = _gurobipy()
        if self._env is None:
            self._env = _start(gp)
        try:
            with gp.Model(env=self._env) as model:
                _load(gp, model, program, objective)
                yield LoadedProgram(gp, model)
        except gp.GurobiError as error:
            if error.errno == NUMERIC:
                raise FloatingPointError(f"Gurobi: {error}") from error
            if error.errno != TOO_LARGE:
                raise CondflexError(f"Gurobi stopped: {error}. {WAY_OUT}") from error
            raise CondflexError(
                f"A subproblem of {len(program.variables)} variables and "
                f"{len(program.rows) + len(program.relations)} constraints is too large for this "
                "Gurobi licence. The one that comes with gurobipy takes 200 variables, or 2,000 "
                "variables and constraints if all are linear. Use a full licence, a smaller "
                f"model or solver.gurobi.form: compact. {WAY_OUT}"
            ) from None

    def admits(self, program: GurobiProgram) -> None:
        """Raise what solving the program would, if the licence is missing or too small."""
        with self.maximising(program, 0.0) as search:
            search.model.setParam("WorkLimit", 0.0)
            search.model.optimize()
