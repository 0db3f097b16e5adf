"""The upper level: the x with the lowest g on finitely many points y_k.

minimise    worst
subject to  g_j(x, y_k, states_k) <= worst     (every row at every point)
            the equations that fix states_k
            x within its bounds
"""

import math
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.sets.expression import Recorder, Value
from condflex.solve.gurobi.problem import GurobiProblem
from condflex.solve.gurobi.program import GurobiProgram
from condflex.solve.gurobi.session import GurobiSession
from condflex.solve.gurobi.translate import translate

NODES = 100_000  # for one program
GAPS_PER_PRECISION = 10  # a program is solved this much finer than the precision asked for


class Choice(NamedTuple):
    """The best design variables for some points."""

    x: Floats
    value: float  # its largest g on the points
    bound: float  # no x has a lower one


class UpperLevel:
    """Points enter the program only as they turn out to matter, which keeps it small."""

    def __init__(
        self, session: GurobiSession, problem: GurobiProblem, focus: int, precision: float
    ) -> None:
        self.session, self.problem, self.precision = session, problem, precision
        self.parameters = {
            "NumericFocus": focus,
            "MIPGap": 0.0,
            "MIPGapAbs": precision / GAPS_PER_PRECISION,
            "IntFeasTol": 1e-9,  # times a rating, the default would be a sizeable error
        }
        self.binding: set[bytes] = set()

    def _build(self, points: Floats) -> tuple[GurobiProgram, list[list[Value]]]:
        problem, program = self.problem, GurobiProgram()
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

    def _lowest_on_all(
        self, points: Floats, chosen: set[int], ceiling: float | None = None
    ) -> Choice | None:
        """Solve on the `chosen` points and add the worst other one, until none is worse."""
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
        """The x whose largest g on these points is lowest."""
        if not len(self.problem.x_lower):
            value = float(self.problem.values(np.zeros(0), points).max())
            return Choice(np.zeros(0), value, value)
        chosen, self.binding = self._start(points), set()
        choice = self._lowest_on_all(points, chosen)
        if choice is None or not math.isfinite(choice.value):
            raise FloatingPointError("Gurobi found no design at all for the upper-level problem.")
        return choice

    def break_tie(self, points: Floats, choice: Choice) -> Floats:
        """Among x as good as the choice, the one that keeps the problem's `tie_rows` lowest."""
        if not self.problem.values(choice.x, points[:1])[:, self.problem.tie_rows].size:
            return choice.x
        tied = self._lowest_on_all(
            points, self._start(points), choice.value + self.precision / GAPS_PER_PRECISION
        )
        return choice.x if tied is None else tied.x
