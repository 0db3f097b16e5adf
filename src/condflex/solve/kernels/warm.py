"""Compile the kernels, or load them from the cache, before anything is timed."""

import numpy as np
from filelock import FileLock

from condflex.sets.expression import Recorder
from condflex.solve.kernels.branch import prove
from condflex.solve.kernels.climb import climb
from condflex.solve.kernels.corners import worst_in_box, worst_on_ellipsoid
from condflex.solve.kernels.jit import CACHE
from condflex.solve.kernels.point import outputs_at


def warm_up() -> None:
    """Of several jobs that start at once, one compiles and the others wait for it."""
    recorder = Recorder(1)
    tape = recorder.finish(recorder.inputs).tape
    vector, matrix = np.ones(2), np.ones((2, 2))
    ridge = matrix, vector, vector, vector, matrix
    CACHE.mkdir(parents=True, exist_ok=True)
    with FileLock(CACHE / "lock"):
        climb(tape, np.zeros((2, 1)), 1.0, True, 1.0)
        prove(tape, 1.0, True, 2.0, 2.0, 1)
        outputs_at(tape, np.zeros((2, 1)))
        worst_in_box(ridge, vector, vector)
        worst_on_ellipsoid(ridge, vector, 1.0, 1.0, vector, vector, matrix, vector)
