"""What a PyPSA network file holds, as our tables. Inactive components do not count."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from condflex.data.checks import refuse_any, within
from condflex.data.grid.network import ENDS, SHORTEST_KM, span_km
from condflex.data.grid.to_pypsa import pypsa
from condflex.errors import CondflexError


def sum_by(values: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """Add up the columns of each group. A gap in one is a gap in the sum."""
    return values.T.groupby(groups).sum().mask(values.T.isna().groupby(groups).any()).T


@dataclass(frozen=True)
class NetworkFile:
    path: Path
    country: str | None = None  # keep only its buses, if the file tells countries apart

    @cached_property
    def n(self) -> pypsa.Network:
        try:
            n = pypsa.Network()
            n.import_from_netcdf(Path(self.path))
        except (OSError, ValueError, KeyError) as error:
            raise CondflexError(f"{self.path}: not a PyPSA network in netCDF ({error}).") from None
        if n.buses.empty:
            raise CondflexError(f"{self.path}: not a PyPSA network, or one without buses.")
        if n.has_scenarios or n.has_periods:
            raise CondflexError(
                f"{self.path}: has scenarios or investment periods. Export just one of them."
            )
        n.calculate_dependent_values()  # a line of a standard type is stored without reactance
        return n

    def _active(self, component: str) -> pd.DataFrame:
        table = self.n.components[component].static
        return table[table["active"]]

    @cached_property
    def buses(self) -> pd.DataFrame:
        """x and y of the AC buses; batteries, hydrogen and the like have buses of their own."""
        buses = self.n.buses
        wired = buses.index.isin(self.n.lines[ENDS].to_numpy().ravel())
        buses = buses[(buses["carrier"] == "AC") | (wired & (buses["carrier"] != "DC"))]
        if self.country and "country" in buses and buses["country"].any():
            buses = buses[buses["country"] == self.country]
        if buses.empty:
            raise CondflexError(f"{self.path}: has no AC bus in {self.country or 'it'}.")
        return buses[["x", "y"]].rename_axis(None)

    def _between(self, component: str) -> pd.DataFrame:
        table = self._active(component)
        inside = table["bus0"].isin(self.buses.index) & table["bus1"].isin(self.buses.index)
        return table[inside & (table["bus0"] != table["bus1"])]

    @cached_property
    def lines(self) -> pd.DataFrame:
        """With the transformers, but without candidates for expansion, which have no rating."""
        lines = self._between("Line")
        lengths = lines["length"].where(lines["length"] > 0, span_km(lines, self.buses))
        parts = {
            "line": lines.assign(length_km=lengths.clip(lower=SHORTEST_KM)),
            "transformer": self._between("Transformer").assign(length_km=0.0),
        }
        tables = []
        for name, part in parts.items():
            part = part[part["s_nom"] > 0]
            admittance = 1 / part["x_pu_eff"]
            tables.append(
                part[[*ENDS, "length_km"]]
                .assign(capacity_mw=part["s_nom"], admittance_mw=admittance)
                .rename(index=f"{name} {{}}".format)
            )
        return pd.concat(tables)

    def check_reactances(self) -> None:
        """For uses that keep the file's own electrical data."""
        reactance = (1 / self.lines["admittance_mw"]).rename("x")
        wrong = ~(np.isfinite(reactance) & (reactance > 0))
        place = within(str(self.path), "branch")
        refuse_any(reactance, wrong, place, "the reactance must be above zero, but is {:g}.")

    @cached_property
    def links(self) -> pd.DataFrame:
        """bus0, bus1 and p_nom of the links that join two AC buses."""
        links = self._between("Link")
        return links.loc[links["p_nom"] > 0, [*ENDS, "p_nom"]]

    @cached_property
    def generators(self) -> pd.DataFrame:
        """bus, carrier, mw and the bus's x and y."""
        table = self._active("Generator")
        table = table[table["bus"].isin(self.buses.index)]
        plants = table[["bus", "carrier"]].assign(mw=table["p_nom"])
        return plants.join(self.buses, on="bus")

    def availability(self, generators: pd.Index) -> pd.DataFrame:
        return self.n.get_switchable_as_dense("Generator", "p_max_pu")[generators]

    @cached_property
    def _demand(self) -> pd.DataFrame:
        loads = self._active("Load")
        return self.n.get_switchable_as_dense("Load", "p_set")[loads.index] * -loads["sign"]

    @cached_property
    def load(self) -> pd.DataFrame:
        """MW (snapshot, bus)."""
        by_bus = sum_by(self._demand, self._active("Load")["bus"])
        return by_bus.reindex(columns=self.buses.index, fill_value=0.0)

    def unused_mw(self) -> dict[str, float]:
        """Storage, converters, and whatever hangs on buses that are not AC buses."""
        storage, links, generators = map(self._active, ("StorageUnit", "Link", "Generator"))
        ours = self.buses.index
        converting = links["bus0"].isin(ours) != links["bus1"].isin(ours)
        loads = self._active("Load").assign(p_nom=self._demand.mean())
        groups = {
            "storage": storage[storage["bus"].isin(ours)],
            "links to other buses": links[converting],
            "generators on other buses": generators[~generators["bus"].isin(ours)],
            "mean load on other buses": loads[~loads["bus"].isin(ours)],
        }
        return {
            f"{carrier} ({what})" if carrier else what: float(mw)
            for what, table in groups.items()
            for carrier, mw in table.groupby("carrier")["p_nom"].sum().items()
        }
