"""Compile the kernels, or load them from the cache, before anything is timed."""

import numpy as np
from filelock import FileLock

from condflex.sets.expression import Recorder
from condflex.solve.kernels.branch import prove
from condflex.solve.kernels.climb import climb
from condflex.solve.kernels.corners import worst_in_box
from condflex.solve.kernels.jit import CACHE


def warm_up() -> None:
    """Of several jobs that start at once, one compiles and the others wait for it."""
    recorder = Recorder(1)
    tape = recorder.finish(recorder.inputs).tape
    vector, matrix = np.ones(2), np.ones((2, 2))
    CACHE.mkdir(parents=True, exist_ok=True)
    with FileLock(CACHE / "lock"):
        climb(tape, np.zeros((2, 1)), 1.0, True, 1.0)
        prove(tape, 1.0, True, 2.0, 2.0, 1)
        worst_in_box(matrix, vector, vector, matrix, vector, vector)
