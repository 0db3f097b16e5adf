"""The capacity and load of a network that a study leaves out, in MW by what it is."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from condflex.data.grid.network import ENDS
from condflex.data.pypsa.branches import BRANCHES
from condflex.data.pypsa.buses import BusLayout
from condflex.data.pypsa.dispatch import is_solved
from condflex.data.pypsa.file import NOMINAL, SETTINGS, PypsaFile, ports, some_of
from condflex.errors import CondflexError

WORTH_A_WARNING_MW = 1.0  # between installed and optimised capacities


def _by_carrier(table: pd.DataFrame, what: str) -> Iterator[tuple[str, float]]:
    for carrier, mw in table.groupby("carrier")["mw"].sum().items():
        yield f"{carrier} ({what})" if carrier else what, float(mw)


def _touching(table: pd.DataFrame, buses: pd.Index) -> pd.Series:
    return table[ports(table)].isin(list(buses)).any(axis=1)


def not_scheduled(layout: BusLayout, plants: pd.DataFrame, units: bool = False) -> dict[str, float]:
    """Storage, conversion and exchange at the grid's buses.

    `plants` are those of the study, among which there may be links. With `units`, whatever has a
    dispatch is taken as given, and so is not left out.
    """
    file, ours, abroad = layout.file, layout.home.index, layout.abroad
    if units and is_solved(file):
        return {}

    def idle(component: str) -> pd.DataFrame:
        table = file.table(component)
        if units:
            table = table[file.series(component, "p_set", table.index).isna().all()]
        return table

    storage, stores, processes, links = map(idle, ("StorageUnit", "Store", "Process", "Link"))
    links = links.drop(plants["own_name"][plants["component"] == "Link"], errors="ignore")
    links = links[_touching(links, ours) & ~links[ENDS].isin(list(ours)).all(axis=1)]
    foreign = links[ENDS].isin(list(abroad)).any(axis=1)
    lines = pd.concat([file.table(component)[[*ENDS, "mw"]] for component in BRANCHES])
    lines = lines[lines[ENDS].isin(list(ours)).sum(axis=1) == 1]
    to_abroad = _touching(lines, abroad)
    # A store has no limit on its power, so it counts with what empties it in an hour.
    stores = stores.assign(mw=np.maximum(stores["e_nom"], stores["e_nom_opt"]))
    return dict(
        [
            *_by_carrier(storage[_touching(storage, ours)], "storage"),
            *_by_carrier(stores[_touching(stores, ours)], "stores, if emptied in an hour"),
            *_by_carrier(links[~foreign], "links to other buses"),
            *_by_carrier(processes[_touching(processes, ours)], "processes"),
            ("links to other countries", links["mw"][foreign].sum()),
            ("lines to other countries", lines["mw"][to_abroad].sum()),
            ("lines to DC buses", lines["mw"][~to_abroad].sum()),
        ]
    )


def outside_the_grid(layout: BusLayout) -> dict[str, float]:
    """What hangs on buses of other carriers, or in other countries."""
    file, abroad = layout.file, layout.abroad
    tables = {
        "generators": file.table("Generator"),
        "storage": file.table("StorageUnit"),
        "mean load": file.table("Load").assign(mw=layout.demand.mean()),
    }
    found: dict[str, float] = {}
    for what, table in tables.items():
        foreign = table["bus"].isin(abroad)
        other = ~foreign & ~table["bus"].isin(layout.home.index)
        found |= _by_carrier(table[other], f"{what} on other buses")
        found[f"{what} in other countries"] = table["mw"][foreign].sum()
    lines = file.table("Line")
    found["lines between DC buses"] = lines["mw"][
        ~_touching(lines, layout.home.index.union(abroad))
    ].sum()
    return found


def check_load(layout: BusLayout) -> None:
    """Refuse a grid without load, and warn of load that lies outside it."""
    file, loads = layout.file, layout.file.table("Load")
    outside = loads[~loads["bus"].isin(layout.home.index.union(layout.abroad))]
    carrier = outside["bus"].map(file.n.buses["carrier"])
    mean = layout.demand.mean()[outside.index].groupby(carrier).sum()
    listing = ", ".join(f"'{name}' ({mw:,.0f} MW on average)" for name, mw in mean.items())
    advice = (
        f"There is load on buses of the carriers {listing}. If it is electric, list the carrier in "
        f"{SETTINGS}.low_voltage_carriers, and see that a link joins each such bus to the grid."
    )
    if not layout.load.any(axis=None):
        advice = advice if mean.any() else "Of PyPSA-Eur's files, take base_s_<n>_elec.nc."
        raise CondflexError(f"{file.path}: has no load on its electric buses. {advice}")
    if mean.any():
        file.note(f"Not all load is in the study. {advice}", warn=True)


def check_capacities(layout: BusLayout, given: bool) -> None:
    """Say which capacities are used, and by how much a solved network's others differ.

    With `given`, the network's own dispatch is to be judged, which needs the optimised ones.
    """
    file, name = layout.file, layout.file.path.name
    if file.settings.capacities == "optimised":
        if not file.optimised:
            raise CondflexError(
                f"{file.path}: is not solved, so it has no p_nom_opt for `{SETTINGS}.capacities: "
                "optimised`. Solve it, or choose `installed`."
            )
        file.note(f"Lines (s_nom_opt) and capacities (p_nom_opt) are the optimum of {name}.")
        return
    file.note(f"Lines (s_nom) and capacities (p_nom) are those of {name}.")
    if file.optimised and (changes := list(_expansion(file, layout.home.index))):
        told = f"The optimised capacities of {name} differ: {'; '.join(changes)}."
        advice = f"Set {SETTINGS}.capacities to `optimised`"
        if given:
            raise CondflexError(
                f"{file.path}: its dispatch needs other capacities. {told} {advice}."
            )
        file.note(f"{told} {advice} to use them.", warn=True)


def _expansion(file: PypsaFile, buses: pd.Index) -> Iterator[str]:
    for component, nominal in NOMINAL.items():
        table = file.table(component)
        table = table[_touching(table, buses)]
        changed = table[(table["optimised_mw"] - table["mw"]).abs() >= WORTH_A_WARNING_MW]
        if len(changed):
            yield (
                f"{component} {some_of(changed.index)}, {nominal}_opt "
                f"{changed['optimised_mw'].sum():,.0f} MW for {nominal} {changed['mw'].sum():,.0f}"
            )
