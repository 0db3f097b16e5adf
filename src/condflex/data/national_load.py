"""A country's hourly load, from OPSD, its merged mirror, ENTSO-E exports or a plain table."""

import re
from collections.abc import Callable, Sequence
from functools import reduce
from pathlib import Path

import pandas as pd

from condflex.config.study import Days
from condflex.config.tables import Reading
from condflex.data.checks import check_cover, refuse_any
from condflex.data.load_areas import COUNTRIES, area_named, country_code
from condflex.data.sheets import Layout, Sheet, key, read_hourly, read_numbers, read_sheet
from condflex.data.sheets.header import time_columns
from condflex.data.sheets.measures import UNIT_COLUMN, in_mw
from condflex.data.sheets.time_names import is_time_name

USUAL_MW = (200, 1_000_000)  # a country's mean load outside this range gets a note
LOAD = r"(actual_|total_|national_|electricity_)*(load|demand|consumption|last)((_in)?_[kmg]wh?)?"
AREA = (
    r"(map_?|area_?|country_?|(bidding_?|control_?)?zone_?|control_?area_?|region_?)"
    r"(code|name|display_?name)?|bzn|land|gebiet"
)
NO_VALUES = rf"year|month|week|weekday|index|id|\d+|{UNIT_COLUMN}|{AREA}"


def read_national_load(
    path: str | Path | Sequence[str | Path],
    country: str = "DE",
    periods: Sequence[Days] = (),
    *,
    column: str | None = None,
    reading: Reading | None = None,
    setting: str = "reading",
) -> pd.Series:
    """Read a country's load.

    Parameters
    ----------
    path
        A file, or several. Later ones supply the hours that earlier ones lack.
    country
        Its two-letter code. A file of another country is refused.
    periods
        First and last days. Each period must be at least half covered.
    column
        The load's column, if it is not to be found by its name.
    reading, setting
        What the files leave open, and the config key of that, for messages.

    Returns
    -------
    pandas.Series
        MW by UTC hour, with NaN for gaps and zeros; nothing is filled. `attrs["notes"]` lists what
        was assumed or left out.

    Examples
    --------
    >>> read_national_load("load.csv", "DE").max()  # doctest: +SKIP
    """
    paths = [path] if isinstance(path, str | Path) else list(path)
    parts, notes = [], []
    for file in paths:
        patterns = [re.escape(key(column))] if column else _patterns(key(country))
        layout = Layout(timed=True, keep=_not_foreign(key(country)) if not column else None)
        sheet = read_sheet(file, layout, reading or Reading(), setting)
        columns = _columns(sheet, patterns, country, guess=not column)
        _check_area(sheet, columns[0], country, named=bool(column))
        parts.append(_load(sheet, columns, country))
        notes += sheet.notes
    load = reduce(pd.Series.combine_first, parts).asfreq("h").rename("load_mw")
    for period in periods:
        check_cover(load, period, ", ".join(map(str, paths)), "load")
    load.attrs["notes"] = notes
    return load


def _patterns(code: str) -> list[str]:
    """Column keys, the most specific first."""
    return [
        rf"{code}_load_actual_entsoe_(transparency|power_statistics)",
        rf"{code}_load_entsoe_(transparency|power_statistics)",  # OPSD before 2019
        r"actual_total_load.*",
        rf"({LOAD}_)?({code}|{COUNTRIES.get(code.upper(), code)})(_{LOAD}|_[kmg]wh?)?",
        LOAD,
    ]


def _not_foreign(code: str) -> Callable[[str], bool]:
    """OPSD has hundreds of columns for other countries, which need not be held in memory."""
    return lambda name: not re.match(r"[A-Z]{2}_.*_", name) or key(name).startswith(code)


def _columns(sheet: Sheet, patterns: list[str], country: str, guess: bool) -> list[str]:
    """The load's column, followed by any that fill its gaps."""
    if not sheet.columns:
        raise sheet.error(None, None, "the file is empty.")
    if found := next(filter(None, map(sheet.matching, patterns)), None):
        if len(found) > 1 and not all("entsoe" in key(name) for name in found):
            raise sheet.error(None, found[1], f"this or '{found[0]}' could be the load. Keep one.")
        return sorted(found, key=lambda name: "transparency" not in key(name))
    others = [
        name
        for name in list(sheet.columns)[1:]
        if not (is_time_name(name) or re.fullmatch(NO_VALUES, key(name)))
        if name not in time_columns(sheet)
    ]
    not_load = r"[a-z]{2}|.*(forecast|prognose|wind|solar|price|residual).*|.*_[gk]wh?"
    if guess and len(others) == 1 and not re.fullmatch(not_load, key(others[0])):
        sheet.note(f"column '{others[0]}' is taken as the load of {country} in MW.")
        return others
    raise sheet.error(
        None,
        None,
        f"no column holds the load of {country} in MW. Name it '{country}' or 'load'. The file "
        f"has: {', '.join(list(sheet.columns)[:8])}{' and more' * (len(sheet.columns) > 8)}.",
    )


def _check_area(sheet: Sheet, column: str, country: str, named: bool) -> None:
    """Refuse another country's load. The area may have a column, or be in the load's name.

    The name is not questioned if the user has `named` the column.
    """
    areas = {area: listed for listed in sheet.matching(AREA) for area in set(sheet.texts(listed))}
    entsoe = "actual_total_load" in key(column)
    if not areas and entsoe:
        areas = dict.fromkeys(re.split(r"[\])]\s*-?| - ", column, maxsplit=1)[1:], column)
    elif not areas and not named:
        areas = {sheet.label(column): column}
    notes = []
    for text, place in sorted(areas.items()):
        text, stated = text.strip(), entsoe or place != column
        area = area_named(text, any_code=stated)
        if area.countries and country_code(country) not in area.countries:
            raise sheet.error(None, place, f"the load is of {text}, not of {country}.")
        if area.countries and not area.whole:
            notes.append(f"the load is of {text}, which is not the same area as {country}.")
        elif not area.countries and stated and len(text) > len("BZN"):
            notes.append(f"the load is of {text}, which is taken to be {country}.")
    if notes:
        sheet.note(notes[0])


def _load(sheet: Sheet, columns: list[str], country: str) -> pd.Series:
    values = read_numbers(sheet, columns)
    energy = bool(in_mw(sheet, values, dict.fromkeys(columns, country))) or _is_energy(columns[0])
    for _, mw in values.items():
        refuse_any(mw, mw < 0, sheet.place, "a country's load cannot be {:g} MW.")
    if len(sheet) and values.isna().all(axis=None):
        raise sheet.error(None, columns[0], "there is no value at all.")
    if zeros := int((values[columns[0]] == 0).sum()):
        sheet.note(f"rows with a load of zero count as missing: {zeros:,}.")
    # Older ENTSO-E exports say CET and mean CET/CEST.
    zone = "Europe/Berlin" if sheet.matching("time_cet") and "Total Load" in columns[0] else None
    hourly = read_hourly(sheet, values.where(values > 0), energy=energy, zone=zone)
    load = hourly.bfill(axis=1).iloc[:, 0]
    if not USUAL_MW[0] < load.mean() < USUAL_MW[1]:
        sheet.note(f"a mean load of {load.mean():,.1f} is unusual for a country. Is it in MW?")
    return load


def _is_energy(column: str) -> bool:
    return "mwh" in key(column).split("_")
