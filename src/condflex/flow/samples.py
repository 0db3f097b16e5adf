"""The training hours of a variant, split into whole blocks of time."""

from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import xarray as xr

from condflex.arrays import Bools, Floats, Ints
from condflex.config.models import Training
from condflex.config.study import Days, first_and_last_hour
from condflex.errors import CondflexError

MIN_HOURS = 336


@dataclass(frozen=True)
class Samples:
    """Rows of the uncertain outputs and their contexts."""

    y: Floats
    context: Floats

    def __getitem__(self, rows: Bools | Ints) -> "Samples":
        return Samples(self.y[rows], self.context[rows])


def held_out(blocks: Ints, share: float, seed: int) -> Bools:
    """Pick that share of the blocks: one at random from each of equal stretches of time."""
    labels = np.unique(blocks)
    count = int(np.clip(round(share * len(labels)), 1, len(labels) - 1))
    rng = np.random.default_rng(seed)
    return np.isin(blocks, [rng.choice(stretch) for stretch in np.array_split(labels, count)])


class Split(NamedTuple):
    fitting: Samples
    validation: Samples  # stops the training and picks among seeds
    calibration: Samples  # the validation hours again, unless training.calibration_share is set


def split_samples(contexts: xr.Dataset, days: Days, training: Training) -> Split:
    """No value from outside `days` enters, not even as a lag."""
    first, last = first_and_last_hour(days)
    start = first + timedelta(hours=int(contexts.attrs["lookback_hours"]))
    period = contexts.sel(time=slice(start, last))
    y = period["target"].to_numpy()[:, period["uncertain"].to_numpy()]
    context = period["context"].to_numpy().astype(float)
    complete = np.isfinite(y).all(axis=1) & np.isfinite(context).all(axis=1)
    if complete.sum() < MIN_HOURS:
        times = contexts.indexes["time"]
        raise CondflexError(
            f"period.train ({days[0]} to {days[1]}) has {complete.sum()} complete hours; training "
            f"needs at least {MIN_HOURS}. The data run from {times[0]:%Y-%m-%d} to "
            f"{times[-1]:%Y-%m-%d}."
        )
    hours = (period["time"].to_numpy() - np.datetime64(first)) // np.timedelta64(1, "h")
    length = min(training.block_hours, int(complete.sum()) // 8)
    samples, blocks = Samples(y, context)[complete], hours[complete] // length
    share, calibration = training.validation_share, None
    if training.calibration_share:
        apart = held_out(blocks, training.calibration_share, training.seed)
        calibration, samples, blocks = samples[apart], samples[~apart], blocks[~apart]
        share /= 1 - training.calibration_share
    held = held_out(blocks, share, training.seed)
    return Split(samples[~held], samples[held], calibration or samples[held])
