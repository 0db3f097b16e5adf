"""One linear program from arrays, with the multipliers that `linear.Program` does not give."""

from functools import cache
from typing import NamedTuple

import highspy
import numpy as np

from condflex.arrays import Floats, Ints
from condflex.solve.linear import HighsError, checked, new_highs, run_highs

SMALLEST_ENTRY = 1e-12  # HiGHS drops smaller ones; it allows no less
MAX_PIVOTS = 50_000


class Rows(NamedTuple):
    """lower <= A v <= upper, with the entries of A in the order of their rows."""

    row: Ints
    column: Ints
    entry: Floats
    lower: Floats
    upper: Floats


class LpResult(NamedTuple):
    """Neither field is set if HiGHS could not decide."""

    values: Floats | None = None
    # By row, positive where its lower side binds. Without values: those that show infeasibility.
    multipliers: Floats | None = None


@cache
def _highs() -> highspy.Highs:
    return new_highs(small_matrix_value=SMALLEST_ENTRY, simplex_iteration_limit=MAX_PIVOTS)


def solve_lp(cost: Floats, lower: Floats, upper: Floats, rows: Rows) -> LpResult:
    """Minimise cost . v within the bounds and the rows. Callers check what they conclude."""
    highs, count = _highs(), len(rows.lower)
    if not np.isfinite(rows.entry).all() or np.isnan(np.append(rows.lower, rows.upper)).any():
        return LpResult()
    try:
        status = highs.passModel(
            len(cost),
            count,
            len(rows.entry),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            cost,
            lower,
            upper,
            rows.lower,
            rows.upper,
            np.searchsorted(rows.row, np.arange(count)).astype(np.int32),
            rows.column.astype(np.int32),
            rows.entry,
            np.zeros(len(cost), dtype=np.int32),
        )
        checked(status, "read a subproblem")
        outcome = run_highs(highs)
        if outcome == "infeasible":
            status, has_ray, ray = highs.getDualRay()  # type: ignore[attr-defined]
            checked(status, "say why a subproblem is infeasible")
            return LpResult(None, np.array(ray) if has_ray else None)
    except HighsError:  # numbers beyond its range, which a smaller box or other units may mend
        return LpResult()
    if outcome != "optimal":
        return LpResult()
    solution = highs.getSolution()
    return LpResult(np.array(solution.col_value), np.array(solution.row_dual))
