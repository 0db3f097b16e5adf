"""Compile the kernels that this solver adds to the others, or load them from the cache."""

from functools import cache

import numpy as np
from filelock import FileLock

from condflex.sets.tape import EXP, affine
from condflex.solve.kernels import warm
from condflex.solve.kernels.curves import curve
from condflex.solve.kernels.intervals import forward, supporting_lines, tighten
from condflex.solve.kernels.jit import CACHE
from condflex.solve.kernels.normal import exceedances
from condflex.solve.kernels.planes import planes_above
from condflex.solve.kernels.point import jacobians_at, outputs_at


@cache
def warm_up() -> None:
    """Of several processes that start at once, one compiles and the others wait for it."""
    warm.warm_up()
    point, points = np.zeros(1), np.zeros((1, 1))
    tape = affine(np.ones((1, 1)), point)
    with FileLock(CACHE / "lock"):
        outputs_at(tape, points)
        jacobians_at(tape, points)
        forward(tape, np.zeros(2), np.zeros(2))
        tighten(tape, np.zeros(2), np.zeros(2))
        curve(EXP, 1.0, 0.0)
        supporting_lines(EXP, 1.0, 0.0, 1.0, point)
        planes_above(tape, point, point)
        exceedances(tape, points, points)
