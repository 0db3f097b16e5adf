"""The `pypsa` source: a user's PyPSA networks, which bring their own time series."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from condflex.config.study import Days
from condflex.config.weather import Carriers
from condflex.data.checks import check_cover, refuse_any, within
from condflex.data.grid.aggregate import Aggregate, capacity_factors
from condflex.data.grid.cluster import find_clusters, reduce_to
from condflex.data.grid.from_pypsa import NetworkFile, sum_by
from condflex.data.grid.islands import SETTING, settle_islands
from condflex.data.grid.network import RENEWABLES, Network, merge_parallel
from condflex.data.grid.plants import sort_carriers
from condflex.data.periods import count, hours_of
from condflex.data.system import Origin
from condflex.errors import CondflexError

HOURLY_SHARE = 0.9  # of the steps between snapshots; the others are gaps, such as 29 February


def _check_hourly(file: NetworkFile) -> None:
    times = file.n.snapshots
    if not isinstance(times, pd.DatetimeIndex) or not file.load.any(axis=None):
        raise CondflexError(
            f"{file.path}: has no dated snapshots with load on AC buses. Of PyPSA-Eur's files, "
            "take base_s_<n>_elec.nc or composed_<horizon>.nc."
        )
    steps = np.diff(times.sort_values()) / pd.Timedelta(hours=1)
    on_the_hour = (times == times.floor("h")).all()
    if not (on_the_hour and len(steps) and (steps == 1).mean() >= HOURLY_SHARE):
        raise CondflexError(
            f"{file.path}: its snapshots are not consecutive full hours. Use a network that was "
            "neither averaged nor segmented in time."
        )


def _output_mw(file: NetworkFile, fleet: pd.DataFrame, last: Path) -> pd.DataFrame:
    """What the one fleet would make at each bus, in this file's weather."""
    if len(absent := fleet.index.difference(file.generators.index)):
        raise CondflexError(f"{file.path}: lacks the generator '{absent[0]}' of {last}.")
    available = file.availability(fleet.index)
    if len(fleet) and not fleet.index.isin(file.n.generators_t["p_max_pu"].columns).any():
        raise CondflexError(f"{file.path}: no wind or solar generator has a p_max_pu series.")
    return sum_by(available * fleet["mw"], fleet["bus"])


def _joined(parts: Sequence[pd.DataFrame], files: Sequence[NetworkFile]) -> pd.DataFrame:
    joined = pd.concat(parts).sort_index()
    if len(twice := pd.DatetimeIndex(joined.index[joined.index.duplicated()])):
        names = " and ".join(str(file.path) for file in files if twice[0] in file.n.snapshots)
        raise CondflexError(f"{names}: {count(twice)} occur more than once.")
    return joined


def read_networks(
    paths: Sequence[Path],
    carriers: Carriers,
    islands: str,
    buses: int | None,
    train: Days,
    test: Days,
) -> Aggregate:
    """Lines and capacities are those of the last file. `buses` asks for further clustering."""
    files = [NetworkFile(Path(path)) for path in paths]
    last, source = files[-1], ", ".join(map(str, paths))
    for file in files:
        _check_hourly(file)
        if len(odd := file.buses.index.symmetric_difference(last.buses.index)):
            raise CondflexError(
                f"{file.path} and {last.path} are not the same grid: only one has bus '{odd[0]}'."
            )
    last.check_reactances()
    plants, ignored = sort_carriers(last.generators, carriers)
    rating = plants["mw"].rename("p_nom")
    wrong = ~(np.isfinite(rating) & (rating >= 0))
    refuse_any(rating, wrong, within(str(last.path), "generator"), "{:g} is not a capacity.")
    fleet = plants[plants["kind"].isin(RENEWABLES) & (plants["mw"] > 0)]
    output = _joined([_output_mw(file, fleet, last.path) for file in files], files)
    load = _joined([file.load for file in files], files)
    for period in (train, test):
        check_cover(load.sum(axis=1, skipna=False), period, source, "snapshots")

    names = ", ".join(file.path.name for file in files)
    notes = [f"Lines (s_nom) and capacities (p_nom) are those of {last.path.name}."]
    origin = Origin("pypsa", f"Your PyPSA network: {names}", notes=notes)
    weights = load.reindex(hours_of(train)).mean().clip(lower=0)
    network = Network(last.buses.assign(load=weights), last.lines, plants, origin)
    network = network.noting(ignored_mw=ignored | last.unused_mw())
    network, busmap = settle_islands(network, last.links, islands, last.path)
    if buses in (None, len(network.buses)):
        network = replace(network, lines=merge_parallel(network.lines, network.buses.index))
    elif len(network.lines.index.difference(last.lines.index)):
        raise CondflexError(
            f"`{SETTING}: line` cannot go with grid.buses, as clustering could put a link into a "
            "loop of lines. Choose merge or drop, or keep the file's buses."
        )
    else:
        clusters = find_clusters(network, buses or 0)
        network, busmap = reduce_to(network, clusters), busmap.map(clusters)
    cf = capacity_factors(network, sum_by(output, busmap))
    return Aggregate(network, cf, sum_by(load, busmap))
