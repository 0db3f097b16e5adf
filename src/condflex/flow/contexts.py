"""What a model predicts (targets) and what it may know beforehand (context)."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.arrays import Floats
from condflex.config.models import Context, Forecast
from condflex.config.study import Days, first_and_last_hour
from condflex.data.system import names, read_system
from condflex.errors import CondflexError
from condflex.files import write_dataset
from condflex.flow.features import by_bus, feature_groups, oldest_age

logger = logging.getLogger(__name__)


def _loads(system: xr.Dataset, forecast: Forecast) -> pd.DataFrame:
    """The uncertain loads in MW: no column, the total, or one for each bus."""
    load = by_bus(system, "load_mw")
    if forecast.uncertain_demand == "total":
        return load.sum(axis=1, skipna=False).to_frame("load")
    return load.add_prefix("load_") if forecast.uncertain_demand else load.iloc[:, :0]


def load_scales(system: xr.Dataset, forecast: Forecast, train: Days) -> Floats:
    """MW per unit of each uncertain load: its peak in the training period."""
    first, last = first_and_last_hour(train)
    return _loads(system, forecast).loc[first:last].max().fillna(0.0).to_numpy(float)


def _check_loads(loads: pd.DataFrame, forecast: Forecast, load_scale: Floats) -> None:
    """Refuse an uncertain load that no set could hold."""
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


def lookback(context: Context, lead: int) -> int:
    """Hours from the oldest value in the context to the scheduled hour."""
    return lead + oldest_age(context, lead)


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
    outputs = pd.concat([by_bus(system, "cf").add_prefix("cf_"), loads / load_scale], axis=1)
    groups = feature_groups(system, outputs.loc[:, uncertain], context, lead)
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
