"""A network's generators: wind and solar, whose output is uncertain, and the plant to schedule."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from condflex.config.weather import Carriers
from condflex.data.grid.network import RENEWABLES, distinct
from condflex.data.pypsa.buses import BusLayout
from condflex.data.pypsa.file import SETTINGS, PypsaFile, is_among, ports, some_of, sum_by
from condflex.data.pypsa.history import History
from condflex.errors import CondflexError

SeriesReader = Callable[[str, str, pd.Index], pd.DataFrame]  # of component, attribute and names
COLUMNS = ["bus", "carrier", "component", "own_name", "nominal_mw", "optimised_mw", "factor"]


def _fuel_links(layout: BusLayout, carriers: Carriers) -> pd.DataFrame:
    """Links from a fuel's bus into the grid: that is how sector-coupled networks hold plants."""
    file = layout.file
    links = file.table("Link")
    others = links[[port for port in ports(links) if port != "bus1"]]
    return links[
        is_among(links["carrier"], carriers.conventional)
        & links["bus1"].isin(layout.home.index)
        & ~others.isin(list(layout.home.index)).any(axis=1)
        & ~links.index.isin(file.varying("Link", "efficiency"))
    ]


def all_plants(layout: BusLayout, carriers: Carriers) -> pd.DataFrame:
    """Everything that generates at a bus of the grid.

    Beside bus, carrier, mw, x and y, a row has the `component` and `own_name` under which PyPSA
    has it, its `nominal_mw` there, and the `factor` from PyPSA's p to MW fed in: a generator's
    sign, or a link's efficiency. `mw` is negative for a generator that draws power.
    """
    generators = layout.file.table("Generator")
    generators = generators[generators["bus"].isin(layout.home.index)]
    links = _fuel_links(layout, carriers)
    parts = {
        "Generator": generators.assign(factor=generators["sign"]),
        "Link": links.assign(bus=links["bus1"], factor=links["efficiency"]),
    }
    taken: set[str] = set()
    plants = pd.concat(
        part.assign(component=component, own_name=part.index, nominal_mw=part["mw"])[
            COLUMNS
        ].rename(index=distinct(part.index, taken, component.lower()))
        for component, part in parts.items()
    )
    plants = plants.assign(
        bus=plants["bus"].map(layout.home),
        mw=plants["nominal_mw"] * plants["factor"],
        optimised_mw=plants["optimised_mw"] * plants["factor"],
    )
    return plants.join(layout.grid, on="bus")


def by_plant(plants: pd.DataFrame, read: SeriesReader, attribute: str) -> pd.DataFrame:
    """An attribute as (snapshot, plant), whether the plant is a generator or a link."""
    parts = []
    for component in ("Generator", "Link"):
        part = plants[plants["component"] == component]
        values = read(component, attribute, pd.Index(part["own_name"]))
        parts.append(values.set_axis(part.index, axis=1))
    return pd.concat(parts, axis=1)[plants.index]


def choose_plants(
    layout: BusLayout, carriers: Carriers, units: bool
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The plants of the study, each with its `kind`, and the MW of the others by carrier."""
    file, plants = layout.file, all_plants(layout, carriers)
    kind = (
        plants["carrier"]
        .str.strip()
        .str.casefold()
        .map(carriers.kinds())
        .where(plants["factor"] > 0)
    )
    if units:
        shedding = is_among(plants["carrier"], file.settings.shedding_carriers)
        kind = kind.astype(object).mask(kind.isna() & ~shedding, "conventional")
    plants = plants.assign(kind=kind)
    for component, part in plants[kind.notna()].groupby("component"):
        rating = part.set_index("own_name")["nominal_mw"].rename("p_nom")
        wrong = ~(np.isfinite(rating) & (rating >= 0))
        file.refuse(str(component), rating, wrong, "{:g} is not a capacity.")
    _check_both_kinds(file, plants)
    others = plants[kind.isna()]
    label = others["carrier"].replace("", "no carrier")
    label = label.where(others["factor"] > 0, label + " (generators that draw power)")
    ignored = others["mw"].abs().groupby(label).sum().sort_values(ascending=False)
    kept = plants[kind.notna() & (plants["mw"] != 0)]
    if len(empty := plants.index[kind.notna() & (plants["mw"] == 0)]):
        file.note(f"The generators {some_of(empty)} have a capacity of 0 MW, or none is given.")
    if len(fuelled := kept[kept["component"] == "Link"]):
        file.note(
            f"The links {some_of(fuelled['own_name'])} count as plants of "
            f"{fuelled['mw'].sum():,.0f} MW (p_nom times efficiency), with unlimited fuel."
        )
    return kept, {str(name): float(mw) for name, mw in ignored.items()}


def _check_both_kinds(file: PypsaFile, plants: pd.DataFrame) -> None:
    """A study needs something uncertain and something to set. Say why either is missing."""
    found = plants["mw"].groupby(plants["carrier"].replace("", "no carrier")).sum()
    listing = ", ".join(f"{carrier}, {mw:,.0f} MW" for carrier, mw in found.items())
    for what, kinds in (("wind or solar", RENEWABLES), ("conventional", ("conventional",))):
        these = plants[plants["kind"].isin(kinds)]
        if (these["mw"] > 0).any():
            continue
        lack = f"{file.path}: has no {what} capacity on its electric buses."
        if (optimised := these["optimised_mw"].sum()) > 0:
            cause = (
                f"p_nom is 0, while p_nom_opt is {optimised:,.0f} MW. Set {SETTINGS}.capacities "
                "to `optimised`."
            )
        elif len(these):
            column = "p_nom" if file.settings.capacities == "installed" else "the optimum"
            cause = (
                f"{column} is 0 for {some_of(these['own_name'])}. Give them capacities, or solve "
                f"the network and set {SETTINGS}.capacities to `optimised`."
            )
        elif len(plants):
            cause = f"The carriers found are: {listing}. Set the generators' carriers, or list "
            cause += "these in data.carriers."
        else:
            cause = "It has no generators there. Of PyPSA-Eur's files, take base_s_<n>_elec.nc."
        raise CondflexError(f"{lack} {cause}")


def _profiles(file: PypsaFile, fleet: pd.DataFrame, report: PypsaFile) -> pd.DataFrame:
    """p_max_pu of wind and solar. PyPSA's default of 1 would be full output by day and night."""
    shares = file.series("Generator", "p_max_pu", fleet.index)
    constant = fleet.index.difference(file.varying("Generator", "p_max_pu"), sort=False)
    value = shares[constant].iloc[0].rename("p_max_pu")
    cause = "this wind or solar generator has no series, so it would run at 100 % in every hour."
    file.refuse("Generator", value, value == 1, f"{cause} Give it one, or make it inactive.")
    if len(constant) == len(fleet):
        raise CondflexError(f"{file.path}: no wind or solar generator has a p_max_pu series.")
    if len(constant):
        report.note(
            f"The wind or solar generators {some_of(constant)} ({fleet['mw'][constant].sum():,.0f}"
            f" MW) have one p_max_pu for all hours of {file.path.name}, so nothing uncertain.",
            warn=True,
        )
    return shares


def renewable_output(history: History, fleet: pd.DataFrame) -> pd.DataFrame:
    """MW (hour, bus) that the last file's wind and solar would make in each file's weather."""
    return history.joined(
        lambda file: sum_by(_profiles(file, fleet, history.last) * fleet["mw"], fleet["bus"])
    )
