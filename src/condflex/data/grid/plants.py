"""The fleet: reading a plant list, sorting carriers into kinds, and scaling to totals."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from condflex.config.tables import Reading
from condflex.config.weather import READING, Carriers
from condflex.data.grid.network import Network
from condflex.data.sheets import Layout, Sheet, key, read_numbers, read_sheet
from condflex.data.sheets.sheet import tidy
from condflex.errors import CondflexError

NEEDED = {
    "Fueltype": "fuel_?type",
    "Capacity": "capacity(_mw)?",
    "lat": "lat(itude)?",
    "lon": "lon(gitude)?",
}
COLUMNS = {"mw": NEEDED["Capacity"], "x": NEEDED["lon"], "y": NEEDED["lat"]}
YEARS = {"first": "date_?in", "last": "date_?out"}
TEXTS = {"fuel": NEEDED["Fueltype"], "technology": "technology", "country": "country"}
# How far outside the country's land a plant may lie, in degrees.
BORDER, SEA = 0.1, 4.0
# Installed at the end of 2018 (Bundesnetzagentur | SMARD.de, CC BY 4.0).
KNOWN_TOTALS_MW = {("DE", 2018): {"onshore": 52_394.0, "offshore": 6_393.0, "solar": 44_036.0}}


def _few_texts(sheet: Sheet, column: str) -> pd.Series:
    """Quick for a long column that repeats a few words."""
    cells = sheet.cells(column).to_pandas()
    return cells.map({text: tidy(text) for text in cells.unique()})


def read_plant_list(
    path: Path, year: int, land: shapely.Geometry, reading: Reading
) -> pd.DataFrame:
    """Carrier, x, y and mw of a country's plants in service in `year`; missing dates pass.

    The list spells countries out. Ours is the one that most of the plants on `land` name.
    """
    patterns = COLUMNS | YEARS | TEXTS
    wanted = re.compile("|".join(patterns.values()))
    layout = Layout(NEEDED, keep=lambda name: bool(wanted.fullmatch(key(name))))
    sheet = read_sheet(path, layout, reading, READING)
    if not len(sheet):
        raise sheet.error(None, None, "the file lists no plants.")
    found = {name: column for name, pattern in patterns.items() if (column := sheet.find(pattern))}
    numeric = {column: name for name, column in found.items() if name not in TEXTS}
    plants = read_numbers(sheet, list(numeric)).rename(columns=numeric)
    plants = plants.reindex(columns=[*COLUMNS, *YEARS])
    for name in TEXTS:
        plants[name] = _few_texts(sheet, found[name]) if name in found else ""
    sheet.refuse((plants["mw"] < 0).to_numpy(), found["mw"], "{} is not 0 MW or more.")
    for name in YEARS.keys() & found.keys():
        sheet.refuse((plants[name] > 9999).to_numpy(), found[name], "{} is not a year.")
    country = plants["country"].str.casefold()
    on_land = shapely.contains_xy(land, plants["x"], plants["y"])
    if not on_land.any():
        raise sheet.error(None, found["y"], "no plant lies in the area of the grid.")
    ours = (country == country[on_land].mode()[0]) | (on_land & (country == ""))
    running = ~(plants["first"] > year) & ~(plants["last"] < year)
    if foreign := plants["mw"][running & on_land & ~ours].sum():
        sheet.note(f"plants in the area that name another country are left out: {foreign:,.0f} MW.")
    plants = plants[ours & running]
    if unrated := int(plants["mw"].isna().sum()):
        sheet.note(f"plants without a capacity are left out: {unrated:,}.")
    at_sea = plants["technology"].str.contains("offshore", case=False)
    wind = np.where(at_sea, "Wind Offshore", "Wind Onshore")
    carrier = plants["fuel"].where(plants["fuel"].str.casefold() != "wind", wind)
    listed = plants[["x", "y", "mw"]].assign(carrier=carrier).dropna(subset="mw")
    listed.attrs["notes"] = sheet.notes
    return listed


def sort_carriers(
    plants: pd.DataFrame, carriers: Carriers
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The plants that count, with `kind` in place of `carrier`, and the others' MW by carrier."""
    kind = plants["carrier"].str.casefold().map(carriers.kinds())
    others = plants[kind.isna()]
    ignored = others["mw"].groupby(others["carrier"].replace("", "no carrier")).sum()
    kept = plants.assign(kind=kind).drop(columns="carrier")[kind.notna()]
    return kept, ignored.sort_values(ascending=False).to_dict()


def drop_strays(
    plants: pd.DataFrame, land: shapely.Geometry
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The plants in or off the country, and the MW of those with no or a wrong location."""
    coarse = land.simplify(BORDER / 4)
    near, offshore = (
        shapely.contains_xy(coarse.buffer(reach), plants["x"], plants["y"])
        for reach in (BORDER, SEA)
    )
    placed = np.where(plants["kind"] == "offshore", offshore, near)
    strays = plants[~placed].groupby("kind")["mw"].sum()
    return plants[placed], strays.add_suffix(" plants not located in the country").to_dict()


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
