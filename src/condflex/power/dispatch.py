"""Set points for a realisation that is known: perfect foresight."""

import numpy as np

from condflex.arrays import Floats
from condflex.power.grid import Grid, Injection
from condflex.solve.linear import Program
from condflex.solve.problem import FEASIBLE, Design


def values_at(grid: Grid, x: Floats, injected: Floats) -> Floats:
    """Every constraint's value when renewables less load come to `injected`."""
    return grid.constraints(x, Injection(np.zeros((len(x), 0)), injected))(np.zeros((1, 0)))[0]


def _least_violation(grid: Grid, injected: Floats, side: int) -> Floats | None:
    """The best set points that meet the net load (side 0), fall short of it (1) or exceed it (-1).

    Short of it, all generators sit at their upper bounds, so these are the unknowns.
    """
    program, load = Program(), -injected.sum()
    lowest = grid.reach if side > 0 else 0.0
    output = program.variables(lowest, grid.rating - grid.reach if side < 0 else grid.rating)
    unmet = program.variables(0.0, [np.inf if side else 0.0])
    worst, overload = program.free(1.0), program.variables(-grid.rating.sum(), [np.inf], 1e-4)
    program.rows((1.0, output), (side, unmet), lower=load, upper=load)
    program.rows((1.0, unmet), (-1.0, worst), upper=0.0)
    program.rows((1.0, overload), (-1.0, worst), upper=0.0)
    program.rows(
        (grid.directed, output),
        (side * (grid.directed @ grid.participation)[:, None], unmet),
        (-1.0, overload),
        upper=grid.limit - grid.directed @ injected,
    )
    values, impossible = program.solve()
    if values is None and not impossible:
        raise FloatingPointError("HiGHS could not decide whether a realisation can be served.")
    return None if values is None else np.clip(values[output] - side * grid.reach, 0, grid.rating)


def serve(grid: Grid, injected: Floats, least: bool = True) -> Design:
    """Set points with g <= 0, or else those that violate least (any, unless `least`)."""

    def judged(x: Floats) -> Design:
        return Design(x, float(values_at(grid, x, injected).max()), best=least)

    design = judged(grid.rating * np.clip(-injected.sum() / grid.rating.sum(), 0, 1))
    for side in (0, 1, -1) if least else (0,):
        if design.value <= FEASIBLE:
            break
        if (x := _least_violation(grid, injected, side)) is not None:
            design = min(judged(x), design, key=lambda found: round(found.value, 7))
    return design
