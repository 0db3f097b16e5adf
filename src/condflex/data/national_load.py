"""A country's hourly load, from OPSD, its merged mirror, ENTSO-E exports or a plain table."""

import re
from collections.abc import Callable, Sequence
from functools import reduce
from pathlib import Path

import pandas as pd

from condflex.config.study import Days
from condflex.config.tables import Reading
from condflex.data.checks import check_cover, refuse_any
from condflex.data.sheets import Layout, Sheet, key, read_hourly, read_numbers, read_sheet
from condflex.data.sheets.header import CLOCK, DAY, TIME

USUAL_MW = (200, 1_000_000)
NAMES = {"de": "germany|deutschland"}
LOAD = r"(actual_|total_|national_|electricity_)*(load|demand|consumption|last)(_mwh?)?"
CALENDAR = f"{TIME}|{DAY}|{CLOCK}|year|month|week|weekday|end|end_date|index|id|\\d+"


def read_national_load(
    path: str | Path | Sequence[str | Path],
    country: str = "DE",
    periods: Sequence[Days] = (),
    *,
    column: str | None = None,
    reading: Reading | None = None,
    setting: str = "reading",
) -> pd.Series:
    """Load in MW by UTC hour, NaN for gaps and zeros; nothing is filled.

    Of several files, later ones supply the hours that earlier ones lack. Each of `periods` must
    be at least half covered. `setting` is the config key of `reading`, for messages. What was
    assumed or left out is listed in `attrs["notes"]`.
    """
    paths = [path] if isinstance(path, str | Path) else list(path)
    parts, notes = [], []
    for file in paths:
        patterns = [re.escape(key(column))] if column else _patterns(key(country))
        layout = Layout(timed=True, keep=_not_foreign(key(country)) if not column else None)
        sheet = read_sheet(file, layout, reading or Reading(), setting)
        parts.append(_load(sheet, _columns(sheet, patterns, country, guess=not column)))
        notes += sheet.notes
    load = reduce(pd.Series.combine_first, parts).asfreq("h").rename("load_mw")
    for period in periods:
        check_cover(load, period, ", ".join(map(str, paths)), "load")
    load.attrs["notes"] = notes
    return load


def _patterns(code: str) -> list[str]:
    """Column keys, the most telling first."""
    return [
        rf"{code}_load_actual_entsoe_(transparency|power_statistics)",
        rf"{code}_load_entsoe_(transparency|power_statistics)",  # OPSD before 2019
        r"actual_total_load.*",
        rf"({LOAD}_)?({code}|{NAMES.get(code, code)})(_{LOAD}|_mwh?)?",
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
        if "actual_total_load" in key(found[0]):
            _check_area(sheet, found[0], country)
        return sorted(found, key=lambda name: "transparency" not in key(name))
    others = [name for name in list(sheet.columns)[1:] if not re.fullmatch(CALENDAR, key(name))]
    telling = r"[a-z]{2}|.*(forecast|prognose|wind|solar|price|residual).*|.*_[gk]wh?"
    if guess and len(others) == 1 and not re.fullmatch(telling, key(others[0])):
        sheet.note(f"column '{others[0]}' is taken as the load of {country} in MW.")
        return others
    raise sheet.error(
        None,
        None,
        f"no column holds the load of {country} in MW. Name it '{country}' or 'load'. The file "
        f"has: {', '.join(list(sheet.columns)[:8])}{' and more' * (len(sheet.columns) > 8)}.",
    )


def _check_area(sheet: Sheet, column: str, country: str) -> None:
    """An ENTSO-E export names its area, as in `BZN|DE-AT-LU` or `Germany (DE)`."""
    listed = sheet.find("area")
    areas = set(sheet.texts(listed)) if listed else set(column.split(" - ")[1:])
    for area in sorted(areas):
        codes = re.findall(r"\b[A-Z]{2}\b", area.upper())
        if codes and country.upper() not in codes:
            raise sheet.error(None, listed or column, f"the load is of {area}, not of {country}.")
        if len(codes) > 1 or area.upper().startswith("CTA"):
            sheet.note(f"the load is of {area}, which is not the same area as {country}.")


def _load(sheet: Sheet, columns: list[str]) -> pd.Series:
    values = read_numbers(sheet, columns)
    for _, mw in values.items():
        refuse_any(mw, mw < 0, sheet.place, "a country's load cannot be {:g} MW.")
    if len(sheet) and values.isna().all(axis=None):
        raise sheet.error(None, columns[0], "there is no value at all.")
    if zeros := int((values[columns[0]] == 0).sum()):
        sheet.note(f"rows with a load of zero count as missing: {zeros:,}.")
    # Older ENTSO-E exports say CET and mean CET/CEST.
    zone = "Europe/Berlin" if sheet.matching("time_cet") and "Total Load" in columns[0] else None
    hourly = read_hourly(sheet, values.where(values > 0), energy=_is_energy(columns[0]), zone=zone)
    load = hourly.bfill(axis=1).iloc[:, 0]
    if not USUAL_MW[0] < load.mean() < USUAL_MW[1]:
        sheet.note(f"a mean load of {load.mean():,.1f} is unusual for a country. Is it in MW?")
    return load


def _is_energy(column: str) -> bool:
    return "mwh" in key(column).split("_")
