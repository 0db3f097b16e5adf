"""The `system` data set: buses, lines, units, DC links and their hourly series.

Times are UTC without a zone, stamped at the start of the hour, on a gapless hourly axis; a
missing value is NaN. Nothing after this module knows which source made the data.

A system stores only what its source gave. `line_table`, `unit_table`, `link_table` and
`hourly_values` add the defaults, so they also read files of format version 1, which have buses,
lines, capacity factors and load alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from condflex.arrays import Floats
from condflex.files import read_dataset, write_dataset

BUS_COLUMNS = ("renewable_mw", "conventional_mw")
LINE_COLUMNS = ("capacity_mw", "admittance_mw")
OPTIONAL_LINE_COLUMNS = ("emergency_mw", "shift_rad")
UNIT_COLUMNS = ("rating_mw", "minimum_mw", "reach_mw", "cost_per_mwh")
LINK_COLUMNS = ("lowest_mw", "highest_mw")


class Hourly(NamedTuple):
    """An optional hourly series of a system."""

    over: str  # its other dimension
    default: str | float  # a column of that dimension's table, or a number


HOURLY = {
    # The most and the least that a unit can produce; both are 0 while it is switched off.
    "available_mw": Hourly("unit", "rating_mw"),
    "must_run_mw": Hourly("unit", "minimum_mw"),
    # A factor on a line's normal and emergency ratings.
    "rating_share": Hourly("line", 1.0),
    # The range of a DC link's flow. Where the two are equal, the flow is taken as given.
    "flow_lowest_mw": Hourly("link", "lowest_mw"),
    "flow_highest_mw": Hourly("link", "highest_mw"),
    # Power fed in (drawn, if negative) that is known and not ours to change, such as storage's.
    "fixed_mw": Hourly("bus", 0.0),
    # The source's own forecast of `cf`, known before the hour. Models use it as context.
    "forecast_cf": Hourly("bus", np.nan),
    # The user's own dispatch, for `schedule.objective: given`: each unit's set point, each link's
    # flow, and the share of each bus's wind and solar output that is fed in.
    "given_mw": Hourly("unit", np.nan),
    "given_flow_mw": Hourly("link", np.nan),
    "given_feed_in": Hourly("bus", 1.0),
}


@dataclass(frozen=True)
class Origin:
    """Where the data came from, in the words that the report shows."""

    source: str
    description: str
    synthetic: bool = False
    credits: Sequence[str] = ()
    notes: Sequence[str] = ()
    ignored_mw: Mapping[str, float] = field(default_factory=dict)
    outline: str = ""  # WKT of the area in longitude and latitude, for the map


def make_system(
    buses: pd.DataFrame,
    lines: pd.DataFrame,
    cf: pd.DataFrame,
    load: pd.DataFrame,
    origin: Origin,
    extra: pd.DataFrame | None = None,
    *,
    units: pd.DataFrame | None = None,
    links: pd.DataFrame | None = None,
    hourly: Mapping[str, pd.DataFrame] | None = None,
) -> xr.Dataset:
    """Assemble a system from tables that are indexed by name, and series indexed by time.

    Parameters
    ----------
    buses
        `renewable_mw` (wind and solar whose output is uncertain), `conventional_mw` (with `units`,
        the sum of their ratings at the bus) and optionally `x` and `y`.
    lines
        `bus0`, `bus1`, `capacity_mw` (inf: no limit) and `admittance_mw` (MW per radian; it may be
        negative). Optionally `emergency_mw`, the rating after an outage, and `shift_rad`. The flow
        from bus0 to bus1 is admittance * (angle0 - angle1 - shift).
    cf, load
        Capacity factor and load in MW, with a column for each bus.
    origin
        Where the data came from.
    extra
        Further series, which a variant can name as context.
    units
        `bus` and `rating_mw`; optionally `minimum_mw` (default 0; it may be negative), `reach_mw`
        (how far the unit can move from its set point; default: `grid.window` of its rating),
        `cost_per_mwh` and `carrier`. Without it each bus has one unit, named like the bus.
    links
        Lossless DC links: `bus0`, `bus1`, and the flow's range from `lowest_mw` to `highest_mw`.
    hourly
        Series named in HOURLY. A unit, line, link or bus without a column keeps the default, while
        NaN in a column is a gap.
    """
    hours = pd.date_range(cf.index.min(), cf.index.max(), freq="h", unit="ns")
    extra = pd.DataFrame(index=hours) if extra is None else extra
    places = buses.reindex(columns=["x", "y"])
    ignored = [f"Ignored: {name}, {mw:,.0f} MW" for name, mw in origin.ignored_mw.items()]
    system = xr.Dataset(
        {
            **{name: ("bus", buses[name].to_numpy(float)) for name in BUS_COLUMNS},
            **{name: ("bus", places[name].to_numpy(float)) for name in places},
            **{name: ("line", np.array(lines[name], dtype=str)) for name in ("bus0", "bus1")},
            **{name: ("line", lines[name].to_numpy(float)) for name in LINE_COLUMNS},
            "cf": (("time", "bus"), cf[buses.index].reindex(hours).to_numpy(float)),
            "load_mw": (("time", "bus"), load[buses.index].reindex(hours).to_numpy(float)),
            "extra": (("time", "column"), extra.reindex(hours).to_numpy(float)),
        },
        coords={
            "time": hours,
            "bus": np.array(buses.index, dtype=str),
            "line": np.array(lines.index, dtype=str),
            "column": np.array(extra.columns, dtype=str),
        },
        attrs={
            "source": origin.source,
            "description": origin.description,
            "synthetic": int(origin.synthetic),
            "credits": "\n".join(origin.credits),
            "notes": "\n".join([*origin.notes, *ignored]),
            "outline": origin.outline,
        },
    )
    for name in lines.columns.intersection(OPTIONAL_LINE_COLUMNS):
        system[name] = "line", lines[name].to_numpy(float)
    if units is not None:
        system = _with_table(system, "unit", units, ("bus", "carrier"), UNIT_COLUMNS)
    if links is not None and len(links):
        system = _with_table(system, "link", links, ("bus0", "bus1"), LINK_COLUMNS)
    return with_hourly(system, hourly or {})


def _with_table(
    system: xr.Dataset, over: str, table: pd.DataFrame, texts: Sequence[str], numbers: Sequence[str]
) -> xr.Dataset:
    """Store a table's columns as `<over>_<column>`."""
    table = table.reindex(columns=[*texts, *numbers])
    columns = {name: np.array(table[name].astype(object).fillna(""), dtype=str) for name in texts}
    columns |= {name: table[name].to_numpy(float) for name in numbers}
    system = system.assign_coords({over: np.array(table.index, dtype=str)})
    return system.assign({f"{over}_{name}": (over, values) for name, values in columns.items()})


def with_hourly(system: xr.Dataset, hourly: Mapping[str, pd.DataFrame]) -> xr.Dataset:
    """Add series named in HOURLY, as `make_system` takes them."""
    for name, given in hourly.items():
        if given.columns.empty:
            continue
        over = HOURLY[name].over
        labels = _TABLES[over](system).index
        values = _defaults(system, name).copy()
        columns = [labels.get_loc(label) for label in given.columns]
        values[:, columns] = given.reindex(system.indexes["time"]).to_numpy(float)
        system = system.assign_coords({over: np.array(labels, dtype=str)})
        system[name] = ("time", over), values
    return system


def _stored_table(system: xr.Dataset, over: str, columns: Sequence[str]) -> pd.DataFrame:
    stored = {name: system[f"{over}_{name}"].to_numpy() for name in columns}
    return pd.DataFrame(stored, index=names(system, over))


def bus_table(system: xr.Dataset) -> pd.DataFrame:
    """The `buses` of `make_system`."""
    columns = {name: system[name].to_numpy() for name in (*BUS_COLUMNS, "x", "y")}
    return pd.DataFrame(columns, index=names(system, "bus"))


def line_table(system: xr.Dataset) -> pd.DataFrame:
    """The `lines` of `make_system`, with every column."""
    wanted = ["bus0", "bus1", *LINE_COLUMNS, *OPTIONAL_LINE_COLUMNS]
    stored = {name: system[name].to_numpy() for name in wanted if name in system}
    lines = pd.DataFrame(stored, index=names(system, "line")).reindex(columns=wanted)
    return lines.fillna({"emergency_mw": lines["capacity_mw"], "shift_rad": 0.0})


def unit_table(system: xr.Dataset) -> pd.DataFrame:
    """The `units` of `make_system`, with every column. A reach or cost not given is NaN."""
    columns = ["bus", "carrier", *UNIT_COLUMNS]
    if "unit_bus" in system:
        return _stored_table(system, "unit", columns).fillna({"minimum_mw": 0.0})
    buses, rating = names(system, "bus"), system["conventional_mw"].to_numpy()
    units = pd.DataFrame({"bus": buses, "carrier": "", "rating_mw": rating}, index=buses)
    return units.assign(minimum_mw=0.0).reindex(columns=columns)


def link_table(system: xr.Dataset) -> pd.DataFrame:
    """The `links` of `make_system`; it may have no rows."""
    columns = ["bus0", "bus1", *LINK_COLUMNS]
    if "link_bus0" in system:
        return _stored_table(system, "link", columns)
    return pd.DataFrame(columns=columns)


_TABLES = {"bus": bus_table, "line": line_table, "unit": unit_table, "link": link_table}


def _defaults(system: xr.Dataset, name: str) -> Floats:
    over, default = HOURLY[name]
    table = _TABLES[over](system)
    row = table[default].to_numpy(float) if isinstance(default, str) else default
    return np.broadcast_to(row, (system.sizes["time"], len(table)))


def hourly_values(system: xr.Dataset, name: str) -> Floats:
    """A series named in HOURLY, or its default, as (time, unit, line, link or bus)."""
    return system[name].to_numpy() if name in system else _defaults(system, name)


def write_system(system: xr.Dataset, path: str | Path) -> None:
    write_dataset(system, path, "system")


def read_system(path: str | Path, times: pd.DatetimeIndex | None = None) -> xr.Dataset:
    return read_dataset(path, "system", times)


def names(system: xr.Dataset, variable: str) -> list[str]:
    return [str(name) for name in system[variable].to_numpy()]
