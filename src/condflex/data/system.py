"""The `system` data set: buses, lines, and hourly capacity factors and load.

Times are UTC without a zone, stamped at the start of the hour, on a gapless hourly axis; a
missing value is NaN. Nothing after this module knows which source made the data.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.files import read_dataset, write_dataset

BUS_COLUMNS = ("renewable_mw", "conventional_mw")
LINE_COLUMNS = ("capacity_mw", "admittance_mw")


@dataclass(frozen=True)
class Origin:
    """Where the data came from, in the words that the report shows."""

    source: str
    description: str
    synthetic: bool = False
    credits: Sequence[str] = ()
    notes: Sequence[str] = ()
    ignored_mw: Mapping[str, float] = field(default_factory=dict)
    outline: str = ""  # WKT of the area in longitude and latitude, for the map


def make_system(
    buses: pd.DataFrame,
    lines: pd.DataFrame,
    cf: pd.DataFrame,
    load: pd.DataFrame,
    origin: Origin,
    extra: pd.DataFrame | None = None,
) -> xr.Dataset:
    """Assemble a system.

    `buses` is indexed by name, with BUS_COLUMNS and optionally `x` and `y`. `lines` is indexed by
    name, with `bus0`, `bus1` and LINE_COLUMNS. `cf` and `load` have a column per bus.
    """
    hours = pd.date_range(cf.index.min(), cf.index.max(), freq="h", unit="ns")
    extra = pd.DataFrame(index=hours) if extra is None else extra
    places = buses.reindex(columns=["x", "y"])
    ignored = [f"Ignored: {name}, {mw:,.0f} MW" for name, mw in origin.ignored_mw.items()]
    return xr.Dataset(
        {
            **{name: ("bus", buses[name].to_numpy(float)) for name in BUS_COLUMNS},
            **{name: ("bus", places[name].to_numpy(float)) for name in places},
            **{name: ("line", np.array(lines[name], dtype=str)) for name in ("bus0", "bus1")},
            **{name: ("line", lines[name].to_numpy(float)) for name in LINE_COLUMNS},
            "cf": (("time", "bus"), cf[buses.index].reindex(hours).to_numpy(float)),
            "load_mw": (("time", "bus"), load[buses.index].reindex(hours).to_numpy(float)),
            "extra": (("time", "column"), extra.reindex(hours).to_numpy(float)),
        },
        coords={
            "time": hours,
            "bus": np.array(buses.index, dtype=str),
            "line": np.array(lines.index, dtype=str),
            "column": np.array(extra.columns, dtype=str),
        },
        attrs={
            "source": origin.source,
            "description": origin.description,
            "synthetic": int(origin.synthetic),
            "credits": "\n".join(origin.credits),
            "notes": "\n".join([*origin.notes, *ignored]),
            "outline": origin.outline,
        },
    )


def write_system(system: xr.Dataset, path: str | Path) -> None:
    write_dataset(system, path, "system")


def read_system(path: str | Path, times: pd.DatetimeIndex | None = None) -> xr.Dataset:
    return read_dataset(path, "system", times)


def names(system: xr.Dataset, variable: str) -> list[str]:
    return [str(name) for name in system[variable].to_numpy()]
