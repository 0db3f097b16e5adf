"""Buses that no AC line joins to the main grid. What becomes of them is the user's choice."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from condflex.data.checks import areas
from condflex.data.grid.network import (
    ENDS,
    RENEWABLES,
    Network,
    distinct,
    nearest,
    require_places,
    span_km,
)
from condflex.data.pypsa.branches import BRANCHES, with_ratings
from condflex.data.pypsa.file import SETTINGS, PypsaFile, some_of
from condflex.data.pypsa.links import Routes
from condflex.errors import CondflexError

SETTING = f"{SETTINGS}.islands"
LINK_ADMITTANCE_MW = 10_000.0  # any value gives the same flow on the only way to an island


class Connected(NamedTuple):
    """A network that is one AC grid."""

    network: Network
    busmap: pd.Series  # the bus of `network` for each bus of the file that is left
    links_as_lines: list[str]  # the links that lines of `network` stand for
    hourly_mw: pd.DataFrame  # the ratings (hour, line) of those lines, where they vary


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
    network: Network, routes: pd.DataFrame, area: pd.Series, main: pd.Series, file: PypsaFile
) -> pd.Series:
    """An island goes to where its strongest link meets the main grid, else to the nearest bus."""
    both_ways = pd.concat([routes, routes.rename(columns={"bus0": "bus1", "bus1": "bus0"})])
    both_ways = both_ways.sort_values("mw", kind="stable")
    busmap = area.index.to_series().where(main)
    # An island behind another one follows it, so go outwards for as long as links lead on.
    while len(step := both_ways[_leaves(both_ways, busmap)]):
        landing = step["bus1"].map(busmap).groupby(step["bus0"].map(area)).last()
        busmap = busmap.where(busmap.notna(), area.map(landing))
    unlinked, mainland = network.buses[busmap.isna()], network.buses[main]
    in_use = unlinked[(unlinked["load"] != 0) | unlinked.index.isin(network.plants["bus"])]
    if len(in_use) and len(mainland) > 1:
        purpose = f"`{SETTING}: merge` looks for the bus nearest to {some_of(in_use.index)}"
        require_places(pd.concat([in_use, mainland]), f"{file.path}: {purpose}")
    busmap[unlinked.index] = mainland.index[nearest(unlinked, mainland)]
    return busmap


def _leaves(routes: pd.DataFrame, busmap: pd.Series) -> pd.Series:
    """Which routes lead from a bus that has no place yet to one that has."""
    return routes["bus0"].map(busmap).isna() & routes["bus1"].map(busmap).notna()


def _routes_for_lines(
    routes: pd.DataFrame, area: pd.Series, file: PypsaFile, schedule_links: bool
) -> pd.DataFrame:
    """One route to each island. With no loop through it, a link carries what a line would."""
    parts = DisjointSet(area.unique())
    ranked = routes.sort_values("both_ways_mw", ascending=False, kind="stable")
    needed = [parts.merge(area[start], area[end]) for start, end in ranked[ENDS].to_numpy()]
    if parts.n_subsets > 1 or not (all(needed) or schedule_links):
        further = "" if parts.n_subsets > 1 else f", or set {SETTINGS}.units to schedule the others"
        raise CondflexError(
            f"{file.path}: `{SETTING}: line` needs exactly one route of links to each island, as "
            f"only then a link's flow is that of a line. There are {len(routes)} routes between "
            f"{area.nunique()} parts. Choose merge or drop{further}."
        )
    chosen = ranked[needed]
    cause = (
        f"it carries power one way only, so `{SETTING}: line` cannot make a line of it. Set its "
        "p_min_pu to -1 if it works both ways, or choose merge or drop."
    )
    rating = chosen["both_ways_mw"].rename("p_min_pu")
    file.refuse("Link", rating, ~(rating > 0), cause)
    return chosen


def _with_lines(network: Network, chosen: pd.DataFrame, hourly_mw: pd.DataFrame) -> Connected:
    added = chosen[ENDS].assign(
        capacity_mw=chosen["both_ways_mw"],
        admittance_mw=LINK_ADMITTANCE_MW,
        length_km=span_km(chosen, network.buses),
        shift_rad=0.0,
    )
    names = distinct(chosen.index, set(network.lines.index), "link")
    lines, hourly_mw = with_ratings(
        added.rename(index=names), hourly_mw[chosen.index].rename(columns=names)
    )
    network = replace(network, lines=pd.concat([network.lines, lines]))
    links = [link for route in chosen["links"] for link in route]
    return Connected(network, network.buses.index.to_series(), links, hourly_mw)


def _unrated_lines(file: PypsaFile, area: pd.Series) -> str:
    """A sentence on the lines that would join the parts if they had a rating, or nothing."""
    lines = pd.concat([file.table(component)[ENDS] for component in BRANCHES])
    start, end = (lines[side].map(area) for side in ENDS)
    if (joining := lines.index[start.notna() & end.notna() & (start != end)]).empty:
        return ""
    return (
        f" The lines {some_of(joining)} would, but have s_nom 0: give them ratings, or set "
        f"{SETTINGS}.unrated_lines to `unlimited`, or capacities to `optimised` if it is solved."
    )


def settle_islands(
    network: Network, routes: Routes, file: PypsaFile, schedule_links: bool
) -> Connected:
    """Make one AC grid of `network`, as the setting `islands` says.

    The main grid is the part with the most load. With `schedule_links`, the study sets the flows
    of links, so an island may have further routes beside the one that becomes a line.
    """
    area = areas(network.buses.index, network.lines)
    main = area == network.buses["load"].groupby(area).sum().idxmax()
    whole = Connected(network, area.index.to_series(), [], routes.hourly_mw.iloc[:, :0])
    if main.all():
        return whole
    crossing = routes.table[routes.table["bus0"].map(area) != routes.table["bus1"].map(area)]
    islands = f"{some_of(main.index[~main])}, joined by {crossing['mw'].sum():,.0f} MW of links"
    choice = file.settings.islands
    if choice == "drop":
        settled = whole._replace(network=_dropped(network, main), busmap=whole.busmap[main])
        for what, kinds in (("wind and solar", RENEWABLES), ("conventional", ["conventional"])):
            if not settled.network.capacity(*kinds).any():
                raise CondflexError(
                    f"{file.path}: all its {what} plants are on the island of {islands}, so "
                    f"`{SETTING}: drop` leaves nothing to study. Choose merge or line."
                )
        fate = "dropped with its plants and load"
    elif choice == "merge":
        busmap = _landing_buses(network, crossing, area, main, file)
        lines = network.lines[network.lines["bus0"].isin(main.index[main])]
        merged = replace(network, lines=lines).regrouped(busmap)
        settled = whole._replace(network=merged, busmap=busmap)
        fate = f"merged into {some_of(busmap[~main].unique())}, without a transfer limit"
    elif choice == "line":
        chosen = _routes_for_lines(crossing, area, file, schedule_links)
        settled = _with_lines(network, chosen, routes.hourly_mw)
        fate = (
            f"kept, with {some_of(settled.links_as_lines)} as lossless lines of "
            f"{chosen['both_ways_mw'].sum():,.0f} MW, which they can carry in both directions"
        )
    else:
        unrated = _unrated_lines(file, area)
        raise CondflexError(
            f"{file.path}: no AC line leads from the main grid to {islands}.{unrated} For an "
            f"island, set {SETTING} to `drop` (leave it out), `merge` (add it to the bus where "
            "its link lands) or `line` (keep it, and limit the flow on its link)."
        )
    file.note(f"The island of {islands}, is {fate}.", warn=True)
    return settled
