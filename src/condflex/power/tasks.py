"""The hours of a study: each as it is seen beforehand, and as it then came."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from condflex.arrays import Floats
from condflex.power.given import GivenDispatch
from condflex.power.hour import Hour, Timetable
from condflex.power.response import Task
from condflex.power.uncertainty import Uncertainty


class Realised(NamedTuple):
    """An hour as it really came."""

    hour: Hour  # with the true load, so that y is the capacity factors alone
    y: Floats


class StudyHours:
    """The hours of `contexts`. `system` must reach `uncertainty.load_age` hours further back."""

    def __init__(
        self,
        uncertainty: Uncertainty,
        system: xr.Dataset,
        contexts: xr.Dataset,
        given: GivenDispatch | None = None,
    ) -> None:
        self.uncertainty, self.given, self.times = uncertainty, given, contexts.indexes["time"]
        self.context = contexts["context"].to_numpy().astype(float)
        self.target = contexts["target"].to_numpy().astype(float)
        self.load = system["load_mw"].reindex(time=self.times).to_numpy()
        earlier = self.times - pd.Timedelta(hours=uncertainty.load_age)
        self.known_load = system["load_mw"].reindex(time=earlier).to_numpy()
        self.timetable = Timetable(system, uncertainty.grid, self.times)
        complete = self.timetable.complete & (True if given is None else given.complete)
        for values in (self.context, self.target, self.load, self.known_load):
            complete = complete & np.isfinite(values).all(axis=1)
        self.complete: list[int] = np.flatnonzero(complete).tolist()  # positions without a gap

    def task(self, at: int, size: float | None = None) -> Task:
        hour = self.uncertainty.hour(self.known_load[at], self.timetable[at])
        given = None if self.given is None else self.given.schedule(at, hour)
        return Task(self.context[at], hour, size, given)

    def realised(self, at: int, task: Task) -> Realised:
        grid, hour = self.uncertainty.grid, task.hour
        if self.uncertainty.forecast.uncertain_demand:
            hour = Hour.of(grid, self.load[at], self.timetable[at])
        return Realised(hour, self.target[at, grid.sources])
