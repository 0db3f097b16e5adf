"""Set points for a realisation that is known: perfect foresight."""

import numpy as np

from condflex.arrays import Floats
from condflex.power.participation.windows import Windows
from condflex.solve.linear import Program
from condflex.solve.problem import FEASIBLE, Design

MET, SHORT, OVER = 0, 1, -1  # the units meet the net load, fall short of it, or exceed it
LINE_MARGIN = 1e-4  # weight of the lines' margin, small enough to act only among equals
SAME_VALUE_DIGITS = 7


def _least_violation(windows: Windows, y: Floats, side: int) -> Floats | None:
    """The best set points on one side of the balance, or None if there are none. The LP is

        minimise  worst + LINE_MARGIN * overload
        balance:  sum(output) + side * unmet = net load
        lines:    flow(output + side * share * unmet) - limit <= overload
        worst:    unmet <= worst, and overload <= worst

    Short of the net load every unit sits at the top of its window, a reach above its set point;
    over it, at the bottom. So the outputs are the unknowns, and the set points follow.
    """
    hour, reach, lowest, highest = windows.hour, windows.reach, windows.lowest, windows.highest
    lines, load, program = hour.table[hour.table.on_line], hour.net_load(y), Program()
    output = program.variables(lowest + reach * (side == SHORT), highest - reach * (side == OVER))
    unmet = program.variables(0.0, [0.0 if side == MET else np.inf])
    worst = program.free(1.0)
    overload = program.variables(-(highest - lowest).sum(), [np.inf], LINE_MARGIN)
    program.rows((windows.supply, output), (side, unmet), lower=load, upper=load)
    program.rows((1.0, unmet), (-1.0, worst), upper=0.0)
    program.rows((1.0, overload), (-1.0, worst), upper=0.0)
    program.rows(
        (lines.factors, output),
        (side * (lines.factors @ windows.share)[:, None], unmet),
        (-1.0, overload),
        upper=lines.limit - lines.flows(hour.line_flows(y)),
    )
    values, impossible = program.solve()
    if values is None and not impossible:
        raise FloatingPointError("HiGHS could not decide whether a realisation can be served.")
    return None if values is None else np.clip(values[output] - side * reach, lowest, highest)


def serve(windows: Windows, y: Floats, least: bool = True) -> Design:
    """Set points with g <= 0 at y, or else those that violate least (any, unless `least`)."""

    def judged(x: Floats) -> Design:
        return Design(x, float(windows.constraints(x)(y[None]).max()), best=least)

    lowest, highest, supply = windows.lowest, windows.highest, windows.supply
    loading = (windows.hour.net_load(y) - lowest @ supply) / ((highest - lowest) @ supply or 1.0)
    design = judged(np.clip((lowest + (highest - lowest) * loading) * supply, lowest, highest))
    for side in (MET, SHORT, OVER) if least else (MET,):
        if design.value <= FEASIBLE:
            break
        if (x := _least_violation(windows, y, side)) is not None:
            design = min(judged(x), design, key=lambda it: round(it.value, SAME_VALUE_DIGITS))
    return design
