"""One renewable and one conventional unit per bus: the last step of demo, era5 and pypsa."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from condflex.data.checks import check_grid, check_series, within
from condflex.data.grid.load import read_load
from condflex.data.grid.network import RENEWABLES, Network
from condflex.data.grid.paper import with_paper_table
from condflex.data.grid.to_pypsa import write_pypsa
from condflex.data.periods import count
from condflex.data.system import make_system, write_system
from condflex.data.weather.stamps import read_factors

logger = logging.getLogger(__name__)

WEATHER_CREDITS = {
    "era5": "Weather: ERA5 (Copernicus C3S/ECMWF), through atlite",
    "sarah": "Weather: ERA5 (Copernicus C3S/ECMWF) and SARAH (EUMETSAT CM SAF), through atlite",
}


@dataclass(frozen=True)
class Aggregate:
    """A network with the capacity factor and the load (time, bus) of its buses."""

    network: Network
    cf: pd.DataFrame
    load: pd.DataFrame

    def _gaps(self, hours: pd.DatetimeIndex) -> Iterator[str]:
        for name, values in (("Capacity factors are", self.cf), ("Load is", self.load)):
            if len(missing := hours.difference(values.dropna().index)):
                note = f"{name} missing, and not filled, in {count(missing)}."
                logger.warning(note)
                yield note

    def write(self, hours: pd.DatetimeIndex, system_path: Path, pypsa_path: Path) -> None:
        """As a system and as a PyPSA network, noting gaps among the study's `hours`."""
        network = self.network.noting(*self._gaps(hours))
        buses = network.buses.assign(
            renewable_mw=network.capacity(*RENEWABLES),
            conventional_mw=network.capacity("conventional"),
        )
        if not buses[["x", "y"]].to_numpy().any():  # PyPSA's way to say that it has none
            buses[["x", "y"]] = np.nan
        source = f"The grid of data.{network.origin.source}, with the plants of data.carriers"
        check_grid(buses, network.lines, within(source, "bus"), within(source, "line"))
        check_series(self.cf, self.load, within(source, "hour"))
        system = make_system(buses, network.lines, self.cf, self.load, network.origin)
        write_pypsa(system, network.lines, pypsa_path)
        write_system(system, system_path)


def capacity_factors(network: Network, output_mw: pd.DataFrame) -> pd.DataFrame:
    """Renewable output as a share of each bus's capacity; 0 where there is none."""
    capacity = network.capacity(*RENEWABLES)
    return output_mw.reindex(columns=capacity.index, fill_value=0.0) / capacity.replace(0, np.inf)


def from_weather(
    network: Network, factor_paths: Sequence[Path], load_path: Path, paper_grid: bool
) -> Aggregate:
    """From a clustered network, its capacity factors by kind, and the national load."""
    factors, radiation = read_factors(factor_paths)
    output = sum(factors[kind] * network.capacity(kind) for kind in RENEWABLES)
    cf = capacity_factors(network, pd.DataFrame(output))
    national, notes = read_load(load_path)
    shares = network.buses["load"] / network.buses["load"].sum()
    load = pd.DataFrame(np.outer(national, shares), national.index, shares.index)
    if not network.origin.synthetic:
        network = network.noting(*notes, credits=[WEATHER_CREDITS[radiation]])
    return Aggregate(with_paper_table(network) if paper_grid else network, cf, load)
