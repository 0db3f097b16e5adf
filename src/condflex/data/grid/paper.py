"""The paper's published capacities and lines, laid over three clusters."""

import logging
from dataclasses import replace

import pandas as pd

from condflex.data.grid.network import ENDS, Network, merge_parallel, span_km
from condflex.data.paper_grid import BUSES, CREDIT, paper_grid

logger = logging.getLogger(__name__)


def match_buses(buses: pd.DataFrame) -> dict[str, str]:
    """Which of three clusters lies like each of the paper's buses."""
    south = buses["y"].idxmin()
    west, north = buses.drop(south).sort_values("x").index
    return dict(zip(BUSES, (north, south, west), strict=True))


def with_paper_table(network: Network) -> Network:
    """Three clusters get the paper's capacities and lines. Any other number keeps its own."""
    buses = network.buses
    if len(buses) != len(BUSES):
        note = f"The paper's table has 3 buses, so these {len(buses)} keep their own capacities."
        logger.warning(note)
        return network.noting(note)
    names = match_buses(buses)
    table, lines = paper_grid()
    lines = lines.assign(**{end: lines[end].map(names) for end in ENDS})
    # Capacity factors are settled by now, so one renewable kind can stand for all.
    plants = pd.concat(
        pd.DataFrame({"bus": table.index.map(names), "kind": kind, "mw": table[column]})
        for kind, column in (("onshore", "renewable_mw"), ("conventional", "conventional_mw"))
    )
    return replace(
        network,
        lines=merge_parallel(lines.assign(length_km=span_km(lines, buses)), buses.index),
        plants=plants.join(buses[["x", "y"]], on="bus"),
    ).noting(
        "Capacities and lines are the paper's table, whose buses 1, 2 and 3 are here "
        f"{', '.join(names.values())}. Capacity factors and load are those of the clusters.",
        credits=[CREDIT],
    )
