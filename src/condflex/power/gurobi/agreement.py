"""Let each solver test the other's claims about one hour.

Two right answers can differ: `delta` may use the tolerance, and `delta_upper` may not.
"""

from typing import NamedTuple

import numpy as np

from condflex.power.gurobi.formulation import GurobiParticipation
from condflex.power.participation.windows import Windows
from condflex.power.response import Task
from condflex.solve.adversary import adversary_for
from condflex.solve.gurobi.session import GurobiSession
from condflex.solve.problem import Index

PRECISION = 1.0  # MW, to which the claims are tested
BEYOND = 1.002  # of `delta_upper`: on such a set, all set points must fail


class Agreement(NamedTuple):
    """What `cross_check` found. Values of g are in MW."""

    g_in_native_set: float  # the largest, by Gurobi; NaN without a set
    g_in_gurobi_set: float  # the largest that the native solver finds
    faults: list[str]


def cross_check(
    session: GurobiSession,
    law: GurobiParticipation,
    task: Task,
    native: Index,
    gurobi: Index,
) -> Agreement:
    """Test each solver's bounds for one hour with the other solver, and list what fails."""
    limits, windows, faults = law.uncertainty.limits, Windows(task.hour), []
    allowed = limits.tolerance + PRECISION
    adversary = adversary_for(law.uncertainty.shape(task.context), PRECISION / 10)
    radius = law.uncertainty.radius

    def holds(index: Index, size: float, level: float) -> bool:
        g = windows.constraints(index.x)
        return adversary.prove(g, radius(size), level, level, limits.max_boxes).holds

    in_native = in_gurobi = np.nan
    if native.delta > 0:
        in_native, bound, _ = law.largest_violation(
            session, task, native.x, native.delta, PRECISION
        )
        if bound > allowed:
            faults.append(f"Gurobi puts g in the native set at {in_native:.1f} to {bound:.1f} MW")
    if gurobi.delta > 0:
        if not holds(gurobi, gurobi.delta, allowed):
            faults.append("the native solver cannot prove Gurobi's set")
        g = windows.constraints(gurobi.x)
        in_gurobi = float(adversary.worst(g, radius(gurobi.delta)).values.max())
    for name, index, other in (("native", native, gurobi), ("Gurobi", gurobi, native)):
        if index.status == "limit":
            faults.append(f"the {name} solver ended at its work limit")
        if index.delta_upper < np.inf and holds(
            other, BEYOND * index.delta_upper, -PRECISION / 100
        ):
            faults.append(f"the other's set points refute the {name} delta_upper")
    if "infeasible" in (native.status, gurobi.status):
        least = native.values.max(), gurobi.values.max()
        if native.status != gurobi.status or abs(least[0] - least[1]) > PRECISION:
            faults.append("the least g at the centre is {:.1f} or {:.1f} MW".format(*least))
    return Agreement(in_native, in_gurobi, faults)
