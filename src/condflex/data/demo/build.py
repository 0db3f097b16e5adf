"""The whole `demo` source, with the clustering and the conversion of weather that `era5` uses."""

from collections.abc import Sequence

from condflex.data.demo.grid import demo_network
from condflex.data.demo.load import demo_load
from condflex.data.demo.units import with_units
from condflex.data.demo.weather import demo_cutout
from condflex.data.grid.aggregate import Aggregate
from condflex.data.grid.cluster import cluster_network
from condflex.data.weather.assemble import on_buses
from condflex.data.weather.factors import bus_factors
from condflex.data.weather.stamps import join_factors


def build_demo(years: Sequence[int], buses: int, seed: int = 0, units: bool = False) -> Aggregate:
    """Generate a German-like grid with its hourly capacity factors and load.

    Parameters
    ----------
    years
        The years to generate, each in full.
    buses
        How many buses to cluster the grid to.
    seed
        Another one gives other weather and load on the same grid.
    units
        Whether each bus gets several units with costs, and each line an emergency rating.

    Examples
    --------
    >>> demo = build_demo([2017, 2018], buses=12, units=True)
    >>> demo.write(whole_years([2017, 2018]), Path("system.nc"), Path("network.nc"))
    """
    network = cluster_network(demo_network(), buses)
    # One year's weather at a time, so that the memory does not grow with the years.
    factors = [bus_factors(network, demo_cutout([year], seed), "demo weather") for year in years]
    demo = on_buses(network, join_factors(factors), demo_load(years, seed))
    return with_units(demo) if units else demo
