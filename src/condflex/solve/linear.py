"""Small linear and mixed-integer programs, solved by HiGHS.

`new_highs` and `run_highs` are the only way in which condflex calls HiGHS. `Program` builds a
one-off program on top of them.
"""

from functools import cache
from typing import Literal, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from condflex.arrays import Floats, Ints

MAX_NODES = 2000  # of one mixed-integer search; beyond them it ends undecided
OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "threads": 1,  # jobs run side by side, one to a core
    "mip_max_nodes": MAX_NODES,
    "mip_rel_gap": 0.2,  # callers ask whether a solution exists, not for the best one
    # On programs this small, these cost many times more than they save.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
}

Outcome = Literal["optimal", "infeasible", "unbounded", "undecided"]
_Model = highspy.HighsModelStatus
_OUTCOMES: dict[highspy.HighsModelStatus, Outcome] = {
    _Model.kOptimal: "optimal",
    _Model.kModelEmpty: "optimal",
    _Model.kInfeasible: "infeasible",
    _Model.kUnbounded: "unbounded",
    # A work limit, or numerical trouble. Neither says anything about the program.
    _Model.kUnboundedOrInfeasible: "undecided",
    _Model.kSolutionLimit: "undecided",
    _Model.kIterationLimit: "undecided",
    _Model.kTimeLimit: "undecided",
    _Model.kSolveError: "undecided",
    _Model.kUnknown: "undecided",
}


class HighsError(FloatingPointError):
    """HiGHS refused a call, or could not solve a program that has a solution."""


def checked(status: highspy.HighsStatus, action: str) -> None:
    """Raise `HighsError` if the HiGHS call that returned `status` failed to do `action`."""
    if status == highspy.HighsStatus.kError:
        raise HighsError(f"HiGHS could not {action}.")


def new_highs(**options: bool | float | str) -> highspy.Highs:
    """A silent HiGHS instance on one thread. Solve it with `run_highs` only.

    Parameters
    ----------
    **options
        HiGHS options, which override `OPTIONS`. Presolve is off unless asked for, which suits
        small programs and those that start from their last basis.

    Examples
    --------
    >>> highs = new_highs()
    >>> checked(highs.addVar(0.0, 1.0), "add a variable")
    >>> run_highs(highs)
    'optimal'
    """
    highs = highspy.Highs()
    for name, value in (OPTIONS | {"presolve": "off"} | options).items():
        checked(highs.setOptionValue(name, value), f"set its option {name} to {value}")
    return highs


def run_highs(highs: highspy.Highs) -> Outcome:
    """Solve the instance's program, from its last basis if it has one, and say how that ended.

    HiGHS keeps one pool of workers for each calling thread. The first solve fixes its size, and a
    later solve that asks for another size fails. So the pool is dropped before our solve, in case
    PyPSA or the user made one, and after it, so that they can. That takes a few microseconds.

    Raises
    ------
    HighsError
        If HiGHS did not get as far as solving.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        status = highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    found = highs.getModelStatus()
    if found not in _OUTCOMES:
        raise HighsError(f"HiGHS ended with the status '{highs.modelStatusToString(found)}'.")
    return "undecided" if status == highspy.HighsStatus.kError else _OUTCOMES[found]


class ProgramResult(NamedTuple):
    """What `Program.solve` found."""

    values: Floats | None  # None: no solution was found
    impossible: bool  # proven: there is none


class Sides(NamedTuple):
    """The bounds of some rows. Write into them to solve the same program with other numbers."""

    lower: Floats
    upper: Floats


class _Matrix(NamedTuple):
    """All rows, in the compressed form that HiGHS reads."""

    starts: NDArray[np.int32]
    columns: NDArray[np.int32]
    entries: Floats


@cache
def _shared_highs(mixed_integer: bool) -> highspy.Highs:
    """Making an instance takes longer than solving a small program, so two are reused."""
    return new_highs(presolve="on" if mixed_integer else "off")


class Program:
    """Minimise cost . v subject to rows lower <= A v <= upper, built block by block.

    Examples
    --------
    Minimise a + b subject to a + 2 b >= 2, with both between 0 and 5:

    >>> program = Program()
    >>> v = program.variables(0.0, [5.0, 5.0], cost=1.0)
    >>> sides = program.rows(([1.0, 2.0], v), lower=2.0)
    >>> program.optimum()[v].tolist()
    [0.0, 1.0]
    >>> sides.lower[:] = 4.0
    >>> program.optimum()[v].tolist()
    [0.0, 2.0]
    """

    def __init__(self) -> None:
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.cost: list[float] = []
        self.integer: list[bool] = []
        self.blocks: list[tuple[Ints, Floats]] = []  # the columns and entries of some rows
        self.sides: list[Sides] = []
        self._matrix: _Matrix | None = None

    def variables(
        self, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike = 0.0, integer: bool = False
    ) -> Ints:
        """Add a variable for each entry of `upper`. Returns their indices, in its shape."""
        top = np.asarray(upper, dtype=float)
        first = len(self.cost)
        self.lower += np.full(top.shape, lower).ravel().tolist()
        self.upper += top.ravel().tolist()
        self.cost += np.full(top.shape, cost).ravel().tolist()
        self.integer += [integer] * top.size
        return np.arange(first, first + top.size).reshape(top.shape)

    def free(self, cost: float = 0.0) -> Ints:
        """Add one variable without bounds."""
        return self.variables(-np.inf, [np.inf], cost)

    def rows(
        self,
        *terms: tuple[ArrayLike, Ints],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> Sides:
        """Add rows lower <= sum of terms <= upper, and return their sides.

        A term is (factors, variables); the two broadcast to (rows, entries), and each row sums its
        entries. No variable may stand twice in a row.
        """
        shapes = [np.broadcast(factors, variables).shape for factors, variables in terms]
        count = max((shape[0] for shape in shapes if len(shape) == 2), default=1)
        if any(0 in shape[:-1] for shape in shapes):
            return Sides(np.zeros(0), np.zeros(0))
        width = sum(shape[-1] for shape in shapes)
        columns, entries = np.empty((count, width), dtype=np.int64), np.empty((count, width))
        at = 0
        for (factors, variables), shape in zip(terms, shapes, strict=True):
            entries[:, at : at + shape[-1]] = factors
            columns[:, at : at + shape[-1]] = variables
            at += shape[-1]
        self.blocks.append((columns, entries))
        self.sides.append(Sides(np.full(count, lower, float), np.full(count, upper, float)))
        self._matrix = None
        return self.sides[-1]

    def _by_rows(self) -> _Matrix:
        widths = [columns.shape[1] for columns, _ in self.blocks for _ in range(len(columns))]
        columns = np.concatenate([columns.ravel() for columns, _ in self.blocks])
        entries = np.concatenate([entries.ravel() for _, entries in self.blocks])
        starts = np.cumsum([0, *widths[:-1]], dtype=np.int32)
        return _Matrix(starts, columns.astype(np.int32), entries)

    def solve(self) -> ProgramResult:
        """The best solution found; with integers, within `mip_rel_gap` of the optimum."""
        matrix = self._matrix = self._matrix or self._by_rows()
        highs = _shared_highs(any(self.integer))
        status = highs.passModel(
            len(self.cost),
            len(matrix.starts),
            len(matrix.entries),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            np.array(self.cost),
            np.array(self.lower),
            np.array(self.upper),
            np.concatenate([sides.lower for sides in self.sides]),
            np.concatenate([sides.upper for sides in self.sides]),
            matrix.starts,
            matrix.columns,
            matrix.entries,
            np.array(self.integer, dtype=np.int32),
        )
        checked(status, "read a subproblem")
        outcome = run_highs(highs)
        if outcome in ("infeasible", "unbounded"):
            return ProgramResult(None, outcome == "infeasible")
        status, primal = highs.getInfoValue("primal_solution_status")
        if status != highspy.HighsStatus.kOk or primal != highspy.kSolutionStatusFeasible:
            return ProgramResult(None, False)
        return ProgramResult(np.array(highs.getSolution().col_value), False)

    def optimum(self) -> Floats:
        """The solution of a program that always has one."""
        values = self.solve().values
        if values is None:
            raise HighsError("HiGHS found no solution to a subproblem that has one.")
        return values
