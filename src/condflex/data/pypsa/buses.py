"""Which buses of a network form the electric grid, and the load on them."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from condflex.data.grid.network import ENDS
from condflex.data.pypsa.file import SETTINGS, PypsaFile, is_among, some_of, sum_by
from condflex.errors import CondflexError

DISTRIBUTION_LINK = "electricity distribution grid"  # PyPSA-Eur's link to a low-voltage bus


@dataclass(frozen=True)
class BusLayout:
    """Sorts a network's buses. Batteries, hydrogen and heat have buses too, which stay outside."""

    file: PypsaFile

    @cached_property
    def _electric(self) -> pd.Index:
        """The grid's buses in all countries."""
        n, carriers = self.file.n, self.file.n.buses["carrier"]
        ends = pd.concat([n.lines[ENDS], n.transformers[ENDS]]).to_numpy().ravel()
        wired = carriers.index.isin(ends) & ~is_among(carriers, ["DC"])
        electric = carriers.index[wired | is_among(carriers, self.file.settings.bus_carriers)]
        if electric.empty:
            raise CondflexError(
                f"{self.file.path}: has no electric bus; the carriers of its buses are "
                f"{some_of(carriers.unique())}. List the electric one in {SETTINGS}.bus_carriers."
            )
        return electric

    @cached_property
    def grid(self) -> pd.DataFrame:
        """x and y of the buses that are kept."""
        buses, wanted = self.file.n.buses.loc[self._electric], self.file.settings.countries
        if wanted:
            found = self._country[buses.index]
            if not found.any():
                raise CondflexError(
                    f"{self.file.path}: its buses have no `country`, so {SETTINGS}.countries "
                    "cannot choose among them. Add that column, or leave the setting out."
                )
            for country in wanted:
                if not is_among(found, [country]).any():
                    raise CondflexError(
                        f"{self.file.path}: has no AC bus in {country}. Its countries are "
                        f"{', '.join(sorted(set(found) - {''}))}."
                    )
            buses = buses[is_among(found, wanted)]
        return buses[["x", "y"]].rename_axis(None)

    @cached_property
    def _country(self) -> pd.Series:
        return self.file.n.buses.reindex(columns=["country"])["country"].fillna("").astype(str)

    @cached_property
    def feeders(self) -> pd.DataFrame:
        """The links between the grid and low-voltage buses, with their ends as `high` and `low`."""
        file = self.file
        links, loads, carriers = file.table("Link"), file.table("Load"), file.n.buses["carrier"]
        low_voltage = {
            *carriers.index[is_among(carriers, file.settings.low_voltage_carriers)],
            *loads["bus"][is_among(loads["carrier"], file.settings.bus_carriers)],
            *links.loc[is_among(links["carrier"], [DISTRIBUTION_LINK]), ENDS].to_numpy().ravel(),
        } - set(self._electric)
        either_way = pd.concat(
            links.assign(high=links[high], low=links[low]) for high, low in (ENDS, ENDS[::-1])
        )
        found = either_way[
            either_way["high"].isin(self._electric) & either_way["low"].isin(low_voltage)
        ]
        for bus, above in found.groupby("low")["high"].unique().items():
            if len(above) > 1:
                raise CondflexError(
                    f"{file.path}: the low-voltage bus '{bus}' is fed from {some_of(above)}, so "
                    f"its load has no one place. Add its carrier '{carriers[bus]}' to "
                    f"{SETTINGS}.bus_carriers to make it a bus of the grid."
                )
        return found

    @cached_property
    def home(self) -> pd.Series:
        """The grid bus of each bus that counts: itself, or the one that feeds it."""
        fed = self.feeders.groupby("low")["high"].first()
        return pd.concat([self.grid.index.to_series(), fed[fed.isin(self.grid.index)]])

    @cached_property
    def abroad(self) -> pd.Index:
        """The buses that `countries` leaves out."""
        wanted = self.file.settings.countries
        if not wanted:
            return pd.Index([])
        foreign = self._country.index[(self._country != "") & ~is_among(self._country, wanted)]
        others = foreign.union(self._electric).union(pd.Index(self.feeders["low"].unique()))
        return others.difference(self.home.index)

    @cached_property
    def demand(self) -> pd.DataFrame:
        """MW (snapshot, load) of every load, on whichever bus."""
        loads = self.file.table("Load")
        return self.file.series("Load", "p_set", loads.index) * -loads["sign"]

    @cached_property
    def _own_load(self) -> pd.DataFrame:
        """MW (snapshot, bus) at each bus that counts. A shunt's conductance draws power too."""
        shunts = self.file.table("ShuntImpedance")
        drawn = (shunts["g_pu"] * -shunts["sign"]).groupby(shunts["bus"]).sum()
        load = sum_by(self.demand, self.file.table("Load")["bus"])
        buses = self.home.index
        return load.reindex(columns=buses, fill_value=0.0) + drawn.reindex(buses, fill_value=0.0)

    @cached_property
    def feeder_losses(self) -> pd.DataFrame:
        """MW (snapshot, grid bus) that are lost on the way down to low-voltage loads."""
        down = self.feeders[self.feeders["bus1"].isin(self.home.index.difference(self.grid.index))]
        efficiency = self.file.series("Link", "efficiency", down.index)
        lowest = efficiency.min().rename("efficiency")
        self.file.refuse("Link", lowest, lowest <= 0, "must be above zero, but is {:g}.")
        efficiency = efficiency.T.groupby(down["low"]).mean().T
        lost = self._own_load[efficiency.columns] * (1 / efficiency - 1)
        return sum_by(lost, self.home).reindex(columns=self.grid.index, fill_value=0.0)

    @cached_property
    def load(self) -> pd.DataFrame:
        """MW (snapshot, grid bus), with what low-voltage buses draw."""
        return sum_by(self._own_load, self.home)[self.grid.index] + self.feeder_losses

    def note_low_voltage(self) -> None:
        if len(low := self.home.index.difference(self.grid.index)):
            self.file.note(
                f"The loads ({self._own_load[low].mean().sum():,.0f} MW on average, plus "
                f"{self.feeder_losses.mean().sum():,.0f} MW of losses) and generators of the "
                f"low-voltage buses {some_of(low)} are placed at the buses that feed them. The "
                "limits of the links between are not applied "
                f"({self.feeders['mw'][self.feeders['bus1'].isin(low)].sum():,.0f} MW downwards)."
            )
