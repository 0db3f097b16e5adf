"""The upper level: the x with the lowest g on finitely many points."""

import math
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.sets.expression import Recorder, Value
from condflex.solve.gurobi.problem import Problem
from condflex.solve.gurobi.program import Program
from condflex.solve.gurobi.session import Session
from condflex.solve.gurobi.translate import translate

NODES = 100_000  # for one program


class Choice(NamedTuple):
    x: Floats
    value: float  # its largest g on the points
    bound: float  # no x has a lower one


class UpperLevel:
    """Points enter the program only as they turn out to matter, which keeps it small."""

    def __init__(self, session: Session, problem: Problem, focus: int, precision: float) -> None:
        self.session, self.problem, self.precision = session, problem, precision
        self.parameters = {
            "NumericFocus": focus,
            "MIPGap": 0.0,
            "MIPGapAbs": precision / 10,
            "IntFeasTol": 1e-9,  # times a rating, the default would be a sizeable error
        }
        self.binding: set[bytes] = set()

    def _build(self, points: Floats) -> tuple[Program, list[list[Value]]]:
        problem, program = self.problem, Program()
        reach = np.tile(problem.state_reach, len(points))
        lower, upper = np.append(problem.x_lower, -reach), np.append(problem.x_upper, reach)
        inputs = [program.variable(*ends) for ends in zip(lower, upper, strict=True)]
        recorder, n, m = Recorder(len(inputs)), len(problem.x_lower), len(problem.state_reach)
        x, states = recorder.inputs[:n], recorder.inputs[n:]
        copies = [
            problem.write(x, point.tolist(), states[i * m : (i + 1) * m], True)
            for i, point in enumerate(points)
        ]
        tape = recorder.finish(v for copy in copies for v in copy.rows + copy.equations).tape
        terms = iter(translate(program, tape, inputs, compact=True))
        rows = []
        for copy in copies:
            rows.append([next(terms).value for _ in copy.rows])
            for _ in copy.equations:
                program.equal(next(terms).value, 0.0)
        return program, rows

    def _lowest(self, points: Floats, ceiling: float | None) -> tuple[Floats | None, float]:
        """Minimise g or, while g stays under a `ceiling`, the rows that break ties."""
        program, copies = self._build(points)
        worst = program.variable()
        for rows in copies:
            for row in rows if ceiling is None else rows[self.problem.tie_rows]:
                program.at_most(row, worst)
            for row in rows if ceiling is not None else ():
                program.at_most(row, ceiling or 0.0)
        with self.session.maximising(program, -worst) as search:
            solution, bound, _ = search.run(NODES, **self.parameters)
        lower, upper = self.problem.x_lower, self.problem.x_upper
        return None if solution is None else np.clip(solution[: len(lower)], lower, upper), -bound

    def _settled(
        self, points: Floats, chosen: set[int], ceiling: float | None = None
    ) -> Choice | None:
        """`_lowest` on all points, by adding to the `chosen` until the rest hold no surprise."""
        while True:
            x, bound = self._lowest(points[sorted(chosen)], ceiling)
            if x is None:
                return None
            values = self.problem.values(x, points)
            worst, before = values.max(axis=1), len(chosen)
            if ceiling is None:
                excess = worst - worst[list(chosen)].max()
            else:
                ties = values[:, self.problem.tie_rows].max(axis=1)
                excess = np.maximum(worst - ceiling, ties - ties[list(chosen)].max())
            if excess.max() > self.precision:
                chosen.add(int(excess.argmax()))
            if len(chosen) == before:
                near = values.max(axis=0) >= min(worst.max(), bound) - self.precision
                self.binding |= {points[i].tobytes() for i in values.argmax(axis=0)[near]}
                return Choice(x, float(worst.max()), bound)

    def _start(self, points: Floats) -> set[int]:
        known = {i for i, point in enumerate(points) if point.tobytes() in self.binding}
        return known | {len(points) - 1}

    def choose(self, points: Floats) -> Choice:
        if not len(self.problem.x_lower):
            value = float(self.problem.values(np.zeros(0), points).max())
            return Choice(np.zeros(0), value, value)
        chosen, self.binding = self._start(points), set()
        choice = self._settled(points, chosen)
        if choice is None or not math.isfinite(choice.value):
            raise FloatingPointError("Gurobi found no design at all for the upper-level problem.")
        return choice

    def break_tie(self, points: Floats, choice: Choice) -> Floats:
        if not self.problem.values(choice.x, points[:1])[:, self.problem.tie_rows].size:
            return choice.x
        tied = self._settled(points, self._start(points), choice.value + self.precision / 10)
        return choice.x if tied is None else tied.x
