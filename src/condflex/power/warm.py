"""Get ready to solve hours: compile what is compiled once for each machine, or load it."""

import numpy as np
from filelock import FileLock

from condflex.power.participation.kernels import Moves, Pieces, Units, follow, linearise
from condflex.power.samples import latent_sample
from condflex.solve.kernels import warm
from condflex.solve.kernels.jit import CACHE
from condflex.solve.kernels.simplex import simplex

USUAL_DIMENSIONS = 12  # up to here, `prepare_machine` makes the sample of latent points


def warm_up() -> None:
    """Of several jobs that start at once, one does the work and the others wait for it."""
    warm.warm_up()
    one, first, matrix = np.ones(1), np.zeros(1, dtype=np.int64), np.ones((1, 1))
    units, moves = Units(one, one, one, one, one), Moves(one, one, first, one, one, one, one)
    with FileLock(CACHE / "lock"):
        linearise(units, moves, one, Pieces(*follow(units, one)), matrix, first, one, one)
        simplex(one, matrix, one, one, one)


def prepare_machine() -> None:
    """Put all that solve jobs share into the cache, so that each of them only loads it."""
    warm_up()
    for dimensions in range(1, USUAL_DIMENSIONS + 1):
        latent_sample(dimensions)
