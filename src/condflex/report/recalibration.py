"""Correct a model's probability by how its earlier probabilities turned out.

Fleets and weather drift after training, so `p_feasible` can be too high or too low for months. The
correction is a logistic regression of the outcome on the log odds x = log(p / (1 - p)):

    corrected log odds = x + offset + slope * x

Both coefficients start at 0, which corrects nothing. An extended Kalman filter updates them with
each outcome and lets old outcomes fade. The constants were chosen on German data of 2015 to 2018.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from condflex.arrays import Floats

# How far each coefficient may plausibly be from 0 before any outcome, as a standard deviation.
OFFSET_SPREAD, SLOPE_SPREAD = 0.5, 0.2
DRIFT_HOURS = 2190  # without outcomes, most of that uncertainty is back after a quarter of a year
# `p_feasible` is a share of 1,024 points, so 0 and 1 only mean "closer than this".
CLOSEST_TO_CERTAIN = 0.5 / 1024


def _probability(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)  # the logistic function, which cannot overflow so


@dataclass
class Correction:
    """The two coefficients, and how uncertain they still are."""

    offset: float = 0.0
    slope: float = 0.0
    offset_variance: float = OFFSET_SPREAD**2
    slope_variance: float = SLOPE_SPREAD**2
    covariance: float = 0.0

    def applied_to(self, log_odds: float) -> float:
        """The corrected probability."""
        return _probability(log_odds + self.offset + self.slope * log_odds)

    def age(self, hours: float) -> None:
        """Let the uncertainty grow back towards what it was at the start."""
        faded = -math.expm1(-hours / DRIFT_HOURS)
        self.offset_variance += faded * (OFFSET_SPREAD**2 - self.offset_variance)
        self.slope_variance += faded * (SLOPE_SPREAD**2 - self.slope_variance)
        self.covariance -= faded * self.covariance

    def learn(self, log_odds: float, outcome: float) -> None:
        """The Kalman update for one outcome, which is 1 or 0."""
        expected = self.applied_to(log_odds)
        information = expected * (1 - expected)
        # Each coefficient's covariance with the corrected log odds, and the variance of those.
        with_offset = self.offset_variance + self.covariance * log_odds
        with_slope = self.covariance + self.slope_variance * log_odds
        variance = with_offset + with_slope * log_odds
        gain = 1 / (1 + information * variance)
        self.offset += gain * with_offset * (outcome - expected)
        self.slope += gain * with_slope * (outcome - expected)
        self.offset_variance -= gain * information * with_offset**2
        self.slope_variance -= gain * information * with_slope**2
        self.covariance -= gain * information * with_offset * with_slope


def recalibrate(
    times: pd.Index, predicted: ArrayLike, happened: ArrayLike, lead_hours: int
) -> Floats:
    """Each hour's probability, corrected by the outcomes that were known when it was scheduled.

    Parameters
    ----------
    times
        The hours, in ascending order. They need not be consecutive.
    predicted
        The model's probability in each hour, from 0 to 1, or NaN where it gave none.
    happened
        1 where the event came about, 0 where it did not, NaN where that is unknown.
    lead_hours
        An outcome counts only for hours that are at least this much later.

    Returns
    -------
    numpy.ndarray
        As `predicted`, which it equals until the first outcome is known.

    Examples
    --------
    A model that says 90 % of an event that comes about in three hours of four:

    >>> times = pd.date_range("2018-01-01", periods=1000, freq="h")
    >>> corrected = recalibrate(times, [0.9] * 1000, [1, 1, 1, 0] * 250, lead_hours=1)
    >>> corrected[[0, -1]].round(2).tolist()
    [0.9, 0.75]
    """
    result, outcomes = np.array(predicted, float), np.asarray(happened, float)
    hours = ((times - times.min()) / pd.Timedelta(hours=1)).tolist()
    uncertain = result.clip(CLOSEST_TO_CERTAIN, 1 - CLOSEST_TO_CERTAIN)
    log_odds = np.log(uncertain / (1 - uncertain)).tolist()
    judged = np.flatnonzero(np.isfinite(result) & np.isfinite(outcomes)).tolist()
    correction, learned = Correction(), 0
    for row in np.flatnonzero(np.isfinite(result)).tolist():
        while learned < len(judged) and hours[past := judged[learned]] <= hours[row] - lead_hours:
            if learned:
                correction.age(hours[past] - hours[judged[learned - 1]])
            correction.learn(log_odds[past], float(outcomes[past]))
            learned += 1
        if learned:
            result[row] = correction.applied_to(log_odds[row])
    return result
