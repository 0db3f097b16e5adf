"""Scaling a fleet to national totals.

Plant lists miss much small solar, and hold conventional plants that are closed or in reserve.
"""

import logging
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from condflex.config.weather import Carriers, Era5
from condflex.data.grid.network import RENEWABLES, Network
from condflex.errors import CondflexError

logger = logging.getLogger(__name__)

# Installed capacity by country and year (Bundesnetzagentur | SMARD.de, CC BY 4.0). Wind and solar
# are those at the end of the year, and the fuels are SMARD's figures for the year itself.
KNOWN_TOTALS_MW = {("DE", 2018): {"onshore": 52_394.0, "offshore": 6_393.0, "solar": 44_036.0}}
KNOWN_FUELS_MW = {
    ("DE", 2018): {
        "nuclear": 9_516.0,
        "lignite": 21_275.0,
        "hard coal": 25_035.0,
        "natural gas": 30_232.0,
    }
}
SAME_FUEL = {"brown coal": "lignite", "coal": "hard coal"}
SAME_FUEL |= dict.fromkeys(("gas", "ccgt", "ocgt"), "natural gas")


def scale_to(network: Network, totals_mw: Mapping[str, float]) -> Network:
    """Every plant of a kind grows or shrinks by the same factor."""
    listed = network.plants.groupby("kind")["mw"].sum()
    for kind in totals_mw:
        if not listed.get(kind):
            raise CondflexError(
                f"The fleet has no {kind} plants to scale to {totals_mw[kind]:,.0f} MW. Check "
                "data.era5.totals_mw and fleet_year, and data.carriers."
            )
    factors = {kind: total / listed[kind] for kind, total in totals_mw.items()}
    mw = network.plants["mw"] * network.plants["kind"].map(factors).astype(float).fillna(1.0)
    notes = [
        f"{kind.capitalize()} capacity is scaled from {listed[kind]:,.0f} to {total:,.0f} MW."
        for kind, total in totals_mw.items()
    ]
    return replace(network, plants=network.plants.assign(mw=mw)).noting(*notes)


def _scale_fuels(network: Network, known_mw: Mapping[str, float], carriers: Carriers) -> Network:
    """Scale conventional plants fuel by fuel, since a list errs more on some than on others.

    Fuels without a known total, such as oil, stay as listed. If the list lacks a fuel that counts
    as conventional, the others make up for it.
    """
    plants = network.plants
    fuel = plants["fuel"].str.casefold().replace(SAME_FUEL)
    fuel = fuel.where((plants["kind"] == "conventional") & fuel.isin(known_mw))
    listed, known, kinds = plants["mw"].groupby(fuel).sum(), pd.Series(known_mw), carriers.kinds()
    if listed.empty:
        return network
    counted = [name for name in known_mw if name in listed or kinds.get(name) == "conventional"]
    wanted = known[listed.index] * known[counted].sum() / known[listed.index].sum()
    mw = plants["mw"] * fuel.map(wanted / listed).astype(float).fillna(1.0)
    steps = (f"{name} from {listed[name]:,.0f} to {wanted[name]:,.0f}" for name in listed.index)
    return replace(network, plants=plants.assign(mw=mw)).noting(
        f"Conventional capacity is scaled from {listed.sum():,.0f} to {wanted.sum():,.0f} MW "
        f"({', '.join(steps)})."
    )


def scale_listed_fleet(network: Network, settings: Era5, carriers: Carriers) -> Network:
    """Scale the plants of a list, which have a `fuel`, to the user's totals or else to known ones.

    A warning says what has neither.
    """
    place_and_year, kinds = (settings.country, settings.fleet_year), set(network.plants["kind"])
    known = KNOWN_TOTALS_MW.get(place_and_year, {})
    totals = {kind: mw for kind, mw in known.items() if kind in kinds}
    totals |= {str(kind): mw for kind, mw in settings.totals_mw.items()}
    warnings = []
    if not totals.keys() & set(RENEWABLES):
        warnings.append("Plant lists miss much small solar; set data.era5.totals_mw to make up.")
    if "conventional" in kinds - totals.keys():
        if place_and_year in KNOWN_FUELS_MW:
            network = _scale_fuels(network, KNOWN_FUELS_MW[place_and_year], carriers)
        else:
            warnings.append(
                "Plant lists hold conventional plants that are closed or in reserve; set "
                "data.era5.totals_mw.conventional to scale them."
            )
    for warning in warnings:
        logger.warning(warning)
    return scale_to(network.noting(*warnings), totals)
