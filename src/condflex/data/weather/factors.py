"""Capacity factors of each bus's onshore, offshore and solar plants, with atlite.

The layout is the plants' own sites. It does not depend on the weather, so it is the same in all
years and nothing is fitted.
"""

from collections.abc import Sequence
from pathlib import Path

import atlite
import numpy as np
import pandas as pd
import xarray as xr
from scipy.sparse import coo_array

from condflex.arrays import Floats
from condflex.data.grid.network import RENEWABLES, Network
from condflex.data.weather.cutout import SUN, WIND, locate, modules, open_cutout
from condflex.errors import CondflexError
from condflex.files import write_dataset
from condflex.progress import progress

# PyPSA-Eur's turbines, its allowance for wakes at sea, and its panel.
TURBINES = {
    "onshore": ("Vestas_V112_3MW", 1.0),
    "offshore": ("NREL_ReferenceTurbine_2020ATB_5.5MW", 0.8855),
}
PANEL = {"panel": "CSi", "orientation": {"slope": 35.0, "azimuth": 180.0}}
BLOCK_VALUES = 1_000_000  # hours x cells converted at once, which bounds the memory


def convert(weather: xr.Dataset, kind: str) -> Floats:
    """Capacity factors (time, cell), NaN where the weather is."""
    cutout = atlite.Cutout("in-memory.nc", data=weather)
    if kind == "solar":
        factors = cutout.pv(**PANEL, aggregate_time=None)
        known = weather[SUN].notnull().to_dataarray().all("variable")
        # atlite reads missing radiation as darkness, which is only right at night.
        factors = factors.where(known).where(~(weather["solar_altitude"] <= 0), 0.0)
    else:
        turbine, allowance = TURBINES[kind]
        factors = allowance * cutout.wind(turbine, add_cutout_windspeed=True, aggregate_time=None)
    return np.asarray(factors.transpose("time", "cell").clip(0, 1))


def _by_bus(cutout: xr.Dataset, plants: pd.DataFrame, buses: pd.Index, kind: str) -> Floats:
    """Reads only the box around the plants, and converts only their cells."""
    factors = np.zeros((cutout.sizes["time"], len(buses)))
    if plants.empty:
        return factors
    cells, cell = np.unique(plants[["column", "row"]].to_numpy(), axis=0, return_inverse=True)
    share = plants["mw"] / plants.groupby("bus")["mw"].transform("sum")
    places = buses.get_indexer(plants["bus"]), cell.ravel()
    layout = coo_array((share.to_numpy(), places), shape=(len(buses), len(cells))).tocsr()
    low, high = cells.min(axis=0), cells.max(axis=0) + 1
    box = cutout[SUN if kind == "solar" else WIND].isel(
        x=slice(low[0], high[0]), y=slice(low[1], high[1])
    )
    chosen = {axis: xr.DataArray(cells[:, i] - low[i], dims="cell") for i, axis in enumerate("xy")}
    step = max(24, BLOCK_VALUES // int(np.prod(high - low)))
    for start in progress(range(0, len(factors), step), f"{kind} capacity factors"):
        block = slice(start, start + step)
        weather = box.isel(time=block).load().isel(chosen)
        weather = weather.assign_coords(lon=weather["x"], lat=weather["y"])
        factors[block] = (layout @ convert(weather, kind).T).T
    return factors


def build_factors(
    network: Network, cutout_path: Path, years: Sequence[int], needed: pd.DatetimeIndex, path: Path
) -> None:
    """For the cutout's hours in `years`, which must include `needed`, at the cutout's stamps."""
    plants = network.plants[network.plants["kind"].isin(RENEWABLES) & (network.plants["mw"] > 0)]
    buses = network.buses.index
    with open_cutout(cutout_path, needed) as cutout:
        column, row = locate(plants, cutout, cutout_path)
        plants = plants.assign(column=column, row=row)
        cutout = cutout.sel(time=slice(str(min(years)), str(max(years))))
        factors = xr.Dataset(
            {
                kind: (
                    ("time", "bus"),
                    _by_bus(cutout, plants[plants["kind"] == kind], buses, kind),
                )
                for kind in RENEWABLES
            },
            {"time": cutout.indexes["time"], "bus": np.array(buses, dtype=str)},
            {"radiation": modules(cutout)[0], "cutout": str(cutout_path)},
        )
    for kind, values in factors.sel(time=needed).items():
        # Missing sun still leaves the nights, so ask for most hours rather than for any.
        if (lost := float(values.isnull().any("bus").mean())) > 0.25:
            raise CondflexError(
                f"{cutout_path}: the weather at {kind} plants is NaN in {lost:.0%} of the hours."
            )
    write_dataset(factors, path, "capacity factors")
