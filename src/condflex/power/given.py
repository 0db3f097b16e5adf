"""A dispatch that the user gives, for condflex to measure."""

import numpy as np
import xarray as xr

from condflex.arrays import Bools
from condflex.power.grid import Grid
from condflex.power.hour import Hour
from condflex.power.response import Schedule


class GivenDispatch:
    """A `dispatch` data set: `setpoints` (time, control) in MW, and `feed_in` (time, source)."""

    def __init__(self, dispatch: xr.Dataset, grid: Grid) -> None:
        self.setpoints, self.feed_in = (
            dispatch[name].to_numpy() for name in ("setpoints", "feed_in")
        )
        self.no_reserve = np.zeros_like(grid.rating)
        self.complete: Bools = np.isfinite(np.hstack([self.setpoints, self.feed_in])).all(axis=1)

    def schedule(self, at: int, hour: Hour) -> Schedule:
        """The clip removes the rounding that `read_dispatch` lets pass."""
        setpoints = np.clip(self.setpoints[at], hour.lowest, hour.highest)
        return Schedule(setpoints, self.no_reserve, self.no_reserve, self.feed_in[at])
