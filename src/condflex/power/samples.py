"""The fixed latent points at which `p_feasible` is sampled."""

from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import ndtri

from condflex.arrays import Floats
from condflex.files import atomic
from condflex.solve.kernels.jit import CACHE

POINTS = 1024


class LatentSample(NamedTuple):
    """Standard normal points, from the centre outwards."""

    points: Floats  # (POINTS, dimensions)
    sizes: Floats  # their squared radii


@cache
def latent_sample(dimensions: int) -> LatentSample:
    """Scrambled Sobol points.

    They are kept beside the compiled kernels, since importing `scipy.stats` to make them takes a
    second and 50 MB in each job.
    """
    path = CACHE / f"sobol-{POINTS}-{dimensions}-scipy-{scipy.__version__}.npy"
    try:
        points = np.load(path)
    except (OSError, ValueError, EOFError):
        from scipy.stats import qmc

        points = ndtri(qmc.Sobol(dimensions, bits=64, rng=0).random(POINTS))
        with suppress(OSError), atomic(path) as partial:
            np.save(partial, points)
    sizes = np.vecdot(points, points)
    order = np.argsort(sizes)
    return LatentSample(points[order], sizes[order])
