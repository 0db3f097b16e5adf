"""The `tables` source: a user's buses, lines and time series."""

from pathlib import Path

import pandas as pd
import xarray as xr

from condflex.config.tables import Tables
from condflex.data.system import LINE_COLUMNS, Origin, make_system


def read_tables(settings: Tables) -> xr.Dataset:
    buses = pd.read_csv(settings.buses, dtype={"bus": str}).set_index("bus")
    lines = pd.DataFrame(columns=["bus0", "bus1", *LINE_COLUMNS])
    if settings.lines:
        text = {"line": str, "bus0": str, "bus1": str}
        lines = pd.read_csv(settings.lines, dtype=text).set_index("line")
    series = pd.read_csv(settings.timeseries, index_col="time")
    series.index = pd.to_datetime(series.index, utc=True).tz_localize(None)
    cf, load = (
        pd.DataFrame({bus: series.pop(f"{kind}_{bus}") for bus in buses.index})
        for kind in ("cf", "load")
    )
    origin = Origin(
        "tables", f"Your tables, with time series from {Path(settings.timeseries).name}"
    )
    return make_system(buses, lines, cf, load, origin, series)
