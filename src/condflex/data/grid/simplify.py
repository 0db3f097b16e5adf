"""One voltage level and no dead ends, as in PyPSA-Eur."""

from dataclasses import replace

import pandas as pd

from condflex.data.checks import areas
from condflex.data.grid.network import ENDS, Network, merge_parallel, standard_admittance


def _at_380_kv(network: Network) -> Network:
    """Merge the ends of transformers. Each line keeps its rating, as circuits of 380 kV."""
    buses, lines = network.buses.index, network.lines
    transformer = lines["length_km"] == 0
    busmap = buses.to_series().groupby(areas(buses, lines[transformer])).transform("first")
    admittance = standard_admittance(lines["capacity_mw"], lines["length_km"])
    return replace(network, lines=lines.assign(admittance_mw=admittance)).regrouped(busmap)


def _without_dead_ends(network: Network) -> Network:
    """Fold buses with one neighbour into it until none is left. A grid with no loop stays whole."""
    while len(network.lines) >= len(network.buses):
        start, end = (network.lines[side].to_numpy() for side in ENDS)
        neighbours = pd.Series([*end, *start], [*start, *end])
        stubs = neighbours[~neighbours.index.duplicated(keep=False)]
        if stubs.empty:
            break
        network = network.regrouped(stubs.combine_first(network.buses.index.to_series()))
    return network


def simplify_network(network: Network) -> Network:
    """Prepare a grid for clustering, keeping all its plants and load.

    Transformers vanish, every line becomes 380 kV circuits of its own rating in MW, parallel
    lines add up, and each dead end is folded into its neighbour.
    """
    level = _at_380_kv(network)
    return _without_dead_ends(replace(level, lines=merge_parallel(level.lines, level.buses.index)))
