"""The hours that a study needs, and how to tell of those that data lack."""

from collections.abc import Iterable

import pandas as pd

from condflex.config.study import Days, first_and_last_hour


def hours_of(*periods: Days) -> pd.DatetimeIndex:
    """Every UTC hour of the periods, each of which is a first and a last day."""
    hours = pd.DatetimeIndex([], dtype="datetime64[ns]")
    for period in periods:
        hours = hours.union(pd.date_range(*first_and_last_hour(period), freq="h", unit="ns"))
    return hours


def whole_years(years: Iterable[int]) -> pd.DatetimeIndex:
    """Every UTC hour of these calendar years."""
    days = ((pd.Timestamp(year, 1, 1), pd.Timestamp(year, 12, 31)) for year in years)
    return hours_of(*days)


def span(hours: pd.DatetimeIndex) -> str:
    """For instance `2016-02-29 00:00 to 2016-02-29 02:00`."""
    return f"{hours.min():%Y-%m-%d %H:%M} to {hours.max():%Y-%m-%d %H:%M}"


def count(hours: pd.DatetimeIndex) -> str:
    """For instance `3 hours (2016-02-29 00:00 to 2016-02-29 02:00)`."""
    if len(hours) == 1:
        return f"1 hour ({hours[0]:%Y-%m-%d %H:%M})"
    return f"{len(hours):,} hours ({span(hours)})"
