"""Seeded noise that persists in time. A year is the same whichever others are drawn with it."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from condflex.arrays import Floats
from condflex.data.periods import whole_years

SPIN_UP = 1000  # hours, after which the filters have forgotten their start


def persistent(
    key: Sequence[int], year: int, columns: int, memory: float, smooth: float = 1.0
) -> Floats:
    """Independent standard normal series (hour, column), continuous from year to year.

    White noise passes two first-order filters in a row, with time constants of `memory` and
    `smooth` hours. The same `key` gives the same series.
    """

    def last(hours: int, of: int) -> Floats:
        """The noise of a year's last hours. It is drawn backwards, so that its end comes cheap."""
        return np.random.default_rng([*key, of]).standard_normal((hours, columns))[::-1]

    shocks = np.concatenate([last(SPIN_UP, year - 1), last(len(whole_years([year])), year)])
    a, b = np.exp(-1 / memory), np.exp(-1 / smooth)
    # What the two filters make of noise with variance 1.
    variance = (1 + a * b) / ((1 - a * b) * (1 - a**2) * (1 - b**2))
    return np.asarray(lfilter([variance**-0.5], [1, -a - b, a * b], shocks, axis=0)[SPIN_UP:])
