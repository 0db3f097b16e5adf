"""Capacity factors and the national load, put on the buses of a network."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from condflex.data.grid.aggregate import Aggregate, capacity_factors
from condflex.data.grid.load import read_load
from condflex.data.grid.network import RENEWABLES, Network
from condflex.data.grid.paper import with_paper_table
from condflex.data.weather.stamps import Factors, read_factors

WEATHER_CREDITS = {
    "era5": "Weather: ERA5 (Copernicus C3S/ECMWF), through atlite",
    "sarah": "Weather: ERA5 (Copernicus C3S/ECMWF) and SARAH (EUMETSAT CM SAF), through atlite",
}


def on_buses(network: Network, factors: Factors, national_mw: pd.Series) -> Aggregate:
    """Give each bus one capacity factor for all its wind and solar, and its share of the load."""
    output = sum(factors.by_kind[kind] * network.capacity(kind) for kind in RENEWABLES)
    shares = network.buses["load"] / network.buses["load"].sum()
    load = pd.DataFrame(np.outer(national_mw, shares), national_mw.index, shares.index)
    return Aggregate(network, capacity_factors(network, pd.DataFrame(output)), load)


def from_weather(
    network: Network, factor_paths: Sequence[Path], load_path: Path, paper_grid: bool
) -> Aggregate:
    """The last step of the `era5` source: join the files of the earlier ones.

    Parameters
    ----------
    network
        The clustered grid with its plants.
    factor_paths
        The files of `factors.build_factors`, one for each year.
    load_path
        The file of `load.build_load`, with the national load in MW.
    paper_grid
        Whether the paper's capacities and lines replace those of three German clusters.

    Examples
    --------
    >>> aggregate = from_weather(network, [Path("2013.nc")], Path("load.nc"), paper_grid=False)
    >>> aggregate.write(whole_years([2013]), Path("system.nc"), Path("network.nc"))
    """
    factors = read_factors(factor_paths)
    national_mw, notes = read_load(load_path)
    network = network.noting(*notes, credits=[WEATHER_CREDITS[factors.radiation]])
    series = on_buses(network, factors, national_mw)
    return Aggregate(with_paper_table(network), series.cf, series.load) if paper_grid else series
