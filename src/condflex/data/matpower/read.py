"""From a MATPOWER case and a table of time series to a system."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.config.matpower import Matpower
from condflex.data.checks import check_series
from condflex.data.matpower.case import read_case
from condflex.data.sheets import Layout, Sheet, key, read_hourly, read_numbers, read_sheet
from condflex.data.sheets.header import time_columns
from condflex.data.sheets.limits import check_size
from condflex.data.system import Origin, make_system

SETTING = "data.matpower.reading"
SERIES = Layout({"cf_<bus>": "cf(_?\\d+)?(_p_?u)?"}, timed=True)
PER_BUS = re.compile(r"(cf|load|forecast)(?:_cf)?_?(\d+)?(?:_mw|_p_?u)?")
ROW_NUMBERS = re.compile(r"#\d+|unnamed\W+\d+", re.IGNORECASE)  # as pandas and R write them


def read_matpower(settings: Matpower) -> xr.Dataset:
    """Read a MATPOWER case, and add wind and solar with their hourly series.

    Parameters
    ----------
    settings
        The config's `data.matpower`.

    Returns
    -------
    xarray.Dataset
        A system as `make_system` describes it, in MW and the case's currency, with the names that
        `read_case` gives. Its `notes` say what was simplified or left out.

    Examples
    --------
    >>> settings = Matpower(case="case118.m", renewable_mw={"10": 300}, timeseries="wind.csv")
    >>> read_matpower(settings).sizes["line"]  # doctest: +SKIP
    186
    """
    case = read_case(settings)
    buses = case.buses
    sheet = read_sheet(settings.timeseries, SERIES, settings.reading, SETTING)
    columns = _columns(sheet, buses)
    hourly = _hourly(sheet, columns)
    check_size(f"{sheet.path}, for every bus", cells=len(hourly) * len(buses))

    def by_bus(kind: str) -> pd.DataFrame:
        return hourly[list(columns[kind].values())].set_axis(list(columns[kind]), axis=1)

    cf = by_bus("cf").reindex(columns=buses.index, fill_value=0.0)
    forecast = by_bus("forecast").reindex(columns=buses.index, fill_value=0.0)
    load = _demand(sheet, by_bus("load"), buses["demand_mw"]) + buses["constant_mw"]
    taken = [column for kind in columns.values() for column in kind.values()]
    origin = Origin(
        "matpower",
        f"The MATPOWER case {Path(settings.case).stem}, with {buses['renewable_mw'].sum():,.0f} MW "
        f"of wind and solar added from {sheet.path.name}",
        synthetic=settings.synthetic,
        credits=[settings.credit] if settings.credit else [],
        notes=[*case.notes, *sheet.notes],
        ignored_mw=case.ignored_mw,
    )
    return make_system(
        buses,
        case.lines,
        cf,
        load,
        origin,
        hourly.drop(columns=taken).dropna(axis=1, how="all"),
        units=case.units,
        links=case.links,
        hourly={"forecast_cf": forecast} if columns["forecast"] else None,
    )


def _columns(sheet: Sheet, buses: pd.DataFrame) -> dict[str, dict[str, str]]:
    """For cf, forecast and load, each bus's column. The total load is under the bus name ""."""
    if not len(sheet):
        raise sheet.error(None, None, "there are no rows of data.")
    renewable = buses.index[buses["renewable_mw"] > 0]
    found: dict[str, dict[str, str]] = {"cf": {}, "forecast": {}, "load": {}}
    for column in sheet.columns:
        if not (form := PER_BUS.fullmatch(key(column))):
            if key(column).startswith(("cf_", "load_")):
                advice = "A context column needs a name that starts with neither cf_ nor load_."
                raise sheet.error(None, column, f"this names no bus by its number. {advice}")
            continue
        kind, bus = form[1], str(int(form[2])) if form[2] else ""
        if not bus and kind != "load":
            if len(renewable) > 1:
                raise sheet.error(None, column, f"name its bus, as in {kind}_{renewable[0]}.")
            bus = renewable[0]
        if bus and bus not in buses.index:
            raise sheet.error(None, column, f"the case has no bus {bus} in service.")
        if kind != "load" and bus not in renewable:
            sheet.note(f"column '{column}' is only context, as renewable_mw adds nothing there.")
        elif (other := found[kind].setdefault(bus, column)) != column:
            raise sheet.error(None, column, f"this repeats column '{other}'. Keep one.")
    for kind in ("cf", "forecast") if found["forecast"] else ("cf",):
        for bus in renewable.difference(pd.Index(list(found[kind])), sort=False):
            cause = f"no column '{kind}_{bus}', though data.matpower.renewable_mw lists bus {bus}."
            raise sheet.error(None, None, cause)
    if "" in found["load"] and len(found["load"]) > 1:
        raise sheet.error(None, found["load"][""], "give a total load or loads by bus, not both.")
    return found


def _hourly(sheet: Sheet, columns: dict[str, dict[str, str]]) -> pd.DataFrame:
    """The named columns and any further numbers, checked and put on whole UTC hours."""
    factors = [*columns["cf"].values(), *columns["forecast"].values()]
    needed = [*factors, *columns["load"].values()]
    taken = {*needed, *time_columns(sheet)}
    further = [name for name in sheet.columns if not (name in taken or ROW_NUMBERS.fullmatch(name))]
    values = read_numbers(sheet, needed, further)
    check_series(values[factors], values[list(columns["load"].values())], sheet.place)
    hourly = read_hourly(sheet, values)
    if (gaps := hourly[needed].isna().any(axis=1)).any():
        sheet.note(
            f"{gaps.sum():,} of {len(gaps):,} hours lack a value, the first at "
            f"{gaps.idxmax():%Y-%m-%d %H:%M} UTC. They are not filled."
        )
    return hourly


def _demand(sheet: Sheet, given: pd.DataFrame, own: pd.Series) -> pd.DataFrame:
    """By hour and bus. A total is spread like the `own` demand, which also fills in for a bus."""
    if "" in given:
        if own.sum() <= 0:
            raise sheet.error(None, None, "the case has no demand by which to spread a total load.")
        if given[""].max() <= min(2.0, own.sum() / 100):
            cause = f"the total load must be in MW, not a share. The case has {own.sum():,.0f} MW."
            raise sheet.error(None, None, cause)
        sheet.note("the total load is spread over the buses in proportion to their Pd.")
        return pd.DataFrame(np.outer(given[""], own / own.sum()), given.index, own.index)
    if kept := int((own.drop(given.columns) != 0).sum()):
        sheet.note(f"buses without a load column keep the case's Pd in every hour: {kept:,}.")
    demand = pd.DataFrame(np.tile(own, (len(given), 1)), given.index, own.index)
    demand[given.columns] = given
    return demand
