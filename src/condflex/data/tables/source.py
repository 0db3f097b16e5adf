"""From a user's tables to a system."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.config.tables import Tables
from condflex.data.checks import check_grid, check_links, check_units, refuse_any
from condflex.data.system import HOURLY, Origin, make_system, with_hourly
from condflex.data.tables.hourly import PREFIXES, HourlyColumns
from condflex.data.tables.series import bus_columns, open_series, read_columns
from condflex.data.tables.static import Columns, StaticTable
from condflex.errors import CondflexError

ENDS = {"bus0": "bus_?0", "bus1": "bus_?1"}
CONVENTIONAL = {"conventional_mw": "conventional_mw"}
BUSES = Columns(
    "bus",
    "buses",
    needed={"renewable_mw": "renewable_mw", **CONVENTIONAL},
    optional={"x": "x|lon|longitude", "y": "y|lat|latitude"},
)
BUSES_WITH_UNITS = replace(
    BUSES, needed={"renewable_mw": "renewable_mw"}, optional={**BUSES.optional, **CONVENTIONAL}
)
LINES = Columns(
    "line",
    "lines",
    buses=ENDS,
    needed={"capacity_mw": "capacity_mw", "admittance_mw": "admittance_mw"},
    optional={
        "emergency_mw": "emergency(_rating|_capacity)?_mw",
        "shift_deg": "(phase_)?shift_deg(rees)?",
        "shift_rad": "(phase_)?shift_rad(ians)?",
    },
    unbounded=("capacity_mw", "emergency_mw"),
)
UNITS = Columns(
    "unit",
    "units",
    buses={"bus": "bus(_name|_id)?"},
    needed={"rating_mw": "rating_mw"},
    optional={
        "minimum_mw": "min(imum)?_mw",
        "reach_mw": "reach_mw",
        "cost_per_mwh": r"(marginal_)?costs?(_[a-z]{3})?(_per)?_mwh",  # as in `Cost [EUR/MWh]`
    },
    texts={"carrier": "carrier"},
    unbounded=("reach_mw",),
)
LINKS = Columns(
    "link", "links", buses=ENDS, needed={"lowest_mw": "lowest_mw", "highest_mw": "highest_mw"}
)
ROUNDING_MW = 0.5  # a bus's conventional_mw may differ from the sum of its units by this much


def read_tables(settings: Tables) -> xr.Dataset:
    """Read and check the tables that `data.tables` names.

    Parameters
    ----------
    settings
        The files, with paths from the current folder, and how to read them.

    Returns
    -------
    xarray.Dataset
        A system as `make_system` builds it, with power in MW by UTC hour. Its notes list whatever
        was assumed or left out.

    Examples
    --------
    >>> system = read_tables(Tables(units="units.csv"))  # doctest: +SKIP
    >>> unit_table(system)["rating_mw"].sum()  # doctest: +SKIP
    """
    tables = _static_tables(settings)
    sheet = open_series(settings.timeseries, settings.reading)
    buses = tables["bus"].values
    grid = {"buses": buses, "lines": _lines(tables.get("line"))}
    plant = {f"{kind}s": tables[kind].values for kind in ("unit", "link") if kind in tables}
    columns = bus_columns(sheet, buses, tables["bus"].known)
    hourly = HourlyColumns(
        sheet,
        {kind: table.known for kind, table in tables.items()},
        {kind: table.values for kind, table in tables.items()},
        _series_to_read(settings),
    )
    for column, name in list(hourly.unread.items())[:1]:
        sheet.note(
            f"columns like '{column}' serve only as context. If they describe the system, add "
            f"{PREFIXES[name]} to data.tables.hourly."
        )
    cf, load, extra = read_columns(sheet, buses, columns, hourly)
    series = hourly.split(extra)
    origin = Origin(
        "tables",
        settings.description or f"Your tables, with time series from {sheet.path.name}",
        synthetic=settings.synthetic,
        credits=[settings.credit] if settings.credit else [],
        notes=[*(note for table in tables.values() for note in table.sheet.notes), *sheet.notes],
    )
    extra = extra.dropna(axis=1, how="all")
    return with_hourly(
        make_system(**grid, cf=cf, load=load, origin=origin, extra=extra, **plant), series
    )


def _series_to_read(settings: Tables) -> set[str]:
    """The series of units and links if those have tables, and any that the settings list.

    Other columns stay context, whatever their name.
    """
    listed = {"unit": settings.units, "link": settings.links}
    return {
        name
        for name, series in HOURLY.items()
        if listed.get(series.over) or PREFIXES[name] in settings.hourly
    }


def _static_tables(settings: Tables) -> dict[str, StaticTable]:
    """The checked tables, by the kind of their rows. Only that of the buses is always there."""
    reading = settings.reading
    buses = StaticTable(settings.buses, BUSES_WITH_UNITS if settings.units else BUSES, reading)
    if buses.values.empty:
        raise buses.sheet.error(None, None, "there are no buses.")
    tables, count = {"bus": buses}, len(buses.values)
    if settings.lines and (count > 1 or Path(settings.lines).expanduser().exists()):
        tables["line"] = StaticTable(settings.lines, LINES, reading, buses.known)
    elif count > 1:
        raise CondflexError(
            f"data.tables.lines: {settings.buses} has {count} buses, so set a file."
        )
    if settings.units:
        tables["unit"] = units = StaticTable(settings.units, UNITS, reading, buses.known)
        if units.values.empty:
            raise units.sheet.error(None, None, "there are no units in service.")
        check_units(units.values, buses.values.index, units.place)
        buses.values["conventional_mw"] = _conventional(buses, units)
    lines = tables.get("line")
    check_grid(buses.values, _lines(lines), buses.place, (lines or buses).place)
    if settings.links:
        tables["link"] = links = StaticTable(settings.links, LINKS, reading, buses.known)
        check_links(links.values, buses.values.index, links.place)
    return tables


def _conventional(buses: StaticTable, units: StaticTable) -> pd.Series:
    """The sum of the units' ratings at each bus, with a note if the buses' table disagrees."""
    ratings = units.values.groupby("bus")["rating_mw"].sum()
    total = ratings.reindex(buses.values.index, fill_value=0.0)
    stated = buses.values.get("conventional_mw", total)
    if len(differing := total.index[(stated - total).abs() > ROUNDING_MW]):
        bus = differing[0]
        buses.sheet.note(
            f"conventional_mw is {stated[bus]:g} at bus '{bus}', but its units in "
            f"{units.sheet.path.name} add up to {total[bus]:g} MW. The units count. Buses like "
            f"this: {len(differing):,}."
        )
    return total


def _lines(table: StaticTable | None) -> pd.DataFrame:
    """The lines as `make_system` takes them, with any phase shift in radians."""
    if table is None:
        return pd.DataFrame(columns=[*LINES.buses, *LINES.needed])
    lines = table.values
    if "emergency_mw" in lines:
        emergency = lines["emergency_mw"]
        cause = "{:g} MW is below the line's capacity_mw. Leave the cell empty if they are equal."
        refuse_any(emergency, emergency < lines["capacity_mw"], table.place, cause)
    if "shift_deg" not in lines:
        return lines
    if "shift_rad" in lines:
        raise table.sheet.error(None, table.headers["shift_rad"], "give shifts in one column only.")
    degrees = lines["shift_deg"]
    refuse_any(degrees, degrees.abs() > 180, table.place, "{:g} is not within 180 degrees of zero.")
    return lines.assign(shift_rad=np.radians(degrees))
