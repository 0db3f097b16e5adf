"""From a MATPOWER case and a table of time series to a system."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.config.matpower import Matpower
from condflex.data.matpower.case import read_case
from condflex.data.matpower.tables import Case
from condflex.data.sheets import Layout, Sheet, read_sheet
from condflex.data.sheets.limits import check_size
from condflex.data.system import Origin, make_system
from condflex.data.tables.hourly import HourlyColumns
from condflex.data.tables.names import KnownNames
from condflex.data.tables.series import BusColumns, bus_columns, plain_column, read_columns

SETTING = "data.matpower.reading"
SERIES = Layout({"cf_<bus>": "cf(_.*)?"}, timed=True)
HOURLY_SERIES = ("forecast_cf", "available_mw", "must_run_mw")  # that the table may hold too
TOTAL = ""  # stands for the whole grid among the names of buses, none of which is empty
SHARE_AT_MOST = 2.0  # a total load that never passes this is taken for a share of the case's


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
    sheet = read_sheet(settings.timeseries, SERIES, settings.reading, SETTING)
    if not len(sheet):
        raise sheet.error(None, None, "there are no rows of data.")
    buses, tables = case.buses, {"bus": case.buses, "unit": case.units}
    source = f"the part of {Path(settings.case).name} that is in service"
    known = {kind: KnownNames(table.index, source, kind) for kind, table in tables.items()}
    hourly = HourlyColumns(sheet, known, tables, HOURLY_SERIES)
    cf, load, extra = read_columns(sheet, buses, _columns(sheet, case, known["bus"]), hourly)
    check_size(f"{sheet.path}, for every bus", cells=cf.size)
    load = _demand(sheet, load, buses["demand_mw"]) + buses["constant_mw"]
    series = hourly.split(extra)
    origin = Origin(
        "matpower",
        f"The MATPOWER case {Path(settings.case).stem}, with {buses['renewable_mw'].sum():,.0f} MW "
        f"of wind and solar added from {sheet.path.name}",
        synthetic=settings.synthetic,
        credits=[settings.credit] if settings.credit else [],
        notes=[*case.notes, *sheet.notes],
        ignored_mw=case.ignored_mw,
    )
    plant = {"units": case.units, "links": case.links}
    extra = extra.dropna(axis=1, how="all")
    return make_system(buses, case.lines, cf, load, origin, extra, hourly=series, **plant)


def _columns(sheet: Sheet, case: Case, names: KnownNames) -> BusColumns:
    """Each bus's columns. No bus needs one for its load, and a total load is under TOTAL."""
    buses, sources = case.buses, case.buses.index[case.buses["renewable_mw"] > 0]
    if len(sources) == 1 and (plain := plain_column(sheet, "cf")):  # it can mean only that bus
        columns = bus_columns(sheet, buses.assign(renewable_mw=0.0), names, unloaded=buses.index)
        if (named := columns.cf.setdefault(sources[0], plain)) != plain:
            raise sheet.error(None, plain, f"this repeats column '{named}'. Keep one.")
    else:
        columns = bus_columns(sheet, buses, names, unloaded=buses.index)
    if unused := [column for bus, column in columns.cf.items() if not buses["renewable_mw"][bus]]:
        sheet.note(
            f"columns like '{unused[0]}' are not used, as data.matpower.renewable_mw adds nothing "
            f"at their buses: {len(unused):,}."
        )
    if not (total := plain_column(sheet, "load")):
        return columns
    if columns.load:
        raise sheet.error(None, total, "give a total load or loads by bus, not both.")
    return columns._replace(load={TOTAL: total})


def _demand(sheet: Sheet, given: pd.DataFrame, own: pd.Series) -> pd.DataFrame:
    """By hour and bus. A total is spread like the `own` demand, which also fills in for a bus."""
    if TOTAL in given:
        if own.sum() <= 0:
            raise sheet.error(None, None, "the case has no demand by which to spread a total load.")
        if given[TOTAL].max() <= min(SHARE_AT_MOST, own.sum() / 100):
            cause = f"the total load must be in MW, not a share. The case has {own.sum():,.0f} MW."
            raise sheet.error(None, None, cause)
        sheet.note("the total load is spread over the buses in proportion to their Pd.")
        return pd.DataFrame(np.outer(given[TOTAL], own / own.sum()), given.index, own.index)
    if kept := int((own.drop(given.columns) != 0).sum()):
        sheet.note(f"buses without a load column keep the case's Pd in every hour: {kept:,}.")
    demand = pd.DataFrame(np.tile(own, (len(given), 1)), given.index, own.index)
    demand[given.columns] = given
    return demand
