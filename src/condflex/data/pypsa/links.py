"""Links between two buses of the grid, such as DC lines, and the flows that they allow."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from condflex.data.grid.network import ENDS
from condflex.data.pypsa.buses import BusLayout
from condflex.data.pypsa.file import PypsaFile, sum_by
from condflex.data.pypsa.history import History


class DcLinks(NamedTuple):
    """`table` has bus0, bus1 and mw. The range of each flow from bus0 is in MW (hour, link)."""

    table: pd.DataFrame
    lowest: pd.DataFrame
    highest: pd.DataFrame


class Routes(NamedTuple):
    """The links between each pair of buses taken together, under the name of the first.

    `table` has bus0, bus1, `links` (their names), `mw` (the most that they carry in the better
    direction) and `both_ways_mw` (the most in the worse one). `hourly_mw` is the latter by hour.
    """

    table: pd.DataFrame
    hourly_mw: pd.DataFrame


def read_links(history: History, layout: BusLayout) -> DcLinks:
    """The links that have a capacity."""
    links = history.last.table("Link")
    inside = links[ENDS].isin(list(layout.grid.index)).all(axis=1)
    links = links[inside & (links["bus0"] != links["bus1"]) & (links["mw"] != 0)]
    rating = links["mw"].rename("p_nom")
    history.last.refuse("Link", rating, ~(rating > 0), "{:g} is not a capacity.")

    def bound(file: PypsaFile, attribute: str) -> pd.DataFrame:
        share = file.series("Link", attribute, links.index)
        return (share * rating).mask(share == 0, 0.0)  # also where the capacity is infinite

    lowest = history.joined(lambda file: bound(file, "p_min_pu"))
    highest = history.joined(lambda file: bound(file, "p_max_pu"))
    return DcLinks(links[[*ENDS, "mw"]], lowest, highest)


def find_routes(links: DcLinks) -> Routes:
    """Two one-way links of 700 MW in opposite directions are one route of 700 MW."""
    table = links.table
    pair = pd.Series([tuple(sorted(ends)) for ends in table[ENDS].to_numpy()], table.index)
    first = table.index.to_series().groupby(pair).transform("first")
    along = table["bus0"] == first.map(table["bus0"])
    there = links.highest.loc[:, along].join(-links.lowest.loc[:, ~along])
    back = links.highest.loc[:, ~along].join(-links.lowest.loc[:, along])
    there, back = sum_by(there, first), sum_by(back, first)
    both_ways = there.mask((back < there) | back.isna(), back).clip(lower=0.0)
    routes = table.loc[both_ways.columns, ENDS].assign(
        links=table.index.to_series().groupby(first).agg(list),
        mw=np.fmax(there.max(), back.max()),
        both_ways_mw=both_ways.max(),
    )
    return Routes(routes, both_ways)


def scheduled(history: History, links: DcLinks, busmap: pd.Series) -> DcLinks:
    """The links that still join two buses of the study. A p_set fixes a flow, as in PyPSA."""
    table = links.table.assign(**{end: links.table[end].map(busmap) for end in ENDS}).dropna()
    table = table[table["bus0"] != table["bus1"]]
    file, names = history.last, table.index
    rating = table["mw"].rename("p_nom")
    file.refuse("Link", rating, np.isinf(rating), "a scheduled link needs a finite capacity.")
    fixed = history.series("Link", "p_set", names)
    lowest, highest = (fixed.fillna(bound[names]) for bound in (links.lowest, links.highest))
    excess = (lowest - highest).max().rename("p_min_pu")
    file.refuse("Link", excess, excess > 0, "lies above p_max_pu, by up to {:g} MW.")
    return DcLinks(table.assign(lowest_mw=lowest.min(), highest_mw=highest.max()), lowest, highest)
