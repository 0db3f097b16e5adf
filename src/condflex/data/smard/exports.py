"""Read the files that SMARD's download centre gives, in German or English."""

import re
from itertools import combinations
from pathlib import Path

import pandas as pd

from condflex.config.smard import SETTING, ZONES, Smard
from condflex.config.tables import Reading
from condflex.data.sheets import Layout, Sheet, key, read_hourly, read_numbers, read_sheet
from condflex.data.sheets.header import time_columns
from condflex.data.smard.zones import LOCAL_TIME, Measured
from condflex.errors import CondflexError

COLUMNS = {
    "load": "(gesamt_|total_)?(netzlast|grid_load)",
    "residual": "residuallast|residual_load",
    "onshore": "wind_onshore",
    "offshore": "wind_offshore",
    "solar": "photovoltaik|photovoltaics?",
}
PLANT = ("onshore", "offshore", "solar")
FORECAST = "prognos|forecast"
MOST_MEAN_LOAD = 35_000  # MW; the largest zone averages 21 GW and Germany 55 GW
SAME_MW = 1.0  # exports round differently


def _open(path: Path, reading: Reading) -> Sheet:
    if path.is_dir():
        raise CondflexError(f"{path}: no csv or xlsx file here has a control zone in its name.")
    layout = Layout({"Start date": "start_date|datum_von|datum|date"}, timed=True)
    sheet = read_sheet(path, layout, reading, f"{SETTING}.reading")
    if not len(sheet):
        raise sheet.error(None, None, "there are no rows of data.")
    sheet.decimal = "," if sheet.matching("datum.*") else "."
    return sheet


def _columns(sheet: Sheet, unit: str) -> dict[str, str]:
    found = {name: sheet.find(f"({start})_{unit}(_.*)?") for name, start in COLUMNS.items()}
    return {name: column for name, column in found.items() if column}


def read_export(path: Path, reading: Reading) -> tuple[pd.DataFrame, list[str]]:
    """Hourly MW from actual consumption or generation, as `load`, `feed_in` or both; and notes."""
    sheet = _open(path, reading)
    columns = _columns(sheet, "mwh")
    _check_measured(sheet, columns)
    values = read_numbers(sheet, list(columns.values()))
    hourly = read_hourly(sheet, values, energy=True, zone=LOCAL_TIME).set_axis(columns, axis=1)
    if "load" in hourly and "residual" in hourly:
        hourly["feed_in"] = hourly["load"] - hourly["residual"]
    elif "onshore" in hourly and "solar" in hourly:
        inland = "offshore" not in hourly or hourly["offshore"].isna().all()
        hourly["feed_in"] = hourly["onshore"] + hourly["solar"] + (0 if inland else hourly.offshore)
    return hourly.filter(["load", "feed_in"]), sheet.notes


def _check_measured(sheet: Sheet, columns: dict[str, str]) -> None:
    wanted = "Export 'Actual consumption' (Realisierter Stromverbrauch) for each control zone."
    labelled = re.search(FORECAST, key(f"{sheet.path.name} {sheet.tab}"))
    if labelled or sheet.matching("photovolta.*_(und|and)_wind.*"):
        raise CondflexError(f"{sheet.path}: these are forecasts, not measurements. {wanted}")
    if not columns and _columns(sheet, "mw"):
        cause = f"these are installed capacities. Give the file as {SETTING}.capacity_file."
        raise sheet.error(None, None, cause)
    if "load" not in columns and not {"onshore", "solar"} <= set(columns):
        cause = "no column of grid load [MWh], nor of both onshore wind and solar [MWh]."
        raise sheet.error(None, None, f"{cause} {wanted}")
    if "load" in columns and not sheet.matching(".*(pumpspeicher|pumped_storage).*"):
        sheet.note("it has no pumped-storage column, like SMARD's forecasts. Is it measured?")


def read_exports(settings: Smard) -> Measured:
    found: dict[tuple[str, str], list[tuple[Path, pd.Series]]] = {}
    notes: list[str] = []
    for path, zone in settings.exports():
        table, remarks = read_export(path, settings.reading)
        notes += remarks
        if zone is None:
            raise CondflexError(
                f"{path}: the name does not say which control zone this is ({', '.join(ZONES)}), "
                f"nor does the content. Add it to the name, or list {SETTING}.files by zone. An "
                "export for all of Germany cannot be split into zones."
            )
        if "load" in table and table["load"].mean() > MOST_MEAN_LOAD:
            raise CondflexError(
                f"{path}: a mean load of {table['load'].mean():,.0f} MW is too much for {zone}. "
                "Is this the export for all of Germany?"
            )
        for quantity, values in table.items():
            found.setdefault((str(quantity), zone), []).append((path, values.dropna()))
    load, feed_in = (
        pd.DataFrame({zone: _joined(found.get((name, zone), []), name, zone) for zone in ZONES})
        for name in ("load", "feed_in")
    )
    for one, other in combinations(ZONES, 2):
        if (load[one] == load[other]).sum() > load[one].count() / 2:
            raise CondflexError(
                f"{found['load', one][0][0]} and {found['load', other][0][0]} hold the same load, "
                f"but are given for {one} and {other}. Export each zone on its own."
            )
    return Measured(load, feed_in, notes)


def _joined(parts: list[tuple[Path, pd.Series]], quantity: str, zone: str) -> pd.Series:
    """One zone's files, which may overlap as long as they agree."""
    words = "grid load" if quantity == "load" else "residual load, or wind and solar generation"
    if not any(len(values) for _, values in parts):
        raise CondflexError(f"{SETTING}.files: no file gives {zone}'s {words}.")
    for (first, one), (second, other) in combinations(parts, 2):
        if (apart := (one - other).abs() > SAME_MW).any():
            hour = apart.idxmax()
            raise CondflexError(
                f"{first} and {second} disagree on {zone}'s {quantity.replace('_', '-')} at "
                f"{hour:%Y-%m-%d %H:%M} UTC: {one[hour]:g} and {other[hour]:g} MW. Keep one."
            )
    values = pd.concat([values for _, values in parts])
    return values[~values.index.duplicated()].sort_index()


def read_capacities(path: Path, reading: Reading) -> dict[int, float]:
    """Wind and solar capacity by year, from the export of installed capacity."""
    sheet = _open(path, reading)
    columns = _columns(sheet, "mw")
    if not set(PLANT) <= set(columns):
        cause = "installed capacity [MW] of onshore wind, offshore wind and solar is needed."
        raise sheet.error(None, None, cause)
    values = read_numbers(sheet, [columns[name] for name in PLANT])
    for column, mw in values.items():
        sheet.refuse(~(mw > 0).to_numpy(), str(column), "a capacity is needed, but there is {}.")
    start = time_columns(sheet)[0]
    years = pd.Series(sheet.texts(start)).str.extract(r"\b(20\d\d)\b")[0]
    sheet.refuse(years.isna().to_numpy(), start, "{} is not a date.")
    sheet.refuse(years.duplicated().to_numpy(), start, "{} repeats a year. Export by year.")
    return dict(zip(years.astype(int), values.sum(axis=1), strict=True))
