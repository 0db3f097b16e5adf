"""Indices that are known not to be negative.

Numba checks every signed index, in case it counts from the end. In the loops over a tape's edges
that takes a quarter of the time.
"""

from collections.abc import Iterable

import numpy as np

from condflex.solve.kernels.jit import inner_kernel


@inner_kernel
def unsigned(index: int) -> int:
    """The same index, in a type that numba need not check."""
    return np.uint64(index)  # type: ignore[return-value]


@inner_kernel
def between(first: int, end: int) -> Iterable[int]:
    """As `range`."""
    return range(np.uint64(first), np.uint64(end))
