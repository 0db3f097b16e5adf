"""Small linear and mixed-integer programs, solved by HiGHS."""

from functools import cache
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from condflex.arrays import Floats, Ints

MAX_NODES = 2000
OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_max_nodes": MAX_NODES,
    "mip_rel_gap": 0.2,
    # On programs this small, these cost many times more than they save.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
}


class Solution(NamedTuple):
    values: Floats | None  # None: no solution was found
    impossible: bool  # proven: there is none


@cache
def _highs(mixed: bool) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in (OPTIONS | {"presolve": "on" if mixed else "off"}).items():
        highs.setOptionValue(name, value)
    return highs


class Program:
    """min cost . v, built from blocks of variables and of rows."""

    def __init__(self) -> None:
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.cost: list[float] = []
        self.integer: list[bool] = []
        self.blocks: list[tuple[Ints, Floats, Floats]] = []

    def variables(
        self, lower: ArrayLike, upper: ArrayLike, cost: float = 0.0, integer: bool = False
    ) -> Ints:
        """Their indices, in the shape of `upper`."""
        top = np.asarray(upper, dtype=float)
        first = len(self.cost)
        self.lower += np.full(top.shape, lower).ravel().tolist()
        self.upper += top.ravel().tolist()
        self.cost += [cost] * top.size
        self.integer += [integer] * top.size
        return np.arange(first, first + top.size).reshape(top.shape)

    def free(self, cost: float = 0.0) -> Ints:
        return self.variables(-np.inf, [np.inf], cost)

    def rows(
        self,
        *terms: tuple[ArrayLike, Ints],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> None:
        """lower <= sum of terms <= upper. A term is (factors, variables); the two broadcast to
        (rows, entries), and each row sums its entries. No variable may stand twice in a row."""
        shapes = [np.broadcast(factors, variables).shape for factors, variables in terms]
        count = max((shape[0] for shape in shapes if len(shape) == 2), default=1)
        if any(0 in shape[:-1] for shape in shapes):
            return
        width = sum(shape[-1] for shape in shapes)
        columns, entries = np.empty((count, width), dtype=np.int64), np.empty((count, width))
        at = 0
        for (factors, variables), shape in zip(terms, shapes, strict=True):
            entries[:, at : at + shape[-1]] = factors
            columns[:, at : at + shape[-1]] = variables
            at += shape[-1]
        limits = np.empty((2, count))
        limits[0], limits[1] = lower, upper
        self.blocks.append((columns, entries, limits))

    def solve(self) -> Solution:
        widths = [columns.shape[1] for columns, _, _ in self.blocks for _ in range(len(columns))]
        columns = np.concatenate([block[0].ravel() for block in self.blocks])
        entries = np.concatenate([block[1].ravel() for block in self.blocks])
        limits = np.concatenate([block[2] for block in self.blocks], axis=1)
        highs = _highs(any(self.integer))
        status = highs.passModel(
            len(self.cost),
            len(widths),
            len(entries),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            np.array(self.cost),
            np.array(self.lower),
            np.array(self.upper),
            limits[0],
            limits[1],
            np.cumsum([0, *widths[:-1]], dtype=np.int32),
            columns.astype(np.int32),
            entries,
            np.array(self.integer, dtype=np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise FloatingPointError("HiGHS refused a subproblem.")
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return Solution(None, True)
        if highs.getInfoValue("primal_solution_status")[1] != highspy.kSolutionStatusFeasible:
            return Solution(None, False)
        return Solution(np.array(highs.getSolution().col_value), False)

    def optimum(self) -> Floats:
        """The solution of a program that always has one."""
        values = self.solve().values
        if values is None:
            raise FloatingPointError("HiGHS found no solution to a subproblem that has one.")
        return values
