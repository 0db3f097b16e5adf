"""Cluster a user's network further, and say what that loses."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from condflex.data.grid.cluster import find_clusters, reduce_to
from condflex.data.grid.network import ENDS, Network, require_places
from condflex.data.pypsa.file import PypsaFile, some_of, sum_by
from condflex.data.pypsa.islands import SETTING, Connected
from condflex.errors import CondflexError


class Clustered(NamedTuple):
    network: Network
    busmap: pd.Series  # the cluster of each bus of the file
    hourly_mw: pd.DataFrame  # the ratings (hour, line) that vary


def _pairs(lines: pd.DataFrame) -> pd.Series:
    return pd.Series([frozenset(ends) for ends in lines[ENDS].to_numpy()], lines.index, object)


def to_clusters(
    connected: Connected, hourly_mw: pd.DataFrame, count: int, file: PypsaFile
) -> Clustered:
    """Cluster to `count` buses. Ratings between two clusters add up, hour by hour too."""
    network = connected.network
    if connected.links_as_lines:
        raise CondflexError(
            f"`{SETTING}: line` cannot go with grid.buses, as clustering could put a link into a "
            "loop of lines. Choose merge or drop, or keep the file's buses."
        )
    if count > 1:
        require_places(network.buses, f"{file.path}: grid.buses clusters by location")
    clusters = find_clusters(network, count)
    crossing = network.regrouped(clusters, network.buses.groupby(clusters).mean()).lines
    if len(negative := crossing.index[crossing["admittance_mw"] < 0]):
        raise CondflexError(
            f"{file.path}: the branches {some_of(negative)} have a negative reactance, which "
            "clustering cannot stretch between two clusters. Add it to that of the line in series "
            "with it, or keep the file's buses."
        )
    if len(shifting := network.lines[network.lines["shift_rad"] != 0]):
        file.note(
            f"Clustering drops the phase shifts of {some_of(shifting.index)} "
            f"({shifting['capacity_mw'].sum():,.0f} MW).",
            warn=True,
        )
    file.note("As in PyPSA-Eur, the rating between two clusters is the sum of their lines'.")
    small = reduce_to(replace(network, lines=network.lines.drop(columns="shift_rad")), clusters)
    merged_into = _pairs(crossing).map({pair: name for name, pair in _pairs(small.lines).items()})
    below_rating = hourly_mw - network.lines["capacity_mw"][hourly_mw.columns]
    below_rating = sum_by(below_rating, merged_into)
    hourly_mw = below_rating + small.lines["capacity_mw"][below_rating.columns]
    return Clustered(small, connected.busmap.map(clusters), hourly_mw.clip(lower=0.0))
