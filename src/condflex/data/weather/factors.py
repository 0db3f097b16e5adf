"""Capacity factors of each bus's onshore, offshore and solar plants, with atlite.

Each plant gets the weather of the cell that it lies in. This layout does not depend on the weather,
so it is the same in all years and nothing is fitted.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import atlite
import numpy as np
import pandas as pd
import xarray as xr
from scipy.sparse import coo_array

from condflex.arrays import Floats
from condflex.data.grid.network import RENEWABLES, Network
from condflex.data.weather.cutout import SUN, WIND, locate, open_cutout, radiation_source
from condflex.data.weather.sun import align_with_sarah
from condflex.errors import CondflexError
from condflex.files import write_dataset
from condflex.progress import progress


class Turbine(NamedTuple):
    model: str  # atlite's name for its power curve
    kept_share: float  # of the output, after losses in the wakes of other turbines


# PyPSA-Eur's turbines and panel.
TURBINES = {
    "onshore": Turbine("Vestas_V112_3MW", 1.0),
    "offshore": Turbine("NREL_ReferenceTurbine_2020ATB_5.5MW", 0.8855),
}
PANEL = {"panel": "CSi", "orientation": {"slope": 35.0, "azimuth": 180.0}}
BLOCK_VALUES = 1_000_000  # hours x cells converted at once, which bounds the memory
FEWEST_BLOCK_HOURS = 24
# A cutout is refused if more of the hours are gaps. Nights are never gaps for solar plants, so a
# cutout without any radiation has gaps in only about half of its hours.
MOST_GAPS = 0.25


def convert(weather: xr.Dataset, kind: str) -> Floats:
    """Capacity factors (time, cell) of one kind of plant, NaN where the weather is.

    `weather` has a cutout's variables and its attribute `module`, over `time` and `cell`, with
    each cell's longitude and latitude as the coordinates `x` and `y`.
    """
    weather = weather.assign_coords(lon=weather["x"], lat=weather["y"])
    if kind == "solar" and radiation_source(weather) == "sarah":
        weather = align_with_sarah(weather)
    cutout = atlite.Cutout("in-memory.nc", data=weather)
    if kind == "solar":
        factors = cutout.pv(**PANEL, aggregate_time=None)
        known = weather[SUN].notnull().to_dataarray().all("variable")
        # atlite reads missing radiation as darkness, which is only right at night.
        factors = factors.where(known).where(~(weather["solar_altitude"] <= 0), 0.0)
    else:
        model, kept_share = TURBINES[kind]
        factors = kept_share * cutout.wind(model, add_cutout_windspeed=True, aggregate_time=None)
    return np.asarray(factors.transpose("time", "cell").clip(0, 1))


def _by_bus(cutout: xr.Dataset, plants: pd.DataFrame, buses: pd.Index, kind: str) -> Floats:
    """The mean over each bus's plants, by capacity. Only cells with a plant are converted."""
    factors = np.zeros((cutout.sizes["time"], len(buses)))
    if plants.empty:
        return factors
    cells, cell = np.unique(plants[["column", "row"]].to_numpy(), axis=0, return_inverse=True)
    share = plants["mw"] / plants.groupby("bus")["mw"].transform("sum")
    places = buses.get_indexer(plants["bus"]), cell.ravel()
    layout = coo_array((share.to_numpy(), places), shape=(len(buses), len(cells))).tocsr()
    # Reading the box around the plants is far quicker than reading their cells one by one.
    low, high = cells.min(axis=0), cells.max(axis=0) + 1
    box = cutout[SUN if kind == "solar" else WIND].isel(
        x=slice(low[0], high[0]), y=slice(low[1], high[1])
    )
    chosen = {axis: xr.DataArray(cells[:, i] - low[i], dims="cell") for i, axis in enumerate("xy")}
    step = max(FEWEST_BLOCK_HOURS, BLOCK_VALUES // int(np.prod(high - low)))
    for start in progress(range(0, len(factors), step), f"{kind} capacity factors"):
        block = slice(start, start + step)
        weather = box.isel(time=block).load().isel(chosen)
        factors[block] = (layout @ convert(weather, kind).T).T
    return factors


def bus_factors(network: Network, cutout: xr.Dataset, name: str | Path) -> xr.Dataset:
    """Capacity factors `onshore`, `offshore` and `solar` (time, bus), at the cutout's own stamps.

    Messages call the cutout `name`.
    """
    plants = network.plants[network.plants["kind"].isin(RENEWABLES) & (network.plants["mw"] > 0)]
    buses = network.buses.index
    column, row = locate(plants, cutout, name)
    plants = plants.assign(column=column, row=row)
    return xr.Dataset(
        {
            kind: (("time", "bus"), _by_bus(cutout, plants[plants["kind"] == kind], buses, kind))
            for kind in RENEWABLES
        },
        {"time": cutout.indexes["time"], "bus": np.array(buses, dtype=str)},
        {"radiation": radiation_source(cutout), "cutout": str(name)},
    )


def build_factors(
    network: Network, cutout_path: Path, years: Sequence[int], needed: pd.DatetimeIndex, path: Path
) -> None:
    """Turn the weather of a cutout file into a file of capacity factors by bus.

    Parameters
    ----------
    network
        Its plants give the sites, and each site's weight in MW.
    cutout_path
        An atlite cutout of the module `era5`, or of `[sarah, era5]`.
    years
        The years to convert, as far as the cutout has them.
    needed
        The UTC hours that the study needs. A cutout that lacks one is refused.
    path
        The netCDF file to write, which `stamps.read_factors` reads.

    Examples
    --------
    >>> build_factors(network, Path("de-2013.nc"), [2013], whole_years([2013]), Path("2013.nc"))
    """
    with open_cutout(cutout_path, needed) as cutout:
        in_years = cutout.sel(time=slice(str(min(years)), str(max(years))))
        factors = bus_factors(network, in_years, cutout_path)
    for kind, values in factors.sel(time=needed).items():
        if (gaps := float(values.isnull().any("bus").mean())) > MOST_GAPS:
            raise CondflexError(
                f"{cutout_path}: the weather at {kind} plants is NaN in {gaps:.0%} of the hours."
            )
    write_dataset(factors, path, "capacity factors")
