"""The fleet: reading a plant list, and sorting its carriers into the kinds that a study has."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from condflex.config.tables import Reading
from condflex.config.weather import READING, Carriers
from condflex.data.sheets import Layout, Sheet, key, read_numbers, read_sheet
from condflex.data.sheets.sheet import tidy

NEEDED = {
    "Fueltype": "fuel_?type",
    "Capacity": "capacity(_mw)?",
    "lat": "lat(itude)?",
    "lon": "lon(gitude)?",
}
COLUMNS = {"mw": NEEDED["Capacity"], "x": NEEDED["lon"], "y": NEEDED["lat"]}
YEARS = {"first": "date_?in", "last": "date_?out"}
TEXTS = {"fuel": NEEDED["Fueltype"], "technology": "technology", "country": "country"}
# How far outside the country's land a plant may lie: one on land, and one at sea.
BORDER_DEGREES, SEA_DEGREES = 0.1, 4.0
LAST_YEAR = 9999


def _few_texts(sheet: Sheet, column: str) -> pd.Series:
    """The column's tidied texts. Each distinct one is tidied once, as a list has few of them."""
    cells = sheet.cells(column).to_pandas()
    return cells.map({text: tidy(text) for text in cells.unique()})


def read_plant_list(
    path: Path, year: int, land: shapely.Geometry, reading: Reading
) -> pd.DataFrame:
    """Read a country's plants that were in service in a year, from a powerplantmatching list.

    Parameters
    ----------
    path
        A table with Fueltype, Capacity (MW), lat and lon, and optionally Technology, Country,
        DateIn and DateOut.
    year
        Plants that opened later or closed earlier are left out. Those without dates stay.
    land
        The country's shape in degrees. The list spells countries out, so ours is taken to be the
        one that most of the plants on `land` name.
    reading
        What the file leaves open, such as its encoding.

    Returns
    -------
    The columns `carrier`, `x`, `y`, `mw` and `dated` (whether the year of opening is known).
    `attrs["notes"]` says what was left out.

    Examples
    --------
    >>> plants = read_plant_list(Path("powerplants.csv"), 2018, germany, Reading())
    >>> plants.groupby("carrier")["mw"].sum()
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
        sheet.refuse((plants[name] > LAST_YEAR).to_numpy(), found[name], "{} is not a year.")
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
    listed = plants[["x", "y", "mw"]].assign(carrier=carrier, dated=plants["first"].notna())
    listed = listed.dropna(subset="mw")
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
    coarse = land.simplify(BORDER_DEGREES / 4)
    near, offshore = (
        shapely.contains_xy(coarse.buffer(reach), plants["x"], plants["y"])
        for reach in (BORDER_DEGREES, SEA_DEGREES)
    )
    placed = np.where(plants["kind"] == "offshore", offshore, near)
    strays = plants[~placed].groupby("kind")["mw"].sum()
    return plants[placed], strays.add_suffix(" plants not located in the country").to_dict()


def undated_notes(plants: pd.DataFrame, year: int) -> list[str]:
    """For each kind, how much was taken to be in service only because its opening has no date."""
    listed = plants.groupby("kind")["mw"].sum()
    undated = plants[~plants["dated"]].groupby("kind")["mw"].sum()
    return [
        f"{mw:,.0f} of the {listed[kind]:,.0f} MW of listed {kind} plants have no year of opening "
        f"(DateIn). They count as in service in {year}, though they may be younger."
        for kind, mw in undated[undated > 0].items()
    ]
