"""Synthetic national load, at about the German level."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from condflex.data.demo.noise import persistent
from condflex.data.periods import whole_years

MEAN_MW = 57_000.0
# Factors on the mean: by local hour, and at noon from Monday to Sunday.
DAY = {0: 0.83, 3: 0.77, 5: 0.83, 8: 1.07, 11: 1.15, 15: 1.08, 18: 1.11, 21: 1.0, 24: 0.83}
WEEK = (1.04, 1.07, 1.07, 1.07, 1.04, 0.89, 0.82)
WINTER_RISE, PEAK_DAY = 0.06, 15  # load is this share higher on that day of the year
NOISE_SHARE, NOISE_HOURS = 0.025, 40  # the standard deviation and the memory of the random part
STREAM = 100  # keeps these random numbers apart from the weather's


def demo_load(years: Iterable[int], seed: int) -> pd.Series:
    """MW by UTC hour, with daily, weekly and yearly cycles that follow the German clock."""
    parts = []
    for year in years:
        hours = whole_years([year])
        local = hours.tz_localize("UTC").tz_convert("Europe/Berlin")
        daily = np.interp(local.hour, list(DAY), list(DAY.values()))
        weekly = np.interp(local.day_of_week + (local.hour - 12) / 24, range(7), WEEK, period=7)
        season = np.cos(2 * np.pi * (hours.day_of_year.to_numpy() - PEAK_DAY) / 365.25)
        yearly = 1 + WINTER_RISE * season
        chance = 1 + NOISE_SHARE * persistent((seed, STREAM), year, 1, memory=NOISE_HOURS)[:, 0]
        parts.append(pd.Series(MEAN_MW * daily * weekly * yearly * chance, hours))
    return pd.concat(parts)
