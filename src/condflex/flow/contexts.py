"""What a model predicts (targets) and what it may know beforehand (context)."""

import logging
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.arrays import Floats
from condflex.config.models import Context, Forecast
from condflex.config.study import Days, first_and_last_hour
from condflex.data.system import names, read_system
from condflex.errors import CondflexError, suggest
from condflex.files import write_dataset

logger = logging.getLogger(__name__)

# With a bus's name, the extra column that holds in each hour the forecast for the hour after it.
NEXT_FORECAST = "next_forecast_"


def _by_bus(system: xr.Dataset, name: str) -> pd.DataFrame:
    return pd.DataFrame(system[name].to_numpy(), system.indexes["time"], names(system, "bus"))


def _extra_columns(system: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame(system["extra"].to_numpy(), system.indexes["time"], names(system, "column"))


def _before(values: pd.DataFrame, hours: int) -> pd.DataFrame:
    """For each hour, the values of that many hours earlier, by time stamp."""
    return values.shift(hours, freq="h").reindex(values.index)


def _loads(system: xr.Dataset, forecast: Forecast) -> pd.DataFrame:
    load = _by_bus(system, "load_mw")
    if forecast.uncertain_demand == "total":
        return load.sum(axis=1, skipna=False).to_frame("load")
    return load.add_prefix("load_") if forecast.uncertain_demand else load.iloc[:, :0]


def load_scales(system: xr.Dataset, forecast: Forecast, train: Days) -> Floats:
    """MW per unit of each uncertain load: its peak in the training period."""
    first, last = first_and_last_hour(train)
    return _loads(system, forecast).loc[first:last].max().fillna(0.0).to_numpy(float)


def _check_loads(loads: pd.DataFrame, forecast: Forecast, load_scale: Floats) -> None:
    faults = [
        (loads < 0, "sets end at zero, so they cannot hold a negative load"),
        (
            (loads == 0) & (forecast.uncertain_demand == "total"),
            "a total of zero cannot be spread over the buses; leave a missing value empty",
        ),
        (
            (loads > 0) & np.broadcast_to(load_scale <= 0, loads.shape),
            "period.train has no load there to learn from",
        ),
    ]
    for wrong, cause in faults:
        for row, column in np.argwhere(wrong.to_numpy())[:1]:
            name = str(loads.columns[column])
            place = "the total load" if name == "load" else name
            raise CondflexError(
                f"forecast.uncertain_demand: {place} is {loads.iat[row, column]:g} MW at "
                f"{loads.index[row]:%Y-%m-%d %H:%M} UTC, but {cause}."
            )


def _day_ages(context: Context, lead: int) -> list[int]:
    """Hours back for each daily change. Days that are not yet known do not count."""
    return [24 * (days + (lead - 1) // 24) for days in context.daily_changes]


def lookback(context: Context, lead: int) -> int:
    """Hours from the oldest value in the context to the scheduled hour."""
    ages = [*(lag - 1 for lag in context.lags), *context.changes, *_day_ages(context, lead)]
    return lead + max(ages, default=0)


def _history(values: pd.DataFrame, context: Context, lead: int) -> Iterator[pd.DataFrame]:
    before = partial(_before, values)
    for lag in context.lags:
        yield before(lead + lag - 1).add_prefix(f"lag{lag}:")
    for lag in context.changes:
        yield (before(lead + lag - 1) - before(lead + lag)).add_prefix(f"change{lag}:")
    for days, age in zip(context.daily_changes, _day_ages(context, lead), strict=True):
        yield (before(age) - before(age + lead)).add_prefix(f"day{days}:")


def _source_forecast(system: xr.Dataset, cf: pd.DataFrame, lead: int) -> Iterator[pd.DataFrame]:
    """The source's forecast of the buses in `cf`, and what it says beside the newest known hour."""
    ahead = _by_bus(system, "forecast_cf").add_prefix("cf_")[cf.columns].dropna(axis=1, how="all")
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


def _features(
    system: xr.Dataset, uncertain: pd.DataFrame, context: Context, lead: int
) -> Iterator[pd.DataFrame]:
    """Every group of features that `context` asks for, from the series of the uncertain outputs."""
    yield from _history(uncertain, context, lead)
    yield _calendar(system.indexes["time"], context)
    yield _extras(system, context.columns, "columns").add_prefix("column:")
    yield _before(_extras(system, context.past_columns, "past_columns"), lead).add_prefix("past:")
    if context.source_forecast and "forecast_cf" in system:
        yield from _source_forecast(system, uncertain.filter(regex="^cf_"), lead)


def build_contexts(
    system: xr.Dataset,
    context: Context,
    forecast: Forecast,
    load_scale: Floats,
    features: Sequence[str] | None = None,
) -> xr.Dataset:
    """For each hour of a system, the values to predict and what is known beforehand.

    Parameters
    ----------
    system
        The grid and its hourly series.
    context
        The features to build.
    forecast
        The lead time in hours, and whether demand is uncertain.
    load_scale
        MW per unit of each uncertain load, from `load_scales` or from a trained model.
    features
        For a trained model, its `about.features`. Exactly these are built, whichever buses this
        system has a forecast for; one that it cannot give is NaN.

    Returns
    -------
    xarray.Dataset
        `context` (time, feature) and `target` (time, output), NaN where data are missing. The
        outputs are the capacity factor of every bus, then any uncertain loads over `load_scale`.
        An output that cannot vary, such as a bus without renewables, is 0 and not `uncertain`.

    Examples
    --------
    ::

        scales = load_scales(system, recipe.forecast, config.period.train)
        contexts = build_contexts(system, recipe.context, recipe.forecast, scales)
    """
    times, lead = system.indexes["time"], forecast.lead_hours
    loads = _loads(system, forecast)
    _check_loads(loads, forecast, load_scale)
    uncertain = np.concatenate([system["renewable_mw"].to_numpy(), load_scale]) > 0
    if not uncertain.any():
        raise CondflexError("No bus has renewable capacity, so nothing is uncertain.")
    outputs = pd.concat([_by_bus(system, "cf").add_prefix("cf_"), loads / load_scale], axis=1)
    groups = _features(system, outputs.loc[:, uncertain], context, lead)
    table = pd.concat([group.astype(np.float32) for group in groups], axis=1)
    if features is not None:  # a context may list a lag twice
        table = table.loc[:, ~table.columns.duplicated()].reindex(columns=features)
    return xr.Dataset(
        {
            "context": (("time", "feature"), table.to_numpy(np.float32)),
            "target": (("time", "output"), np.where(uncertain, outputs.to_numpy(float), 0.0)),
            "uncertain": ("output", uncertain),
            "load_scale_mw": ("demand", load_scale),
        },
        coords={
            "time": times,
            "feature": np.array(table.columns, dtype=str),
            "output": np.array(outputs.columns, dtype=str),
        },
        attrs={"lookback_hours": lookback(context, lead), "synthetic": system.attrs["synthetic"]},
    )


def _without_unlearnable_forecasts(system: xr.Dataset, train: Days) -> xr.Dataset:
    """Drop the forecast of each bus that has none in the training period."""
    if "forecast_cf" not in system:
        return system
    given = system["forecast_cf"].notnull()
    learnable = given.sel(time=slice(*first_and_last_hour(train))).any("time")
    if unused := names(system.isel(bus=given.any("time") & ~learnable), "bus"):
        logger.warning(
            "%d bus(es), such as '%s', have a forecast only outside period.train. No model can "
            "learn from it, so it is not used.",
            *(len(unused), unused[0]),
        )
        return system.assign(forecast_cf=system["forecast_cf"].where(learnable))
    return system


def write_contexts(
    system_path: Path, context: Context, forecast: Forecast, train: Days, path: Path
) -> None:
    """The workflow's step from a system file to one variant's contexts file."""
    system = _without_unlearnable_forecasts(read_system(system_path), train)
    contexts = build_contexts(system, context, forecast, load_scales(system, forecast, train))
    write_dataset(contexts, path, "contexts")
