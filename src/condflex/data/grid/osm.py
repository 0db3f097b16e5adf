"""A grid in PyPSA-Eur's csv layout, as its OpenStreetMap and ENTSO-E data sets come."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from condflex.data.checks import Place, refuse_any
from condflex.data.grid.network import ENDS, SHORTEST_KM, standard_admittance
from condflex.errors import CondflexError

LOWEST_KV = 220
KILOAMPERES = {220: 1.29, 300: 1.935, 380: 2.58}  # of PyPSA-Eur's standard line types
YES, NO = ("t", "true", "1", "1.0", "yes"), ("f", "false", "0", "0.0", "no", "")
FIRST_DATA_ROW = 2  # as a spreadsheet counts


class Transmission(NamedTuple):
    """A country's transmission grid as it was read."""

    buses: pd.DataFrame  # x, y, and whether the bus is a `substation`, which can have load
    lines: pd.DataFrame  # as in `Network`, with the transformers
    notes: Sequence[str] = ()


def without_unbuilt(
    buses: pd.DataFrame, lines: pd.DataFrame, unbuilt: NDArray[np.bool_]
) -> Transmission:
    """Leave out the lines and transformers that are under construction, and say so."""
    note = (
        f"Lines and transformers under construction are left out: {unbuilt.sum():,}, "
        f"with {lines['capacity_mw'][unbuilt].sum():,.0f} MW of ratings."
    )
    return Transmission(buses, lines[~unbuilt], [note] if unbuilt.any() else [])


def _at(path: Path) -> Place:
    return lambda row, column: f"{path}, row {row + FIRST_DATA_ROW}, column '{column}'"


def _read(path: Path, texts: Sequence[str], numbers: Sequence[str] = ()) -> pd.DataFrame:
    """The layout quotes with `'`. Cells stay text, except in the `numbers` columns."""
    try:
        table = pd.read_csv(
            path,
            quotechar="'",
            skipinitialspace=True,
            dtype=str,
            keep_default_na=False,
            encoding_errors="replace",
        )
    except (ValueError, OSError) as error:
        raise CondflexError(f"{path}: not a table in PyPSA-Eur's csv layout ({error}).") from None
    table = table.rename(columns=lambda name: name.strip().lower()).fillna("")
    if absent := [name for name in (*texts, *numbers) if name not in table]:
        raise CondflexError(
            f"{path}: no column '{absent[0]}' in its first row, which starts with "
            f"{table.columns[0][:60]!r}. PyPSA-Eur's layout is UTF-8 with commas, and ' as quote."
        )
    if not isinstance(table.index, pd.RangeIndex):
        raise CondflexError(f"{path}: its rows have more cells than its header. Are quotes not ' ?")
    table = table.apply(lambda cells: cells.str.strip()) if len(table) else table
    table = table[(table != "").any(axis=1)]
    for name in numbers:
        values = pd.to_numeric(table[name], errors="coerce")
        wrong = ~np.isfinite(values) & (table[name] != "")
        refuse_any(table[name], wrong, _at(path), "{!r} is not a number.")
        table[name] = values
    return table


def _flags(table: pd.DataFrame, column: str, path: Path) -> pd.Series:
    """A column of true and false. Without the column, all is false."""
    cells = table.reindex(columns=[column], fill_value="")[column].astype(str)
    refuse_any(cells, ~cells.str.lower().isin([*YES, *NO]), _at(path), "{!r} is neither t nor f.")
    return cells.str.lower().isin(YES)


def _buses(path: Path, country: str, land: shapely.Geometry | None) -> pd.DataFrame:
    """The country's AC buses of the transmission voltages."""
    table = _read(path, ["bus_id"], ["voltage", "x", "y"])
    refuse_any(table["bus_id"], table["bus_id"].duplicated(), _at(path), "bus '{}' occurs twice.")
    for axis, most in (("x", 180), ("y", 90)):
        refuse_any(table[axis], ~(table[axis].abs() <= most), _at(path), "{} is not in degrees.")
    given = table.reindex(columns=["country", "tags", "symbol"], fill_value="")
    tagged = given["tags"].str.extract(r'"country"=>"(\w\w)"', expand=False).fillna("")
    code = given["country"].where(given["country"] != "", tagged).str.upper()
    places = table[["x", "y"]].to_numpy()
    if land is None:
        land = shapely.MultiPoint(places[code == country]).convex_hull
    # Joints, where lines meet away from any station, carry no country.
    ours = (code == country) | ((code == "") & shapely.contains_xy(land, places))
    alternating = ~_flags(table, "dc", path)
    table["substation"] = ~given["symbol"].str.lower().isin(["joint", "wind farm"])
    buses = table[ours & alternating & (table["voltage"] >= LOWEST_KV)].set_index("bus_id")
    if buses.empty:
        raise CondflexError(f"{path}: no AC bus of {LOWEST_KV} kV or more lies in {country}.")
    return buses[["x", "y", "substation"]]


def read_csv_grid(
    paths: Mapping[str, Path], country: str, land: shapely.Geometry | None
) -> Transmission:
    """A country's buses, and the lines and transformers in service between them.

    `paths` has the files `buses`, `lines` and `transformers`. A bus that names no country counts
    if it lies on `land`. Each line gets the rating of PyPSA-Eur's standard type for its voltage.
    """
    buses = _buses(paths["buses"], country, land)
    lines = _read(paths["lines"], ENDS, ["voltage", "circuits", "length"])
    transformers = _read(paths["transformers"], ENDS)
    lines, transformers = (
        table[table["bus0"].isin(buses.index) & table["bus1"].isin(buses.index)]
        for table in (lines, transformers)
    )
    for name in ("voltage", "circuits", "length"):
        refuse_any(lines[name], ~(lines[name] >= 0), _at(paths["lines"]), "{} is not 0 or more.")
    lines = lines[(lines["voltage"] >= LOWEST_KV) & (lines["circuits"] > 0)]
    if lines.empty:
        raise CondflexError(f"{paths['lines']}: no line joins two of the buses in {country}.")
    current = pd.Series(KILOAMPERES).reindex(lines["voltage"], method="nearest").to_numpy()
    capacity = np.sqrt(3) * lines["voltage"] * current * lines["circuits"]
    length = (lines["length"] / 1000).clip(lower=SHORTEST_KM)
    unbuilt = [
        _flags(table, "under_construction", paths[name])
        for name, table in (("lines", lines), ("transformers", transformers))
    ]
    if unbuilt[0].all():
        raise CondflexError(f"{paths['lines']}: every line in {country} is under construction.")
    lines = lines[ENDS].assign(
        capacity_mw=capacity, admittance_mw=standard_admittance(capacity, length), length_km=length
    )
    branches = pd.concat([lines, transformers[ENDS].assign(length_km=0.0)], ignore_index=True)
    return without_unbuilt(buses, branches, np.concatenate(unbuilt))
