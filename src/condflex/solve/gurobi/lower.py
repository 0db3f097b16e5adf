"""The lower level: for fixed x, search the set for a point that violates a constraint.

    maximise    depth
    subject to  depth <= g - level                       (the point violates)
                depth <= alpha * (size - own size)       (points near the centre are preferred)
                g <= row_j(x, y) for at least one j      (a binary for each row)
                y = f(latent),  own size >= the latent's size,  depth >= 0

If this has no solution, g stays below the level on the whole set.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.config.gurobi import Gurobi
from condflex.sets.expression import Expression, Recorder
from condflex.solve.gurobi.problem import GurobiProblem
from condflex.solve.gurobi.program import GurobiProgram, Term
from condflex.solve.gurobi.region import Region
from condflex.solve.gurobi.session import GurobiSession
from condflex.solve.gurobi.translate import translate

# A violating point need not be the worst. Once one is known, the search gets this many more
# nodes to better it, and stops sooner if none can be twice as good.
POLISH_NODES, POLISH_GAP = 50, 1.0
NO_LIMIT = 2e9  # Gurobi's own default for the number of solutions


class Finding(NamedTuple):
    """How a search for a violation ended."""

    latent: Floats | None  # a violating point
    holds: bool  # proven: there is none
    nodes: int


class Maximum(NamedTuple):
    """The largest g on a set, between a value found and a bound."""

    value: float  # g at `point`
    bound: float  # g is nowhere in the set larger
    point: Floats


def _any_row(program: GurobiProgram, rows: list[Term], floor: float) -> Expression:
    """The disjunction: a variable from `floor` up that at least one of the rows reaches."""
    floor = max(floor, *(row.lower for row in rows))
    rows = [row for row in rows if row.upper >= floor]
    ceiling = max((row.upper for row in rows), default=floor)
    g, choices = program.variable(floor, ceiling), [program.binary() for _ in rows]
    program.equal(sum(choices, 0.0), 1.0)
    for row, chosen in zip(rows, choices, strict=True):
        if math.isfinite(room := ceiling - row.lower):
            program.at_most(g, row.value + (1 - chosen) * room)
        else:
            program.at_most(g, row.value, switch=chosen)
    return g


@dataclass(frozen=True)
class LowerLevel:
    """The module's program, for one context and one problem."""

    session: GurobiSession
    region: Region
    problem: GurobiProblem
    settings: Gurobi

    @property
    def numeric_focus(self) -> int:
        given = self.settings.numeric_focus
        return (2 if self.region.ball else 3) if given is None else given

    @property
    def _parameters(self) -> dict[str, int]:
        """On a flow, cutting planes cost more time than they save."""
        return {"NumericFocus": self.numeric_focus, "Cuts": 0}

    def build(
        self, x: Floats, size: float, floor: float
    ) -> tuple[GurobiProgram, Expression, Expression]:
        """The program over the set, its g, and the point's own size. The latent comes first."""
        region, compact = self.region, self.settings.form == "compact"
        k, program = region.model.dimensions, GurobiProgram()
        reach = np.append(np.full(k, region.radius(size)), self.problem.state_reach)
        inputs = [program.variable(-end, end) for end in reach]
        recorder = Recorder(len(inputs))
        y = region.write(recorder.inputs[:k], compact)
        rows, equations = self.problem.write(x.tolist(), y, recorder.inputs[k:], compact)
        terms = translate(program, recorder.finish(rows + equations).tape, inputs, compact)
        for term in terms[len(rows) :]:
            program.equal(term.value, 0.0)
        own_size = program.variable(0.0, size)
        if region.ball:
            program.relate("ball", own_size, *inputs[:k])
        else:
            for signed in (*inputs[:k], *(-each for each in inputs[:k])):
                program.at_most(signed, own_size)
        return program, _any_row(program, terms[: len(rows)], floor), own_size

    def deepest(self, x: Floats, size: float, level: float) -> tuple[GurobiProgram, Expression]:
        """The paper's objective, min(g - level, alpha * (size - own size)), where it is at least 0.

        So alpha only ranks the violating points, and no shell of the set goes unchecked.
        """
        program, g, own_size = self.build(x, size, level)
        alpha = self.settings.alpha if self.region.ball else self.settings.alpha_cube
        depth = program.variable(0.0, alpha * size)
        program.at_most(depth, g - level)
        program.at_most(depth, (size - own_size) * alpha)
        return program, depth

    def violation(self, x: Floats, size: float, level: float, nodes: int) -> Finding:
        """A point of the set at which g reaches `level`."""
        with self.session.maximising(*self.deepest(x, size, level)) as search:
            found = search.run(nodes, SolutionLimit=1, **self._parameters)
            if found.solution is None:
                return Finding(None, found.bound < 0, found.nodes)
            found = search.run(
                found.nodes + POLISH_NODES, SolutionLimit=NO_LIMIT, MIPGap=POLISH_GAP
            )
        assert found.solution is not None
        return Finding(found.solution[: self.region.model.dimensions], False, found.nodes)

    def maximum(self, x: Floats, size: float, gap: float, nodes: int) -> Maximum:
        """The largest g in the set, to within `gap` unless the nodes run out."""
        latent = np.zeros((1, self.region.model.dimensions))
        at_centre = float(self.problem.values(x, self.region.at(latent)).max())
        program, g, _ = self.build(x, size, at_centre - gap)
        with self.session.maximising(program, g) as search:
            found = search.run(nodes, MIPGap=0, MIPGapAbs=gap, **self._parameters)
        if found.bound < at_centre - gap:
            raise FloatingPointError("Gurobi found the set empty, though it holds its centre.")
        if found.solution is not None:
            latent = found.solution[None, : latent.shape[1]]
        point = self.region.at(latent)
        return Maximum(float(self.problem.values(x, point).max()), found.bound, point[0])
