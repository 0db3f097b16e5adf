"""A results folder, opened for further use."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import ValidationError

from condflex.arrays import Floats
from condflex.config.models import Recipe
from condflex.config.schema import Config, explain
from condflex.config.tables import Reading
from condflex.data.system import names, read_system
from condflex.data.tables import read_history
from condflex.errors import CondflexError, suggest
from condflex.files import ISO_UTC
from condflex.flow.contexts import build_contexts, lookback
from condflex.power.grid import Grid
from condflex.power.hour import Hour, Timetable
from condflex.power.scheduler import scheduler_on
from condflex.report.record import SYSTEM, check_files, read_record
from condflex.report.schedules import read_schedules

READING_OPTION = "--reading"
SCHEDULES = "schedules.nc"
MAX_HOURS_AHEAD = 8784  # beyond a history's end; only a model of the calendar alone gets so far


def utc_hour(text: str) -> pd.Timestamp:
    """A time in ISO form; UTC unless it says otherwise."""
    try:
        time = pd.to_datetime(text, utc=True, format="ISO8601").tz_localize(None)
    except ValueError:
        raise CondflexError(f"--time: '{text}' is not a time like 2018-03-24T08:00Z.") from None
    if time != time.floor("h"):
        raise CondflexError(f"--time: '{text}' is not the start of an hour.")
    return time


@dataclass(frozen=True)
class RunHistory:
    """A system, and the file that its time series came from."""

    system: xr.Dataset
    path: Path


class FinishedRun:
    """`reading` overrides keys of the run's `data.tables.reading`, for further tables."""

    def __init__(self, folder: Path, reading: Mapping[str, str] | None = None) -> None:
        self.folder = folder
        self.config = Config.model_validate(read_record(folder)["config"])
        try:
            self.reading = Reading(**self.config.data.tables.reading.plain() | dict(reading or {}))
        except ValidationError as error:
            raise CondflexError(explain(error, READING_OPTION)) from None
        check_files(folder, [SYSTEM])
        self.system = read_system(folder / SYSTEM)
        self.buses = names(self.system, "bus")
        self.synthetic = bool(self.system.attrs["synthetic"])

    @cached_property
    def grid(self) -> Grid:
        return Grid.of(self.system, self.config.grid.operation())

    @cached_property
    def schedules(self) -> xr.Dataset:
        check_files(self.folder, [SCHEDULES])
        return read_schedules(self.folder / SCHEDULES)

    def size(self, variant: str) -> float | None:
        """The index of the set on which the run's cheapest schedules are safe, if it made those."""
        scheduling = self.config.schedule
        if scheduling.reliabilities:
            return float(self.schedules["level_size"].sel(variant=variant)[0])
        return scheduling.fixed_size

    def variant(self, name: str | None) -> str:
        """The named variant, or else the last that the run lists."""
        known = self.config.run.variants
        if name is not None and name not in known:
            raise CondflexError(f"{self.folder} has no variant '{name}'. {suggest(name, known)}")
        return name or known[-1]

    def history(self, path: Path | None) -> RunHistory:
        """The run's grid with the time series in `path`, or with its own."""
        if path is None:
            return RunHistory(self.system, self.folder / SYSTEM)
        return RunHistory(read_history(path, self.system, self.reading, READING_OPTION), path)


class Forecaster:
    """One variant of a run, and what it may know at each of some hours of a history."""

    def __init__(
        self, run: FinishedRun, variant: str, history: RunHistory, times: pd.DatetimeIndex
    ) -> None:
        config, model_path = run.config, run.folder / "models" / f"{variant}.onnx"
        check_files(run.folder, [f"models/{variant}.onnx"])
        self.scheduler = scheduler_on(run.grid, model_path, config.solver, config.schedule)
        self.variant, self.path = variant, history.path
        recipe = Recipe.model_validate(self.scheduler.model.about.recipe)
        self.lookback = lookback(recipe.context, recipe.forecast.lead_hours)
        first, last = history.system.indexes["time"][[0, -1]]
        last += pd.Timedelta(hours=self.lookback + MAX_HOURS_AHEAD)
        for time in times[(times < first) | (times > last)]:
            raise CondflexError(
                f"{self.path}: {time:{ISO_UTC}} is out of its reach. Its hours run from "
                f"{first:{ISO_UTC}} to {history.system.indexes['time'][-1]:{ISO_UTC}}."
            )
        hours = pd.date_range(
            times.min() - pd.Timedelta(hours=self.lookback), times.max(), freq="h"
        )
        system = history.system.reindex(time=hours)
        contexts = build_contexts(
            system,
            recipe.context,
            recipe.forecast,
            self.scheduler.uncertainty.load_scale,
            self.scheduler.model.about.features,
        )
        self.hours, self.features = hours, names(contexts, "feature")
        self.contexts = contexts["context"].to_numpy().astype(float)
        self.loads, self.timetable = (
            system["load_mw"].to_numpy(),
            Timetable(system, run.grid, hours),
        )

    def context(self, time: pd.Timestamp) -> Floats:
        context = self.contexts[self.hours.get_loc(time)]
        if not np.isfinite(context).all():
            raise CondflexError(
                f"{self.path}: for {time:{ISO_UTC}}, variant '{self.variant}' lacks the input "
                f"'{self.features[np.isnan(context).argmax()]}'. It looks back {self.lookback} "
                f"hour(s), to {time - pd.Timedelta(hours=self.lookback):{ISO_UTC}}."
            )
        return np.asarray(context)

    def hour(self, time: pd.Timestamp, load: Floats | None = None) -> Hour:
        """The hour as seen beforehand. `load`, in MW by bus, stands in for the history's."""
        uncertainty, at = self.scheduler.uncertainty, self.hours.get_loc(time)
        if not self.timetable.complete[at]:
            raise CondflexError(
                f"{self.path}: at {time:{ISO_UTC}}, a unit's availability or another hourly limit "
                "is missing. Add that hour's row, with its capacity factors left empty."
            )
        if load is None:
            known = time - pd.Timedelta(hours=uncertainty.load_age)
            load = self.loads[self.hours.get_loc(known)]
            if not np.isfinite(load).all():
                bus = self.scheduler.grid.buses[np.isnan(load).argmax()]
                raise CondflexError(
                    f"{self.path}: no load for bus '{bus}' at {known:{ISO_UTC}}. Add that hour's "
                    "row, with its capacity factors left empty, or give `schedule` --load."
                )
        return uncertainty.hour(load, self.timetable[at])
