"""A finished run's system with other time series, for `condflex schedule` and `verify`."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.arrays import Floats
from condflex.config.tables import Reading
from condflex.data.sheets import Layout
from condflex.data.system import (
    HOURLY,
    bus_table,
    hourly_values,
    line_table,
    link_table,
    names,
    unit_table,
    with_hourly,
)
from condflex.data.tables.hourly import PREFIXES, HourlyColumns
from condflex.data.tables.names import KnownNames
from condflex.data.tables.series import (
    SERIES,
    bus_columns,
    open_series,
    plain_column,
    read_columns,
)
from condflex.data.tables.static import SETTING

OWN_DISPATCH = {name for name in HOURLY if name.startswith("given_")}
TOTAL = ""  # stands for the whole grid among the names of buses, none of which is empty


def read_history(
    path: str | Path, system: xr.Dataset, reading: Reading, setting: str = SETTING
) -> xr.Dataset:
    """Replace a system's time series by those of a table. Its grid, units and links stay.

    Parameters
    ----------
    path
        A table like `data.tables.timeseries`. It needs a column for everything that changes by
        the hour in `system`, such as `available_<unit>` in MW: nothing is filled in.
    system
        The system of a finished run, from any source.
    reading
        What the file leaves open, such as its time zone.
    setting
        How the user sets `reading`, for the advice in messages.

    Examples
    --------
    >>> system = read_system("results/default/system.nc")  # doctest: +SKIP
    >>> read_history("today.csv", system, Reading()).indexes["time"]  # doctest: +SKIP
    """
    tables = {"bus": bus_table(system), "line": line_table(system)}
    tables |= {"unit": unit_table(system), "link": link_table(system)}
    known = {kind: KnownNames(table.index, "the run", kind) for kind, table in tables.items()}
    buses, steady = tables["bus"], _steady_loads(system)
    layout = Layout(timed=True) if len(steady) == len(buses) else SERIES
    sheet = open_series(path, reading, layout, setting)
    hourly = HourlyColumns(sheet, known, tables, _to_read(system), names(system, "column"))
    _match_with_run(hourly, system)
    for column in list(hourly.unread)[:1]:
        sheet.note(f"columns like '{column}' have no effect, since the run had no such series.")

    columns = bus_columns(sheet, buses, known["bus"], unloaded=buses.index)
    shares = _load_shares(system["load_mw"].to_numpy())
    if not columns.load and shares is not None and (total := plain_column(sheet, "load")):
        cf, load, extra = read_columns(sheet, buses, columns._replace(load={TOTAL: total}), hourly)
        load = pd.DataFrame(np.outer(load[TOTAL], shares), load.index, buses.index)
        if len(buses) > 1:
            sheet.note(f"column '{total}' is spread over the buses in the run's own shares.")
    else:
        columns = bus_columns(sheet, buses, known["bus"], unloaded=steady.index)
        cf, load, extra = read_columns(sheet, buses, columns, hourly)
        if kept := int(steady.drop(load.columns, errors="ignore").astype(bool).sum()):
            sheet.note(f"buses without a load column keep the case's, as in the run: {kept:,}.")
        load = load.reindex(columns=buses.index).fillna(steady.drop(load.columns, errors="ignore"))

    series, extra = hourly.split(extra), extra.dropna(axis=1, how="all")
    history = system.drop_dims(["time", "column"]).assign_coords(
        time=pd.DatetimeIndex(cf.index.to_numpy()), column=np.array(extra.columns, dtype=str)
    )
    history["cf"] = ("time", "bus"), cf.to_numpy(float)
    history["load_mw"] = ("time", "bus"), load.to_numpy(float)
    history["extra"] = ("time", "column"), extra.to_numpy(float)
    return with_hourly(history.assign_attrs(notes="\n".join(sheet.notes)), series)


def _to_read(system: xr.Dataset) -> set[str]:
    """The series that the run had, and those of any units and links that it lists.

    A column that looks like another one may have been context in the run, and stays that.
    """
    listed = {"unit": "unit_bus" in system, "link": "link_bus0" in system}
    return {name for name, series in HOURLY.items() if name in system or listed.get(series.over)}


def _changing_items(system: xr.Dataset, name: str) -> list[str]:
    """The buses, lines, units or links whose series is not what it would be without a column."""
    usual = hourly_values(system.drop_vars(name), name)
    if name == "must_run_mw":  # see `HourlyColumns.split`
        usual = np.fmin(usual, hourly_values(system, "available_mw"))
    same = np.isclose(system[name].to_numpy(), usual, equal_nan=True).all(axis=0)
    return [item for item, it in zip(names(system, HOURLY[name].over), same, strict=True) if not it]


def _match_with_run(hourly: HourlyColumns, system: xr.Dataset) -> None:
    """Refuse a table that lacks one of the run's series. A dispatch may be absent as a whole."""
    skipped = set() if OWN_DISPATCH & set(hourly.found) else OWN_DISPATCH
    needed = {name: _changing_items(system, name) for name in HOURLY if name in system}
    lacking = [
        f"{PREFIXES[name]}_{item}"
        for name, items in needed.items()
        for item in items
        if name not in skipped and item not in hourly.found.get(name, ())
    ]
    if lacking:
        more = f" and {len(lacking) - 5:,} more" if len(lacking) > 5 else ""
        raise hourly.sheet.error(
            None,
            None,
            f"no column {', '.join(map(repr, lacking[:5]))}{more}. The run had these values by "
            "the hour, so they are needed for these hours too.",
        )
    # A model has an input for each forecast that it was trained with, and for no other.
    forecasts = hourly.found.get("forecast_cf", {})
    for bus in set(forecasts) - set(needed.get("forecast_cf", ())):
        del forecasts[bus]


def _load_shares(loads: Floats) -> Floats | None:
    """Each bus's share of the total load, if that is the same in every hour."""
    loads = loads[np.isfinite(loads).all(axis=1)]
    if not loads.sum():
        return None
    shares = np.asarray(loads.sum(axis=0) / loads.sum())
    return shares if np.allclose(loads, np.outer(loads.sum(axis=1), shares)) else None


def _steady_loads(system: xr.Dataset) -> pd.Series:
    """The load of each bus that needs no column: it has none, or keeps a MATPOWER case's own."""
    loads = pd.DataFrame(system["load_mw"].to_numpy(), columns=names(system, "bus"))
    least, most = loads.min(), loads.max()
    return most[(least == most) & ((most == 0) | (system.attrs["source"] == "matpower"))]
