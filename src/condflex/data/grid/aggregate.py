"""A network and its series as a system: the last step of the sources demo, era5 and pypsa."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.data.checks import check_grid, check_links, check_series, check_units, within
from condflex.data.grid.network import RENEWABLES, Network, unplaced
from condflex.data.grid.to_pypsa import as_pypsa, complete_hours, write_pypsa
from condflex.data.periods import count
from condflex.data.system import make_system, write_system
from condflex.errors import CondflexError

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Aggregate:
    """A network with the capacity factor and the load in MW (time, bus) of its buses.

    `units`, `links` and `hourly` are as `make_system` takes them. Without `units`, the conventional
    plants of each bus make one unit.
    """

    network: Network
    cf: pd.DataFrame
    load: pd.DataFrame
    units: pd.DataFrame | None = None
    links: pd.DataFrame | None = None
    hourly: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def _gaps(self, hours: pd.DatetimeIndex) -> Iterator[str]:
        series = {"Capacity factors are": self.cf, "Load is": self.load}
        absent = hours.difference(self.load.dropna().index)  # told once, under the load
        series |= {
            f"{name} is": values
            for name, values in self.hourly.items()
            if values.reindex(hours.difference(absent)).isna().any(axis=None)
        }
        for name, values in series.items():
            if len(missing := hours.difference(values.dropna().index)):
                note = f"{name} missing, and not filled, in {count(missing)}."
                logger.warning(note)
                yield note

    def system(self, hours: pd.DatetimeIndex) -> xr.Dataset:
        """The checked system, with notes on the gaps among the study's `hours`."""
        network = self.network.noting(*self._gaps(hours))
        buses = network.buses.assign(
            renewable_mw=network.capacity(*RENEWABLES),
            conventional_mw=network.capacity("conventional"),
        )
        buses.loc[unplaced(buses), ["x", "y"]] = np.nan
        source = f"The grid of data.{network.origin.source}, with the plants of data.carriers"
        if self.units is not None:
            check_units(self.units, buses.index, within(source, "unit"))
            rating = self.units["rating_mw"].groupby(self.units["bus"]).sum()
            buses["conventional_mw"] = rating.reindex(buses.index, fill_value=0.0)
        if self.links is not None and len(self.links):
            check_links(self.links, buses.index, within(source, "link"))
        check_grid(buses, network.lines, within(source, "bus"), within(source, "line"))
        check_series(self.cf, self.load, within(source, "hour"))
        lines = network.lines
        if "shift_rad" in lines and not lines["shift_rad"].any():
            lines = lines.drop(columns="shift_rad")
        system = make_system(
            *(buses, lines, self.cf, self.load, network.origin),
            units=self.units,
            links=self.links,
            hourly=self.hourly,
        )
        if not complete_hours(system).sizes["time"]:
            gaps = " ".join(self._gaps(hours))
            raise CondflexError(f"{source}: there is no hour without a gap. {gaps}")
        return system

    def write(self, hours: pd.DatetimeIndex, system_path: Path, pypsa_path: Path) -> None:
        """Store the system, and the same as a PyPSA network."""
        system = self.system(hours)
        write_pypsa(as_pypsa(system, self.network.lines["length_km"]), pypsa_path)
        write_system(system, system_path)


def capacity_factors(network: Network, output_mw: pd.DataFrame) -> pd.DataFrame:
    """Renewable output as a share of each bus's capacity; 0 where there is none."""
    capacity = network.capacity(*RENEWABLES)
    return output_mw.reindex(columns=capacity.index, fill_value=0.0) / capacity.replace(0, np.inf)
