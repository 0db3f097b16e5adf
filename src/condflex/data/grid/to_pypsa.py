"""Our tables and systems as PyPSA networks."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from condflex.data.grid.network import KV, distinct
from condflex.data.system import (
    HOURLY,
    bus_table,
    hourly_values,
    line_table,
    link_table,
    names,
    unit_table,
)
from condflex.files import atomic, stamp

UNLIMITED_MW = 1e9  # stands for no limit where PyPSA needs a finite rating

pypsa.options.general.allow_network_requests = False  # it would look for updates on reading
if hasattr(pypsa.options.api, "legacy_string_dtype"):
    pypsa.options.api.legacy_string_dtype = True  # its default, but it warns unless told


def bare_network(buses: pd.DataFrame, lines: pd.DataFrame) -> pypsa.Network:
    """Buses and lines only, all at 380 kV."""
    n = pypsa.Network()
    n.add("Bus", buses.index, x=buses["x"], y=buses["y"], v_nom=KV, carrier="AC")
    if len(lines):
        n.add(
            "Line",
            lines.index,
            bus0=lines["bus0"],
            bus1=lines["bus1"],
            s_nom=lines["capacity_mw"],
            x=KV**2 / lines["admittance_mw"],
            length=lines["length_km"],
            carrier="AC",
        )
    return n


class PypsaNames(NamedTuple):
    """The generators of `as_pypsa`, in the order of the system's units and of its buses."""

    units: pd.Index
    renewables: pd.Index


def generator_names(system: xr.Dataset) -> PypsaNames:
    """Units keep their names. Where the system has none, they are `<bus> conventional`."""
    buses, units = pd.Index(names(system, "bus")), unit_table(system).index
    units = units if "unit_bus" in system else units + " conventional"
    renewables = distinct(buses + " renewable", set(units), "all")
    return PypsaNames(units, pd.Index(renewables.values()))


def _share(system: xr.Dataset, name: str, nominal: pd.Series) -> pd.DataFrame | pd.Series:
    """A series of HOURLY over `nominal`, whose index names it. One row, if it is never stored."""
    values = hourly_values(system, name) / nominal.replace(0.0, 1.0).to_numpy()
    if name in system:
        return pd.DataFrame(values, system.indexes["time"], nominal.index)
    return pd.Series(values[0], nominal.index)


def _add_branches(n: pypsa.Network, system: xr.Dataset, length_km: pd.Series | None) -> None:
    """Lines, but transformers where the phase is shifted, as PyPSA's lines cannot shift it."""
    lines = line_table(system)
    share = _share(system, "rating_share", pd.Series(1.0, lines.index))
    for component, part in lines.groupby(np.where(lines["shift_rad"], "Transformer", "Line")):
        if component == "Line":
            length = 0.0 if length_km is None else length_km[part.index]
            rating = part["capacity_mw"]
            own = {"x": KV**2 / part["admittance_mw"], "length": length, "carrier": "AC"}
        else:  # its reactance is per unit of its rating, which therefore must be finite
            rating = part["capacity_mw"].clip(upper=UNLIMITED_MW)
            own = {
                "x": rating / part["admittance_mw"],
                "phase_shift": np.degrees(part["shift_rad"]),
            }
        ends = {"bus0": part["bus0"], "bus1": part["bus1"]}
        n.add(component, part.index, **ends, s_nom=rating, s_max_pu=share[part.index], **own)


def _add_generators(n: pypsa.Network, system: xr.Dataset) -> None:
    called = generator_names(system)
    buses, units = bus_table(system), unit_table(system).set_axis(called.units)
    n.add(
        "Generator",
        called.renewables,
        bus=buses.index.to_numpy(),
        carrier="renewable",
        p_nom=buses["renewable_mw"].to_numpy(),
        p_max_pu=pd.DataFrame(system["cf"].to_numpy(), n.snapshots, called.renewables),
    )
    size = np.maximum(units["rating_mw"], -units["minimum_mw"])
    n.add(
        "Generator",
        units.index,
        bus=units["bus"],
        carrier=units["carrier"].replace("", "conventional"),
        p_nom=size,
        p_min_pu=_share(system, "must_run_mw", size),
        p_max_pu=_share(system, "available_mw", size),
        marginal_cost=units["cost_per_mwh"].fillna(0.0),
    )


def _add_links(n: pypsa.Network, system: xr.Dataset) -> None:
    links = link_table(system)
    if len(links):
        size = links[["lowest_mw", "highest_mw"]].abs().max(axis=1)
        n.add(
            "Link",
            links.index,
            bus0=links["bus0"],
            bus1=links["bus1"],
            carrier="DC",
            p_nom=size,
            p_min_pu=_share(system, "flow_lowest_mw", size),
            p_max_pu=_share(system, "flow_highest_mw", size),
        )


def complete_hours(system: xr.Dataset) -> xr.Dataset:
    """The system without the hours in which a limit, a load or an output is missing."""
    optional = [name for name in HOURLY if name.startswith(("given", "forecast"))]
    needed = [
        "cf",
        "load_mw",
        *(name for name in HOURLY if name in system and name not in optional),
    ]
    return system.dropna("time", subset=needed)


def as_pypsa(system: xr.Dataset, length_km: pd.Series | None = None) -> pypsa.Network:
    """A system as a PyPSA network at 380 kV, with the same power flow.

    Hours with a gap are left out, as PyPSA has no gaps. The wind and solar of a bus are the
    generator `<bus> renewable`, and what is taken as given there is the load `<bus> given`.

    Parameters
    ----------
    system
        As `make_system` returns it.
    length_km
        The length of each line, which a system does not hold.
    """
    system = complete_hours(system)
    buses = bus_table(system)
    n = bare_network(buses, line_table(system)[:0])
    n.name = system.attrs["description"]
    n.meta = json.loads(stamp("pypsa")["provenance"])
    n.set_snapshots(system.indexes["time"])
    _add_branches(n, system, length_km)
    _add_generators(n, system)
    _add_links(n, system)
    n.add("Carrier", pd.Index(["AC", *n.generators["carrier"], *n.links["carrier"]]).unique())
    n.add("Load", buses.index, bus=buses.index, p_set=system["load_mw"].to_pandas())
    if "fixed_mw" in system:
        called = pd.Index(distinct(buses.index + " given", set(buses.index), "all").values())
        drawn = pd.DataFrame(-system["fixed_mw"].to_numpy(), n.snapshots, called)
        n.add("Load", called, bus=buses.index.to_numpy(), p_set=drawn)
    return n


def write_pypsa(n: pypsa.Network, path: str | Path) -> None:
    """Store a PyPSA network as netCDF, whole or not at all."""
    with atomic(path) as partial:
        n.export_to_netcdf(partial)
