"""The features of a context: past values, the calendar, extra columns and the source's forecast.

Each is a column over the system's hours. `lead` is the number of hours from the newest known hour
to the scheduled one. docs/variants.md gives the formulas.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from condflex.config.models import Context
from condflex.data.system import names
from condflex.errors import CondflexError, suggest

# With a bus's name, the extra column that holds in each hour the forecast for the hour after it.
NEXT_FORECAST = "next_forecast_"


def by_bus(system: xr.Dataset, name: str) -> pd.DataFrame:
    """A series of the system, with a column for each bus."""
    return pd.DataFrame(system[name].to_numpy(), system.indexes["time"], names(system, "bus"))


def _extra_columns(system: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame(system["extra"].to_numpy(), system.indexes["time"], names(system, "column"))


def _before(values: pd.DataFrame, hours: int) -> pd.DataFrame:
    """For each hour, the values of that many hours earlier, by time stamp."""
    return values.shift(hours, freq="h").reindex(values.index)


def _day_ages(context: Context, lead: int) -> list[int]:
    """Hours back for each daily change. Days that are not yet known do not count."""
    return [24 * (days + (lead - 1) // 24) for days in context.daily_changes]


def oldest_age(context: Context, lead: int) -> int:
    """Hours from the oldest value in the context to the newest known hour."""
    ages = [*(lag - 1 for lag in context.lags), *context.changes, *_day_ages(context, lead)]
    return max(ages, default=0)


def _history(values: pd.DataFrame, context: Context, lead: int) -> Iterator[pd.DataFrame]:
    """The lags, hourly changes and daily changes of the uncertain values."""
    before = partial(_before, values)
    for lag in context.lags:
        yield before(lead + lag - 1).add_prefix(f"lag{lag}:")
    for lag in context.changes:
        yield (before(lead + lag - 1) - before(lead + lag)).add_prefix(f"change{lag}:")
    for days, age in zip(context.daily_changes, _day_ages(context, lead), strict=True):
        yield (before(age) - before(age + lead)).add_prefix(f"day{days}:")


def _source_forecast(system: xr.Dataset, cf: pd.DataFrame, lead: int) -> Iterator[pd.DataFrame]:
    """The source's forecast of the buses in `cf`, and what it says beside the newest known hour."""
    ahead = by_bus(system, "forecast_cf").add_prefix("cf_")[cf.columns].dropna(axis=1, how="all")
    yield ahead.add_prefix("forecast:")
    yield (ahead - _before(ahead, lead)).add_prefix("forecast_change:")
    yield (ahead - _before(cf[ahead.columns], lead)).add_prefix("forecast_gap:")
    # Forecasts often miss the timing of a ramp, so one that is due an hour later tells much. Only
    # the source can say that it was known in time, by giving it in a column of its own.
    extra = _extra_columns(system)
    for output, now in ahead.items():
        if (column := NEXT_FORECAST + str(output).removeprefix("cf_")) in extra:
            yield (extra[column] - now).to_frame(f"forecast_next:{output}")


def _calendar(times: pd.DatetimeIndex, context: Context) -> pd.DataFrame:
    """Sines and cosines of the time of the day, the week and the year."""
    cycles = {
        "hour": (context.hour_harmonics, times.hour / 24),
        "week": (context.week_harmonics, (24 * times.day_of_week + times.hour) / 168),
        "year": (context.year_harmonics, (times.day_of_year - 1) / (365 + times.is_leap_year)),
    }
    waves = {
        f"{name}_{wave.__name__}{order}": wave(2 * np.pi * order * np.asarray(phase))
        for name, (count, phase) in cycles.items()
        for order in range(1, count + 1)
        for wave in (np.sin, np.cos)
    }
    return pd.DataFrame(waves, index=times)


def _extras(system: xr.Dataset, wanted: list[str], key: str) -> pd.DataFrame:
    known = names(system, "column")
    for name in wanted:
        if name not in known:
            hint = suggest(name, known) if known else "It has no extra columns."
            raise CondflexError(f"context.{key}: the time series has no column '{name}'. {hint}")
    return _extra_columns(system)[wanted]


def feature_groups(
    system: xr.Dataset, uncertain: pd.DataFrame, context: Context, lead: int
) -> Iterator[pd.DataFrame]:
    """Every group of features that `context` asks for, from the series of the uncertain outputs."""
    yield from _history(uncertain, context, lead)
    yield _calendar(system.indexes["time"], context)
    yield _extras(system, context.columns, "columns").add_prefix("column:")
    yield _before(_extras(system, context.past_columns, "past_columns"), lead).add_prefix("past:")
    if context.source_forecast and "forecast_cf" in system:
        yield from _source_forecast(system, uncertain.filter(regex="^cf_"), lead)
