"""From PyPSA networks to the tables of a system. docs/pypsa.md is the manual."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from condflex.config.networks import Detail, Networks
from condflex.config.study import Days
from condflex.config.weather import Carriers
from condflex.data.checks import check_cover
from condflex.data.grid.aggregate import Aggregate, capacity_factors
from condflex.data.grid.network import RENEWABLES, Network
from condflex.data.periods import hours_of
from condflex.data.pypsa import left_out
from condflex.data.pypsa.branches import Branches, read_branches
from condflex.data.pypsa.buses import BusLayout
from condflex.data.pypsa.circuits import merge_circuits
from condflex.data.pypsa.clusters import to_clusters
from condflex.data.pypsa.dispatch import fixed_injections, own_schedule
from condflex.data.pypsa.file import SETTINGS, PypsaFile, some_of, sum_by
from condflex.data.pypsa.generators import choose_plants, renewable_output
from condflex.data.pypsa.history import History
from condflex.data.pypsa.islands import settle_islands
from condflex.data.pypsa.links import DcLinks, find_routes, read_links, scheduled
from condflex.data.pypsa.notes import note_not_applied
from condflex.data.pypsa.units import read_units
from condflex.data.system import Origin
from condflex.errors import CondflexError


def _same_grid(history: History) -> list[BusLayout]:
    layouts = [BusLayout(file) for file in history.files]
    for layout in layouts:
        if len(odd := layout.grid.index.symmetric_difference(layouts[-1].grid.index)):
            raise CondflexError(
                f"{layout.file.path} and {history.last.path} are not the same grid: only one has "
                f"bus '{odd[0]}'."
            )
        left_out.check_load(layout)
    return layouts


def _with_units(
    aggregate: Aggregate,
    history: History,
    layouts: list[BusLayout],
    links: DcLinks,
    busmap: pd.Series,
    train: Days,
) -> Aggregate:
    """Add units, scheduled links, and what a solved network has decided."""
    file, plants = history.last, aggregate.network.plants
    conventional = plants["kind"] == "conventional"
    units = read_units(history, plants[conventional], train)
    links = scheduled(history, links, busmap)
    table, names = links.table, links.table.index
    lossy = file.series("Link", "efficiency", names).ne(1).any()
    costly = file.series("Link", "marginal_cost", names).ne(0).any()
    if len(simplified := table[lossy | costly]):
        file.note(
            f"The links {some_of(simplified.index)} ({simplified['mw'].sum():,.0f} MW) are "
            "scheduled without their efficiency and marginal_cost."
        )
    hourly = {
        **units.hourly,
        "flow_lowest_mw": links.lowest.loc[:, links.lowest.ne(table["lowest_mw"]).any()],
        "flow_highest_mw": links.highest.loc[:, links.highest.ne(table["highest_mw"]).any()],
        "fixed_mw": fixed_injections(history, layouts, busmap, plants),
        **own_schedule(history, plants[conventional], plants[~conventional], names),
    }
    return replace(aggregate, units=units.table, links=table, hourly={**aggregate.hourly, **hourly})


def _check_schedule(aggregate: Aggregate, source: str, test: Days) -> None:
    if "given_mw" not in aggregate.hourly:
        raise CondflexError(
            f"{source}: has no dispatch for `schedule.objective: given`. Solve the network, or "
            f"give its generators a p_set, and leave {SETTINGS}.units on."
        )
    check_cover(aggregate.hourly["given_mw"].iloc[:, 0], test, source, "a solved dispatch")


def read_networks(
    paths: Sequence[Path],
    settings: Networks,
    carriers: Carriers,
    periods: tuple[Days, Days],
    detail: Detail,
) -> Aggregate:
    """Read PyPSA networks of one grid, with their time series.

    Parameters
    ----------
    paths
        netCDF files or csv folders. Lines and capacities are those of the last; the others add
        hours of weather and load.
    settings, carriers
        The sections `data.pypsa` and `data.carriers`.
    periods
        The first and last day of the training period, and of the test period.
    detail
        How much of the network to keep.

    Returns
    -------
    Aggregate
        The grid with its hourly series in MW, and notes on all that was simplified or left out.

    Examples
    --------
    >>> train, test = (date(2013, 1, 1), date(2013, 9, 30)), (date(2013, 10, 1), date(2013, 12, 31))
    >>> germany = Networks(countries=["DE"])
    >>> found = read_networks([Path("elec.nc")], germany, Carriers(), (train, test), Detail())
    >>> found.write(hours_of(train, test), Path("system.nc"), Path("network.nc"))
    """
    history = History([PypsaFile(Path(path), settings) for path in paths])
    file, source, (train, test) = history.last, ", ".join(map(str, paths)), periods
    history.check()
    layouts = _same_grid(history)
    layout = layouts[-1]
    left_out.check_capacities(layout, detail.given)
    plants, ignored = choose_plants(layout, carriers, detail.units)
    lines, hourly_mw = read_branches(history, layout, detail.given)
    links = read_links(history, layout)
    output = renewable_output(history, plants[plants["kind"].isin(RENEWABLES)])
    loads = {each.file.path: each.load for each in layouts}
    load = history.joined(lambda each: loads[each.path])

    weights = load.reindex(hours_of(train)).mean().fillna(0.0).clip(lower=0)
    origin = Origin("pypsa", f"Your PyPSA network: {', '.join(Path(it).name for it in paths)}")
    network = Network(layout.grid.assign(load=weights), lines, plants, origin)
    connected = settle_islands(network, find_routes(links), file, detail.units)
    for period in periods:
        check_cover(load.sum(axis=1, skipna=False), period, source, "snapshots")
    note_not_applied(layout, plants, links, detail.units)
    ignored |= left_out.not_scheduled(layout, plants, detail.units)
    ignored |= left_out.outside_the_grid(layout)

    network, busmap = connected.network, connected.busmap
    hourly_mw = pd.concat([hourly_mw, connected.hourly_mw], axis=1)
    hourly_mw = hourly_mw.loc[:, hourly_mw.columns.isin(network.lines.index)]
    links = links._replace(table=links.table.drop(connected.links_as_lines))
    if not detail.units:
        start, end = (links.table[side].map(busmap) for side in ("bus0", "bus1"))
        idle = links.table["mw"][start.notna() & end.notna() & (start != end)]
        ignored["links within an AC grid, held at zero flow"] = idle.sum()
    if detail.buses not in (None, len(network.buses)):
        network, busmap, hourly_mw = to_clusters(connected, hourly_mw, detail.buses or 0, file)
    elif not (detail.units or detail.circuits):
        lines, hourly_mw = merge_circuits(
            Branches(network.lines, hourly_mw), network.buses.index, file
        )
        network = replace(network, lines=lines)

    rating = network.lines["capacity_mw"][hourly_mw.columns]
    aggregate = Aggregate(
        network,
        capacity_factors(network, sum_by(output, busmap)),
        sum_by(load, busmap),
        hourly={"rating_share": (hourly_mw / rating).loc[:, np.isfinite(rating)]},
    )
    if detail.units:
        aggregate = _with_units(aggregate, history, layouts, links, busmap, train)
    if detail.given:
        _check_schedule(aggregate, source, test)
    return replace(aggregate, network=network.noting(*file.notes, ignored_mw=ignored))
