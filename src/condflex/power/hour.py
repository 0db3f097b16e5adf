"""One hour: what is known of it, and how its net load and flows depend on what is not."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from condflex.arrays import Bools, Floats
from condflex.data.system import hourly_values
from condflex.errors import CondflexError
from condflex.power.constraints import ConstraintTable, all_constraints
from condflex.power.grid import Grid

ROUNDING = 1e-6  # MW by which a unit's least output may pass its availability


class Conditions(NamedTuple):
    """What is known of an hour beside its load. None stands for the grid's own values."""

    lowest: Floats | None = None  # by control
    highest: Floats | None = None
    fixed: Floats | float = 0.0  # by bus: MW fed in that are not ours to change
    rating_share: Floats | None = None  # by line


@dataclass(frozen=True)
class Hour:
    """Net load and flows in MW before any unit runs, as linear functions of the uncertain values.

    These values, y, are the capacity factors of the grid's sources, then any uncertain loads.
    """

    grid: Grid
    axis: Floats  # the net load is axis @ y + load
    load: float
    flows: Floats  # the flows are flows @ y + known_flows
    known_flows: Floats
    lowest: Floats  # the range of each control
    highest: Floats
    rating_share: Floats | None

    @classmethod
    def of(
        cls,
        grid: Grid,
        load: Floats,
        conditions: Conditions | None = None,
        demand: Floats | None = None,
    ) -> "Hour":
        """`load` is the known MW by bus, and `demand` (buses, loads) spreads the uncertain ones."""
        lowest, highest, fixed, rating_share = conditions or Conditions()
        axis, flows, drawn = -grid.renewable[grid.sources], grid.source_flows, load - fixed
        if demand is not None:
            axis = np.append(axis, demand.sum(axis=0))
            flows = np.hstack([flows, -grid.ptdf @ demand])
        return cls(
            grid,
            axis=axis,
            load=float(drawn.sum()),
            flows=flows,
            known_flows=grid.loop_flows - grid.ptdf @ drawn,
            lowest=grid.minimum if lowest is None else lowest,
            highest=grid.rating if highest is None else highest,
            rating_share=rating_share,
        )

    def net_load(self, y: Floats) -> Floats:
        """Load less wind and solar, at one point or at each row of several."""
        return np.asarray(y @ self.axis + self.load)

    def line_flows(self, y: Floats) -> Floats:
        """(lines,) at one point, or (lines, points) at several."""
        return np.asarray((y @ self.flows.T + self.known_flows).T)

    def curtailed(self, feed_in: Floats) -> "Hour":
        """The hour if each source feeds in only this share of what is available."""
        if (feed_in == 1).all():
            return self
        shares = np.append(feed_in, np.ones(len(self.axis) - len(feed_in)))
        return replace(self, axis=self.axis * shares, flows=self.flows * shares)

    def substituted(self, centre: Floats, matrix: Floats) -> "Hour":
        """The hour over other uncertain values z, where y = centre + matrix @ z."""
        load, known_flows = float(self.net_load(centre)), self.line_flows(centre)
        axis, flows = self.axis @ matrix, self.flows @ matrix
        return replace(self, axis=axis, load=load, flows=flows, known_flows=known_flows)

    @cached_property
    def reach(self) -> Floats:
        """How far each control can move, which is no further than its range is wide."""
        return np.minimum(self.grid.reach, self.highest - self.lowest)

    @cached_property
    def table(self) -> ConstraintTable:
        """All constraints, with this hour's ratings."""
        return all_constraints(self.grid).derated(self.rating_share)


class Timetable:
    """The conditions of each hour of a system."""

    def __init__(self, system: xr.Dataset, grid: Grid, times: pd.DatetimeIndex) -> None:
        system, self.times = system.reindex(time=times), times

        def series(*parts: str) -> Floats | None:
            stored = any(name in system for name in parts)
            return np.hstack([hourly_values(system, name) for name in parts]) if stored else None

        self.highest = series("available_mw", "flow_highest_mw")
        self.lowest = series("must_run_mw", "flow_lowest_mw")
        self.fixed, self.rating_share = series("fixed_mw"), series("rating_share")
        if self.highest is not None and "must_run_mw" not in system:
            # A unit with less available than its minimum runs on what there is.
            units, least = len(grid.units), grid.minimum if self.lowest is None else self.lowest
            self.lowest = np.array(np.broadcast_to(least, self.highest.shape))
            self.lowest[:, :units] = np.minimum(self.lowest, self.highest)[:, :units]
        if self.lowest is not None:
            highest = grid.rating if self.highest is None else self.highest
            for at, control in np.argwhere(self.lowest > highest + ROUNDING)[:1]:
                raise CondflexError(
                    f"'{[*grid.units, *grid.links][control]}' must run at "
                    f"{self.lowest[at, control]:g} MW at {times[at]:%Y-%m-%d %H:%M} UTC, which is "
                    "more than it has available."
                )
            self.lowest = np.minimum(self.lowest, highest)

    @cached_property
    def complete(self) -> Bools:
        """Which hours have no gap."""
        complete = np.ones(len(self.times), dtype=bool)
        for values in (self.lowest, self.highest, self.fixed, self.rating_share):
            if values is not None:
                complete &= np.isfinite(values).all(axis=1)
        return complete

    def __getitem__(self, at: int) -> Conditions:
        lowest, highest, fixed, rating_share = (
            None if values is None else values[at]
            for values in (self.lowest, self.highest, self.fixed, self.rating_share)
        )
        return Conditions(lowest, highest, 0.0 if fixed is None else fixed, rating_share)
