"""Buses that no AC line joins to the main grid. What becomes of them is the user's choice."""

import logging
from dataclasses import replace
from pathlib import Path

import pandas as pd

from condflex.data.checks import areas
from condflex.data.grid.network import (
    ENDS,
    RENEWABLES,
    Network,
    nearest,
    span_km,
)
from condflex.errors import CondflexError

logger = logging.getLogger(__name__)

SETTING = "data.pypsa.islands"
LINK_ADMITTANCE_MW = 10_000.0  # any value gives the same flow on the only way to an island


def _names(buses: pd.Index) -> str:
    more = f" and {len(buses) - 5} more" if len(buses) > 5 else ""
    return ", ".join(f"'{bus}'" for bus in buses[:5]) + more


def _dropped(network: Network, main: pd.Series) -> Network:
    kept = main.index[main]
    lost = {
        "renewable plants on dropped islands": network.capacity(*RENEWABLES)[~main].sum(),
        "conventional plants on dropped islands": network.capacity("conventional")[~main].sum(),
        "mean load on dropped islands": network.buses["load"][~main].sum(),
    }
    return replace(
        network,
        buses=network.buses[main],
        lines=network.lines[network.lines["bus0"].isin(kept)],
        plants=network.plants[network.plants["bus"].isin(kept)],
    ).noting(ignored_mw=lost)


def _landing_buses(
    network: Network, links: pd.DataFrame, area: pd.Series, main: pd.Series
) -> pd.Series:
    """An island goes to where its strongest link meets the main grid, else to the nearest bus."""
    both_ways = pd.concat([links, links.rename(columns={"bus0": "bus1", "bus1": "bus0"})])
    landing = both_ways[both_ways["bus1"].isin(main.index[main])].sort_values("p_nom")
    linked = area.map(landing["bus1"].groupby(area[landing["bus0"]].to_numpy()).last())
    mainland = network.buses[main]
    closest = pd.Series(mainland.index[nearest(network.buses, mainland)], area.index)
    return area.index.to_series().where(main, linked.where(linked.notna(), closest))


def _as_lines(network: Network, links: pd.DataFrame, count: int, path: Path) -> Network:
    added = links[ENDS].assign(
        capacity_mw=links["p_nom"],
        admittance_mw=LINK_ADMITTANCE_MW,
        length_km=span_km(links, network.buses),
    )
    lines = pd.concat([network.lines, added.rename(index="link {}".format)])
    routes = {frozenset(ends) for ends in links[ENDS].to_numpy()}
    if len(routes) != count - 1 or areas(network.buses.index, lines).any():
        raise CondflexError(
            f"{path}: `{SETTING}: line` needs exactly one route of links to each island, as only "
            f"then a link's flow is that of a line. There are {len(routes)} routes between "
            f"{count} parts. Choose merge or drop."
        )
    return replace(network, lines=lines)


def settle_islands(
    network: Network, links: pd.DataFrame, choice: str, path: Path
) -> tuple[Network, pd.Series]:
    """A connected network, and the new bus of each old one that is left.

    The main grid is the part with the most load. `links` join AC buses; those not needed to
    reach an island stay at zero flow.
    """
    area = areas(network.buses.index, network.lines)
    main = area == network.buses["load"].groupby(area).sum().idxmax()
    crossing = links["bus0"].map(area) != links["bus1"].map(area)
    idle = {"links within an AC grid, held at zero flow": links["p_nom"][~crossing].sum()}
    network, links = network.noting(ignored_mw=idle), links[crossing]
    busmap = area.index.to_series()
    if main.all():
        return network, busmap
    islands = f"{_names(main.index[~main])}, joined by {links['p_nom'].sum():,.0f} MW of links"
    if choice == "drop":
        network, busmap = _dropped(network, main), busmap[main]
        fate = "dropped with its plants and load"
    elif choice == "merge":
        busmap = _landing_buses(network, links, area, main)
        lines = network.lines[network.lines["bus0"].isin(main.index[main])]
        network = replace(network, lines=lines).regrouped(busmap)
        fate = f"merged into {_names(pd.Index(busmap[~main].unique()))}, without a transfer limit"
    elif choice == "line":
        network = _as_lines(network, links, area.nunique(), path)
        fate = "kept, with its link as a lossless line of that rating in both directions"
    else:
        raise CondflexError(
            f"{path}: no AC line leads from the main grid to {islands}. Set {SETTING} to `drop` "
            "(leave it out), `merge` (add it to the bus where its link lands) or `line` (keep "
            "it, and limit the flow on its link)."
        )
    note = f"The island of {islands}, is {fate}."
    logger.warning(note)
    return network.noting(note), busmap
