"""One renewable and one conventional unit per bus: the last step of demo, era5 and pypsa."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from condflex.data.checks import check_grid, check_series, within
from condflex.data.grid.load import read_load
from condflex.data.grid.network import RENEWABLES, Network
from condflex.data.grid.paper import with_paper_table
from condflex.data.grid.to_pypsa import write_pypsa
from condflex.data.system import make_system, write_system
from condflex.data.weather.stamps import read_factors


def write_aggregate(
    network: Network, cf: pd.DataFrame, load: pd.DataFrame, system_path: Path, pypsa_path: Path
) -> None:
    buses = network.buses.assign(
        renewable_mw=network.capacity(*RENEWABLES), conventional_mw=network.capacity("conventional")
    )
    source = f"The {network.origin.source} grid"
    check_grid(buses, network.lines, within(source, "bus"), within(source, "line"))
    check_series(cf, load, within(source, "hour"))
    system = make_system(buses, network.lines, cf, load, network.origin)
    write_pypsa(system, network.lines, pypsa_path)
    write_system(system, system_path)


def capacity_factors(network: Network, output_mw: pd.DataFrame) -> pd.DataFrame:
    """Renewable output as a share of each bus's capacity; 0 where there is none."""
    capacity = network.capacity(*RENEWABLES)
    return (output_mw / capacity.where(capacity > 0, np.inf)).clip(0, 1)


def build_system(
    network: Network,
    factor_paths: Sequence[Path],
    load_path: Path,
    paper_grid: bool,
    system_path: Path,
    pypsa_path: Path,
) -> None:
    """From a clustered network, its capacity factors by kind, and the national load."""
    factors, weather_notes = read_factors(factor_paths)
    output = sum(factors[kind] * network.capacity(kind) for kind in RENEWABLES)
    cf = capacity_factors(network, pd.DataFrame(output))
    national, load_notes = read_load(load_path)
    shares = network.buses["load"] / network.buses["load"].sum()
    load = pd.DataFrame(np.outer(national, shares), national.index, shares.index)
    if not network.origin.synthetic:
        network = network.noting(*weather_notes, *load_notes)
    if paper_grid:
        network = with_paper_table(network)
    write_aggregate(network, cf, load, system_path, pypsa_path)
