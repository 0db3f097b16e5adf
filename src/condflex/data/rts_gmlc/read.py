"""From an RTS-GMLC folder to a system."""

import pandas as pd
import xarray as xr

from condflex.config.rts_gmlc import RtsGmlc
from condflex.data.checks import check_grid, check_links, check_units
from condflex.data.rts_gmlc.folder import Folder, SourceTable
from condflex.data.rts_gmlc.plants import read_plants
from condflex.data.rts_gmlc.series import read_pointers, read_series
from condflex.data.system import Origin, make_system

BASE_MVA = 100.0  # of the reactances, which are given per unit
CREDIT = "RTS-GMLC: DOE/NREL/ALLIANCE, github.com/GridMod/RTS-GMLC"
ENDS = {"From Bus": "bus0", "To Bus": "bus1"}


def read_rts_gmlc(settings: RtsGmlc) -> xr.Dataset:
    """Read the RTS-GMLC test system, or a changed copy of it.

    Parameters
    ----------
    settings
        The config's `data.rts_gmlc`.

    Returns
    -------
    xarray.Dataset
        A system as `make_system` describes it, in MW and dollars. Buses, lines and units are named
        by `Bus ID`, `UID` and `GEN UID`. Its `notes` say what was simplified or left out.

    Examples
    --------
    >>> system = read_rts_gmlc(RtsGmlc(folder="RTS_Data"))  # doctest: +SKIP
    >>> system.sizes["bus"], system.sizes["line"]  # doctest: +SKIP
    (73, 120)
    """
    folder = Folder(settings)
    nodes = folder.table(
        "bus.csv",
        index="Bus ID",
        texts=["Area"],
        numbers=["MW Load"],
        optional="lat|lng|mw_shunt_g",
    )
    names, pointers = nodes.rows.index, read_pointers(folder)
    plants = read_plants(folder, pointers, names, settings)
    buses = nodes.rows.reindex(columns=["lng", "lat"]).set_axis(["x", "y"], axis=1)
    for column, held in (("renewable_mw", plants.uncertain), ("conventional_mw", plants.units)):
        buses[column] = held.groupby("bus")["rating_mw"].sum().reindex(names, fill_value=0.0)
    branches, lines = _lines(folder, names, settings)
    check_grid(buses, lines, nodes.place, branches.place)
    check_units(plants.units, names, plants.table.place)
    links = _links(folder, names)

    cf = _capacity_factors(plants.output.real_time, plants.uncertain)
    cf = cf.reindex(columns=names, fill_value=0.0)
    forecast = _capacity_factors(plants.output.day_ahead, plants.uncertain)
    hourly = {"available_mw": plants.available_mw, "forecast_cf": forecast}
    notes = list(plants.notes)
    if lacking := ", ".join(sorted(set(plants.uncertain["bus"]) - set(forecast.columns))):
        notes.append(f"No forecast at buses {lacking}: a plant there has no day-ahead series.")
    load, load_note = _load(folder, pointers, nodes, cf.index)
    notes += [
        load_note,
        f"After an outage, lines keep to their {settings.emergency_rating} rating.",
    ]
    if links is not None:
        notes.append("A DC link is lossless, and carries up to its MW Load either way.")
    notes.append("The files' times have no zone. They are kept as they are, and called UTC.")
    origin = Origin(
        "rts_gmlc",
        f"The RTS-GMLC test system, with {len(buses):,} buses",
        credits=[CREDIT],
        notes=[*notes, *folder.notes],
        ignored_mw=plants.ignored_mw,
    )
    plant = {"units": plants.units, "links": links}
    return make_system(buses, lines, cf, load, origin, _next_hour(forecast), hourly=hourly, **plant)


def _next_hour(forecast: pd.DataFrame) -> pd.DataFrame | None:
    """As context, since a day-ahead forecast also knows the hour after the scheduled one.

    Its very last hour stands in for the one that follows, so that this hour can be scheduled too.
    """
    if forecast.empty:
        return None
    following = forecast.shift(-1)
    following.iloc[-1] = forecast.iloc[-1]
    return following.add_prefix("next_forecast_")


def _with_known_ends(table: SourceTable, buses: pd.Index) -> pd.DataFrame:
    for end in ENDS:
        table.refuse(~table.rows[end].isin(buses), end, "bus {} is not in bus.csv.")
    return table.rows[list(ENDS)].rename(columns=ENDS)


def _lines(folder: Folder, buses: pd.Index, settings: RtsGmlc) -> tuple[SourceTable, pd.DataFrame]:
    """A transformer's admittance is 1 / (reactance * ratio), as in MATPOWER. A line has ratio 0."""
    normal, emergency = "Cont Rating", f"{settings.emergency_rating} Rating"
    numbers = ["X", "Tr Ratio", normal, emergency]
    table = folder.table("branch.csv", index="UID", texts=list(ENDS), numbers=numbers)
    rows = table.rows
    table.refuse(rows["X"] == 0, "X", "a reactance of {} gives no power flow. Merge the two buses.")
    table.refuse(rows["Tr Ratio"] < 0, "Tr Ratio", "{} is below zero.")
    for column in (normal, emergency):
        table.refuse(rows[column] <= 0, column, "must be above zero, but is {}.")
    return table, _with_known_ends(table, buses).assign(
        capacity_mw=rows[normal],
        emergency_mw=rows[emergency],
        admittance_mw=BASE_MVA / (rows["X"] * rows["Tr Ratio"].replace(0.0, 1.0)),
    )


def _links(folder: Folder, buses: pd.Index) -> pd.DataFrame | None:
    if not folder.has("dc_branch.csv"):
        return None
    table = folder.table(
        "dc_branch.csv", index="UID", texts=list(ENDS), numbers=["MW Load"], may_be_empty=True
    )
    rating = table.rows["MW Load"].abs()
    links = _with_known_ends(table, buses).assign(lowest_mw=-rating, highest_mw=rating)
    check_links(links, buses, table.place)
    return links if len(links) else None


def _capacity_factors(output: pd.DataFrame, plants: pd.DataFrame) -> pd.DataFrame:
    """For each bus whose plants all have a series. A gap in one of these is a gap in their sum."""
    factors = {
        bus: output[here.index].sum(axis=1, skipna=False) / here["rating_mw"].sum()
        for bus, here in plants.groupby("bus")
        if here.index.isin(output.columns).all()
    }
    return pd.DataFrame(factors)


def _load(
    folder: Folder, pointers: SourceTable, nodes: SourceTable, hours: pd.Index
) -> tuple[pd.DataFrame, str]:
    """Each area's series is spread over its buses in proportion to their `MW Load`."""
    area, peak = nodes.rows["Area"], nodes.rows["MW Load"]
    series = read_series(folder, pointers, "Area", "MW Load", pd.Index(area.unique()))
    by_area, area_peak = series.known().reindex(hours), peak.groupby(area).transform("sum")
    has_series = area.isin(by_area.columns)
    nodes.refuse((peak != 0) & ~has_series, "Area", "no pointer gives the MW Load of area {}.")
    cause = "area {} has a load series, but its buses have no MW Load to spread it by."
    nodes.refuse(has_series & (area_peak <= 0), "Area", cause)
    load = by_area.reindex(columns=area, fill_value=0.0).set_axis(area.index, axis=1)
    load *= (peak / area_peak).fillna(0.0)
    if "mw_shunt_g" in nodes.rows:
        load += nodes.rows["mw_shunt_g"].fillna(0.0)
    if forecast := ", ".join(by_area.columns.difference(series.real_time.columns)):
        return load, f"Load has no real-time data in areas {forecast}: day-ahead counts as known."
    return load, "Load is the hourly mean of the real-time series."
