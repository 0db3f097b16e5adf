"""What a model predicts (targets) and what it may know beforehand (context)."""

from collections.abc import Iterator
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


def _loads(system: xr.Dataset, forecast: Forecast) -> pd.DataFrame:
    load = pd.DataFrame(system["load_mw"].to_numpy(), system.indexes["time"], names(system, "bus"))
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
    def before(hours: int) -> pd.DataFrame:
        return values.shift(hours, freq="h").reindex(values.index)

    for lag in context.lags:
        yield before(lead + lag - 1).add_prefix(f"lag{lag}:")
    for lag in context.changes:
        yield (before(lead + lag - 1) - before(lead + lag)).add_prefix(f"change{lag}:")
    for days, age in zip(context.daily_changes, _day_ages(context, lead), strict=True):
        yield (before(age) - before(age + lead)).add_prefix(f"day{days}:")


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
    return pd.DataFrame(system["extra"].to_numpy(), system.indexes["time"], known)[wanted]


def build_contexts(
    system: xr.Dataset, context: Context, forecast: Forecast, load_scale: Floats
) -> xr.Dataset:
    """`context` (time, feature) and `target` (time, output), NaN where data are missing.

    The outputs are the capacity factor of every bus, then any uncertain loads over `load_scale`.
    An output that cannot vary, such as a bus without renewables, is 0 and not `uncertain`.
    """
    times, lead = system.indexes["time"], forecast.lead_hours
    cf = pd.DataFrame(system["cf"].to_numpy(), times, names(system, "bus")).add_prefix("cf_")
    loads = _loads(system, forecast)
    _check_loads(loads, forecast, load_scale)
    target = pd.concat([cf, loads / load_scale], axis=1)
    uncertain = np.concatenate([system["renewable_mw"].to_numpy(), load_scale]) > 0
    if not uncertain.any():
        raise CondflexError("No bus has renewable capacity, so nothing is uncertain.")
    target.loc[:, ~uncertain] = 0.0
    past = _extras(system, context.past_columns, "past_columns").shift(lead, freq="h")
    features = pd.concat(
        [
            *_history(target.loc[:, uncertain], context, lead),
            _calendar(times, context),
            _extras(system, context.columns, "columns").add_prefix("column:"),
            past.reindex(times).add_prefix("past:"),
        ],
        axis=1,
    )
    return xr.Dataset(
        {
            "context": (("time", "feature"), features.to_numpy(np.float32)),
            "target": (("time", "output"), target.to_numpy(float)),
            "uncertain": ("output", uncertain),
            "load_scale_mw": ("demand", load_scale),
        },
        coords={
            "time": times,
            "feature": np.array(features.columns, dtype=str),
            "output": np.array(target.columns, dtype=str),
        },
        attrs={"lookback_hours": lookback(context, lead), "synthetic": system.attrs["synthetic"]},
    )


def write_contexts(
    system_path: Path, context: Context, forecast: Forecast, train: Days, path: Path
) -> None:
    system = read_system(system_path)
    contexts = build_contexts(system, context, forecast, load_scales(system, forecast, train))
    write_dataset(contexts, path, "contexts")
