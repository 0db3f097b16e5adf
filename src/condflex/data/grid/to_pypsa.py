"""Our tables as PyPSA networks."""

import json
from pathlib import Path

import pandas as pd
import pypsa
import xarray as xr

from condflex.data.grid.network import KV
from condflex.files import atomic, stamp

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


def write_pypsa(system: xr.Dataset, lines: pd.DataFrame, path: str | Path) -> None:
    """The system as a PyPSA network. Hours with a gap are left out, as PyPSA has no gaps."""
    complete = system[["cf", "load_mw"]].dropna("time")
    cf, load = (complete[name].to_pandas() for name in ("cf", "load_mw"))
    buses = system[["x", "y", "renewable_mw", "conventional_mw"]].to_pandas()
    n = bare_network(pd.DataFrame(buses), lines)
    n.name = system.attrs["description"]
    n.meta = json.loads(stamp("pypsa")["provenance"])
    n.set_snapshots(cf.index)
    n.add("Carrier", ["AC", "renewable", "conventional"])
    for carrier, available in (("renewable", cf), ("conventional", 1.0)):
        n.add(
            "Generator",
            buses.index,
            suffix=f" {carrier}",
            bus=buses.index,
            carrier=carrier,
            p_nom=buses[f"{carrier}_mw"],
            p_max_pu=available,
        )
    n.add("Load", buses.index, bus=buses.index, p_set=load)
    with atomic(path) as partial:
        n.export_to_netcdf(partial)
