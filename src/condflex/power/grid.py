"""What never changes in a study: the lines, the units and the DC links."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from condflex.arrays import Floats, Ints
from condflex.config.study import Operation
from condflex.data.system import line_table, link_table, names, unit_table
from condflex.errors import CondflexError, suggest
from condflex.power.network import Outages, outages_of, shift_flows, transfer_factors


@dataclass(frozen=True, eq=False)
class Grid:
    """A power system as the solvers see it. Power is in MW.

    A *control* is what gets a set point: first every unit, then every DC link. A link takes power
    from one bus to another, so it loads lines like a unit but supplies nothing.
    """

    operation: Operation
    buses: list[str]
    lines: list[str]
    units: list[str]
    links: list[str]
    renewable: Floats  # by bus: the capacity of wind and solar whose output is uncertain
    unit_bus: Ints

    # By control
    minimum: Floats
    rating: Floats
    reach: Floats  # how far it can move from its set point
    cost: Floats  # per MWh; NaN if the source has no costs
    participation: Floats  # its share of an imbalance under the paper's law

    # By line
    capacity: Floats  # inf: no limit
    emergency: Floats  # the capacity after another line's outage
    ptdf: Floats  # (lines, buses): the flow for each MW fed in at a bus
    control_flows: Floats  # (lines, controls): the same for each MW of a set point
    loop_flows: Floats  # driven by phase shifters
    outages: Outages

    @classmethod
    def of(cls, system: xr.Dataset, operation: Operation) -> "Grid":
        """The grid of a `system` data set, operated as the `grid` settings say."""
        buses = pd.Index(names(system, "bus"))
        lines, units, links = line_table(system), unit_table(system), link_table(system)
        if not units["rating_mw"].any():
            raise CondflexError("No bus has conventional capacity, so there are no set points.")
        start, end, unit_bus, sending, receiving = (
            buses.get_indexer(column)
            for column in (lines["bus0"], lines["bus1"], units["bus"], links["bus0"], links["bus1"])
        )
        admittance, shift = lines["admittance_mw"].to_numpy(), lines["shift_rad"].to_numpy()
        ptdf = transfer_factors(start, end, admittance, len(buses))

        def by_control(of_units: pd.Series, of_links: pd.Series | float) -> Floats:
            return np.append(of_units, np.broadcast_to(of_links, len(links))).astype(float)

        return cls(
            operation=operation,
            buses=buses.tolist(),
            lines=lines.index.tolist(),
            units=units.index.tolist(),
            links=links.index.tolist(),
            renewable=system["renewable_mw"].to_numpy(),
            unit_bus=unit_bus,
            minimum=by_control(units["minimum_mw"], links["lowest_mw"]),
            rating=by_control(units["rating_mw"], links["highest_mw"]),
            reach=by_control(units["reach_mw"].fillna(operation.window * units["rating_mw"]), 0.0),
            cost=by_control(units["cost_per_mwh"], 0.0),
            participation=by_control(_participation(operation.participation, units, buses), 0.0),
            capacity=lines["capacity_mw"].to_numpy() * operation.line_scale,
            emergency=lines["emergency_mw"].to_numpy() * operation.line_scale,
            ptdf=ptdf,
            control_flows=np.hstack([ptdf[:, unit_bus], ptdf[:, receiving] - ptdf[:, sending]]),
            loop_flows=shift_flows(ptdf, start, end, admittance * shift),
            outages=outages_of(
                _lost_lines(operation.outages, lines.index), ptdf, start, end, lines.index
            ),
        )

    @cached_property
    def supply(self) -> Floats:
        """By control: 1 for a unit and 0 for a link, so that `supply @ x` is the total output."""
        return np.append(np.ones(len(self.units)), np.zeros(len(self.links)))

    @cached_property
    def sources(self) -> Ints:
        """The buses with uncertain wind and solar."""
        return np.flatnonzero(self.renewable > 0)

    @cached_property
    def source_flows(self) -> Floats:
        """(lines, sources): the flows of each source at a capacity factor of 1."""
        return self.ptdf[:, self.sources] * self.renewable[self.sources]

    @cached_property
    def has_costs(self) -> bool:
        return bool(np.isfinite(self.cost).all())

    @cached_property
    def without_outages(self) -> "Grid":
        none = Outages(self.outages.lines[:0], self.outages.factors[:, :0], [])
        return replace(self, outages=none)

    def by_bus(self, setpoints: Floats) -> Floats:
        """The sum of the units' set points at each bus."""
        of_units = setpoints[: len(self.units)]
        return np.bincount(self.unit_bus, of_units, len(self.buses)).astype(float)


def _lost_lines(setting: str | list[str], lines: pd.Index) -> Ints:
    if isinstance(setting, str):
        return np.arange(len(lines) if setting == "all" else 0)
    for line in setting:
        if line not in lines:
            raise CondflexError(f"grid.outages: unknown line '{line}'. {suggest(line, lines)}")
    return np.flatnonzero(lines.isin(setting))


def _participation(
    setting: str | dict[str, float], units: pd.DataFrame, buses: pd.Index
) -> pd.Series:
    """Shares that sum to 1. A bus's weight is divided among its units by their ratings."""
    rating = units["rating_mw"]
    if isinstance(setting, str):
        weights = rating if setting == "capacity" else (rating > 0) * 1.0
        return weights / weights.sum()
    weights = 0.0 * rating
    for name in setting:
        if name not in buses and name not in units.index:
            hint = suggest(name, [*buses, *units.index])
            raise CondflexError(f"grid.participation: unknown bus '{name}'. {hint}")
        named = rating * (units.index == name if name in units.index else units["bus"] == name)
        if not named.any():
            fault = "has no conventional plant to take part"
            raise CondflexError(f"grid.participation: bus '{name}' {fault}.")
        weights += setting[name] * (named / named.sum())
    for unit, bus in units["bus"][(rating > 0) & (weights == 0)].items():
        place = f"bus '{bus}'" if unit == bus else f"unit '{unit}' (or its bus '{bus}')"
        raise CondflexError(f"grid.participation: {place} needs a weight.")
    return weights / weights.sum()
