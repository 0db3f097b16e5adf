"""Load-weighted k-means with PyPSA's clustering, as PyPSA-Eur does it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from condflex.data.grid.network import KV, SHORTEST_KM, Network, merge_parallel, span_km
from condflex.data.grid.to_pypsa import bare_network
from condflex.errors import CondflexError

RESTARTS = 100  # of k-means, from other random centres; the best result counts
# PyPSA-Eur's choices. K-means repeats a bus by its weight, a whole number from 1 to HEAVIEST.
HEAVIEST = 100
KMEANS = {"max_iter": 30_000, "tol": 1e-6, "random_state": 0}


def find_clusters(network: Network, count: int) -> pd.Series:
    """The cluster of each bus: `bus1`, `bus2` and so on, from north to south."""
    buses = network.buses
    places = len(buses[["x", "y"]].drop_duplicates())
    if count > places:
        raise CondflexError(
            f"grid.buses is {count}, but the grid has buses at only {places} places (x, y)."
        )
    weights = (HEAVIEST * buses["load"] / buses["load"].max()).clip(lower=1).astype(int)
    labels = bare_network(buses, network.lines[:0]).cluster.spatial.busmap_by_kmeans(
        weights, count, n_init=RESTARTS, **KMEANS
    )
    order = buses["y"].groupby(labels).mean().sort_values(ascending=False).index
    return labels.map({label: f"bus{place}" for place, label in enumerate(order, start=1)})


def reduce_to(network: Network, busmap: pd.Series) -> Network:
    """Make one bus of each cluster in `busmap`, at the mean position of its buses.

    Lines inside a cluster vanish. The others stretch between the clusters' centres, so that their
    reactance grows with their length, and those between two clusters add up their ratings.
    """
    centres = network.buses[["x", "y"]].groupby(busmap).mean()
    clustered = network.regrouped(busmap, centres.sort_values("y", ascending=False))
    lines = clustered.lines
    if len(lines):
        crossing = network.lines.loc[lines.index]
        lengths = crossing["length_km"]  # a transformer has none of its own
        lengths = lengths.where(lengths > 0, span_km(crossing, network.buses))
        lengths = lengths.clip(lower=SHORTEST_KM)
        full = bare_network(network.buses, crossing.assign(length_km=lengths))
        with np.errstate(divide="ignore"):  # of resistances, which are zero here
            joined = full.cluster.spatial.cluster_by_busmap(busmap, with_time=False).lines
        lines = joined[["bus0", "bus1"]].assign(
            capacity_mw=joined["s_nom"],
            admittance_mw=KV**2 / joined["x"],
            length_km=joined["length"],
        )
    note = f"{len(network.buses)} buses were clustered to {len(centres)} by load-weighted k-means."
    return replace(clustered, lines=merge_parallel(lines, clustered.buses.index)).noting(note)


def cluster_network(network: Network, count: int) -> Network:
    """Reduce a network to `count` buses, keeping all its plants and load.

    Parameters
    ----------
    network
        A connected grid whose buses have coordinates.
    count
        The number of clusters; they are named `bus1`, `bus2` and so on, from north to south.

    Examples
    --------
    >>> list(cluster_network(demo_network(), 3).buses.index)
    ['bus1', 'bus2', 'bus3']
    """
    return reduce_to(network, find_clusters(network, count))
