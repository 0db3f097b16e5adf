"""Set points for a realisation that is known: perfect foresight."""

import numpy as np

from condflex.arrays import Floats
from condflex.power.participation.kernels.outputs import FIRST_LINE
from condflex.power.participation.windows import Windows
from condflex.solve.dense import DenseProgram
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
    fleet, load = windows.fleet, float(windows.hour.net_load(y))
    lowest, highest, reach, _, supply = fleet.units
    least, most = lowest + reach * (side == SHORT), highest - reach * (side == OVER)
    if (side != OVER and least @ supply > load) or (side != SHORT and most @ supply < load):
        return None
    following = fleet.following[FIRST_LINE:]
    output, unmet, worst, overload = slice(-3), -3, -2, -1
    matrix = np.zeros((len(following) + 4, len(supply) + 3))
    balance, lines = matrix[0], matrix[4:]
    balance[output], balance[unmet] = supply, side
    matrix[1] = -balance  # an equation is two rows
    matrix[2, unmet], matrix[3, overload], matrix[2:4, worst] = 1.0, 1.0, -1.0
    lines[:, output], lines[:, overload] = fleet.factors[FIRST_LINE:], -1.0
    lines[:, unmet] = side * following
    room = following * load - windows.idle(y[None])[0, FIRST_LINE:]
    values = DenseProgram(
        cost=np.concatenate((0 * supply, [0.0, 1.0, LINE_MARGIN])),
        matrix=matrix,
        limit=np.concatenate(([load, -load, 0.0, 0.0], room)),
        lower=np.concatenate((least, [0.0, 0.0, -fleet.span])),
        upper=np.concatenate((most, [0.0 if side == MET else np.inf, np.inf, np.inf])),
    ).optimum()
    return np.minimum(np.maximum(values[output] - side * reach, lowest), highest)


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
