"""Get ready to solve hours: compile what is compiled once for each machine, or load it."""

import numpy as np
from filelock import FileLock

from condflex.power.participation.kernels.improve import Outline, improve
from condflex.power.participation.kernels.outputs import Units, respond
from condflex.power.samples import latent_sample
from condflex.solve.kernels import warm
from condflex.solve.kernels.jit import CACHE
from condflex.solve.kernels.simplex import simplex

USUAL_DIMENSIONS = 12  # up to here, `prepare_machine` makes the sample of latent points


def warm_up() -> None:
    """Of several jobs that start at once, one does the work and the others wait for it."""
    warm.warm_up()
    # Any program will do, as only the types count: three controls, and one witness of the balance.
    ones, matrix, first = np.ones(3), np.ones((3, 3)), np.zeros(1, dtype=np.int64)
    units = Units(ones, ones, ones, ones, ones)
    outline = Outline(ones, first, ones, ones, ones, ones, matrix, ones)
    with FileLock(CACHE / "lock"):
        simplex(ones, matrix, ones, ones, ones)
        respond(units, ones, matrix, ones)
        improve(units, outline, matrix, (matrix, ones, ones), 0.0, matrix, first, ones)


def prepare_machine() -> None:
    """Put all that solve jobs share into the cache, so that each of them only loads it."""
    warm_up()
    for dimensions in range(1, USUAL_DIMENSIONS + 1):
        latent_sample(dimensions)
