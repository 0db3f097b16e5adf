"""The training hours of a variant, split into whole blocks of time."""

from dataclasses import dataclass, fields, replace
from datetime import timedelta
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from condflex.arrays import Bools, Floats, Ints
from condflex.config.models import Training
from condflex.config.study import Days, first_and_last_hour
from condflex.errors import CondflexError

MIN_HOURS = 336  # two weeks
MIN_BLOCKS = 8  # a short period gets shorter blocks, so that each part of the split has some
FULL_YEAR_DAYS = 365
MAX_CALIBRATION_SHARE = 0.3


@dataclass(frozen=True)
class Samples:
    """Observations to learn from. `samples[rows]` selects some of them."""

    y: Floats  # (observations, uncertain outputs)
    context: Floats  # (observations, features): what was known beforehand

    def __getitem__(self, rows: Bools | Ints) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})


@dataclass(frozen=True)
class HourlySamples(Samples):
    """Samples that are hours of a study."""

    times: pd.DatetimeIndex  # the scheduled hour of each row, in UTC and in order


class Split(NamedTuple):
    """The three uses of the training hours."""

    fitting: HourlySamples  # set the weights
    validation: HourlySamples  # stop the training and pick among seeds
    calibration: HourlySamples  # the validation hours again, unless calibration_share is set


def held_out(blocks: Ints, share: float, seed: int) -> Bools:
    """Mark the rows of `share` of the blocks: one at random from each of equal stretches of time.

    `blocks` gives the number of each row's block. At least one block is marked, and one is not.
    """
    labels = np.unique(blocks)
    count = int(np.clip(round(share * len(labels)), 1, len(labels) - 1))
    rng = np.random.default_rng(seed)
    return np.isin(blocks, [rng.choice(stretch) for stretch in np.array_split(labels, count)])


def _complete_hours(contexts: xr.Dataset, days: Days) -> HourlySamples:
    """The hours of `days` that lack no value and read none from before `days`."""
    first, last = first_and_last_hour(days)
    start = first + timedelta(hours=int(contexts.attrs["lookback_hours"]))
    period = contexts.sel(time=slice(start, last))
    y = period["target"].to_numpy()[:, period["uncertain"].to_numpy()]
    context = period["context"].to_numpy()
    complete = np.isfinite(y).all(axis=1) & np.isfinite(context).all(axis=1)
    if complete.sum() < MIN_HOURS:
        times = contexts.indexes["time"]
        raise CondflexError(
            f"period.train ({days[0]} to {days[1]}) has {complete.sum()} complete hours; training "
            f"needs at least {MIN_HOURS}. The data run from {times[0]:%Y-%m-%d} to "
            f"{times[-1]:%Y-%m-%d}."
        )
    hours = period.indexes["time"][complete]
    return HourlySamples(y[complete], context[complete].astype(float), hours)


def share_of_year(days: Days) -> float:
    """The length of a period in years, but at most 1."""
    return min(((days[1] - days[0]).days + 1) / FULL_YEAR_DAYS, 1.0)


def _for_period(training: Training, days: Days) -> Training:
    """Let less than a year give as many calibration hours as a year would, in single days.

    The size for a reliability of 99 % rests on the few worst hours, which come in stormy spells. A
    dozen long blocks catch too many or too few of those.
    """
    covered = share_of_year(days)
    if covered == 1 or not training.calibration_share:
        return training
    share = min(training.calibration_share / covered, MAX_CALIBRATION_SHARE)
    block_hours = min(training.block_hours, 24)
    return training.model_copy(update={"calibration_share": share, "block_hours": block_hours})


def split_samples(contexts: xr.Dataset, days: Days, training: Training) -> Split:
    """Split the training period into hours for fitting, validation and calibration.

    Neighbouring hours resemble each other, so they are held out in whole blocks. No value from
    outside `days` enters, not even as a lag. The same arguments always give the same split.

    Parameters
    ----------
    contexts
        From `build_contexts`.
    days
        First and last UTC day of the training period.
    training
        Gives the two held-out shares, the length of a block in hours, and the seed.

    Examples
    --------
    The hours that neither fitting nor early stopping saw::

        split_samples(contexts, config.period.train, recipe.training).calibration.times
    """
    samples, training = _complete_hours(contexts, days), _for_period(training, days)
    hours = (samples.times.to_numpy() - np.datetime64(days[0])) // np.timedelta64(1, "h")
    blocks = hours // min(training.block_hours, len(hours) // MIN_BLOCKS)
    share, calibration = training.validation_share, None
    if training.calibration_share:
        apart = held_out(blocks, training.calibration_share, training.seed)
        calibration, samples, blocks = samples[apart], samples[~apart], blocks[~apart]
        share /= 1 - training.calibration_share
    held = held_out(blocks, share, training.seed)
    return Split(samples[~held], samples[held], calibration or samples[held])
