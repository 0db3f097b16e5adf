"""A results folder, opened for further use."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.arrays import Floats
from condflex.config.models import Recipe
from condflex.config.schema import Config
from condflex.data.system import BUS_COLUMNS, LINE_COLUMNS, Origin, make_system, names, read_system
from condflex.data.tables import read_series
from condflex.errors import CondflexError, suggest
from condflex.files import ISO_UTC
from condflex.flow.contexts import build_contexts, lookback
from condflex.power.chunk import load_scheduler
from condflex.power.grid import Injection
from condflex.report.record import SYSTEM, read_record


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
class History:
    """A system, and the file that its time series came from."""

    system: xr.Dataset
    path: Path


class FinishedRun:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.config = Config.model_validate(read_record(folder)["config"])
        self.system = read_system(folder / SYSTEM)
        self.buses = names(self.system, "bus")
        self.synthetic = bool(self.system.attrs["synthetic"])

    def variant(self, name: str | None) -> str:
        """The named variant, or else the last that the run lists."""
        known = self.config.run.variants
        if name is not None and name not in known:
            raise CondflexError(f"{self.folder} has no variant '{name}'. {suggest(name, known)}")
        return name or known[-1]

    def history(self, path: Path | None) -> History:
        """The run's grid with the time series in `path`, or with its own."""
        if path is None:
            return History(self.system, self.folder / SYSTEM)
        buses = self.system[list(BUS_COLUMNS)].to_dataframe()
        lines = self.system[["bus0", "bus1", *LINE_COLUMNS]].to_dataframe()
        cf, load, extra = read_series(path, buses, self.config.data.tables.reading)
        return History(make_system(buses, lines, cf, load, Origin("tables", ""), extra), path)


class Forecaster:
    """One variant of a run, and what it may know at each of some hours of a history."""

    def __init__(
        self, run: FinishedRun, variant: str, history: History, times: pd.DatetimeIndex
    ) -> None:
        config, model_path = run.config, run.folder / "models" / f"{variant}.onnx"
        self.scheduler = load_scheduler(
            run.system, model_path, config.grid.operation(), config.solver
        )
        self.variant, self.path = variant, history.path
        recipe = Recipe.model_validate(self.scheduler.model.about.recipe)
        self.lookback = lookback(recipe.context, recipe.forecast.lead_hours)
        hours = pd.date_range(
            times.min() - pd.Timedelta(hours=self.lookback), times.max(), freq="h"
        )
        system = history.system.reindex(time=hours)
        contexts = build_contexts(
            system, recipe.context, recipe.forecast, self.scheduler.load_scale
        )
        self.hours, self.features = hours, names(contexts, "feature")
        self.contexts = contexts["context"].to_numpy().astype(float)
        self.loads = system["load_mw"].to_numpy()

    def context(self, time: pd.Timestamp) -> Floats:
        context = self.contexts[self.hours.get_loc(time)]
        if not np.isfinite(context).all():
            raise CondflexError(
                f"{self.path}: for {time:{ISO_UTC}}, variant '{self.variant}' lacks the input "
                f"'{self.features[np.isnan(context).argmax()]}'. It looks back {self.lookback} "
                f"hour(s), to {time - pd.Timedelta(hours=self.lookback):{ISO_UTC}}."
            )
        return np.asarray(context)

    def injection(self, time: pd.Timestamp, load: Floats | None = None) -> Injection:
        if load is None:
            known = time - pd.Timedelta(hours=self.scheduler.load_age)
            load = self.loads[self.hours.get_loc(known)]
            if not np.isfinite(load).all():
                bus = self.scheduler.grid.buses[np.isnan(load).argmax()]
                raise CondflexError(
                    f"{self.path}: no load for bus '{bus}' at {known:{ISO_UTC}}. Add that hour's "
                    "row, with its capacity factors left empty, or give `schedule` --load."
                )
        return self.scheduler.injection(load)
