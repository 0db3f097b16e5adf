"""Array types."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def as_stored(values: Floats) -> Floats:
    """Rounded to float32, as a model file holds them."""
    return values.astype(np.float32).astype(float)
