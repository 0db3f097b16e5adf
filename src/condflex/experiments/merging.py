"""A two-bus system from one whose source cannot cluster."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.data.system import (
    BUS_COLUMNS,
    LINE_COLUMNS,
    Origin,
    make_system,
    names,
    read_system,
    write_system,
)
from condflex.errors import CondflexError

logger = logging.getLogger(__name__)


def _halves(buses: list[str], lines: pd.DataFrame) -> list[list[str]]:
    """Join the two groups with the most admittance between them, until two are left."""
    group = {bus: i for i, bus in enumerate(buses)}
    while len(set(group.values())) > 2:
        low, high = np.sort([lines[end].map(group) for end in ("bus0", "bus1")], axis=0)
        between = lines.assign(low=low, high=high)[low != high]
        kept, gone = between.groupby(["low", "high"])["admittance_mw"].sum().idxmax()
        group = {bus: kept if i == gone else i for bus, i in group.items()}
    return [[bus for bus in buses if group[bus] == i] for i in sorted(set(group.values()))]


def two_buses(system: xr.Dataset) -> xr.Dataset:
    """Capacities, loads and renewable output add up, and so do the lines between the halves."""
    if system.sizes["bus"] < 2:
        raise CondflexError("The experiment two_buses needs a grid of at least two buses.")
    lines = system[["bus0", "bus1", *LINE_COLUMNS]].to_dataframe()
    halves = _halves(names(system, "bus"), lines)
    parts = ["+".join(half) for half in halves]

    def total(values: xr.DataArray) -> np.ndarray:
        return np.array([values.sel(bus=half).sum("bus", skipna=False) for half in halves]).T

    buses = pd.DataFrame({name: total(system[name]) for name in BUS_COLUMNS}, parts)
    capacity, times = system["renewable_mw"], system.indexes["time"]
    output = total((system["cf"] * capacity).where(capacity > 0, 0.0))
    cf = output / buses["renewable_mw"].replace(0.0, 1.0).to_numpy()
    crossing = lines[lines["bus0"].isin(halves[0]) != lines["bus1"].isin(halves[0])]
    line = dict(zip(("bus0", "bus1"), parts, strict=True)) | dict(crossing[[*LINE_COLUMNS]].sum())
    about, note = system.attrs, f"Merged to the two buses {' and '.join(parts)}."
    logger.info("%s", note)
    return make_system(
        buses,
        pd.DataFrame(line, ["-".join(parts)]),
        pd.DataFrame(cf, times, buses.index),
        pd.DataFrame(total(system["load_mw"]), times, buses.index),
        Origin(
            about["source"],
            about["description"],
            bool(about["synthetic"]),
            credits=about["credits"].splitlines(),
            notes=[*about["notes"].splitlines(), note],
        ),
        pd.DataFrame(system["extra"].to_numpy(), times, names(system, "column")),
    )


def write_merged(system_path: Path, path: Path) -> None:
    write_system(two_buses(read_system(system_path)), path)
