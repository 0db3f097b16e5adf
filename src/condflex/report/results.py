"""A finished run, read back for its report."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from condflex.config.schema import Config
from condflex.data.system import names, read_system
from condflex.flow.contexts import build_contexts, lookback
from condflex.flow.model import Model
from condflex.report.record import SYSTEM, read_record
from condflex.report.scenarios import read_scenarios
from condflex.report.schedules import outcomes, read_schedules
from condflex.report.summary import common_hours, read_summary

# How the columns `limiting` and `violated` name a line, and the outage after which it is meant.
LINE_LIMIT = r"(?s)^line:(?P<line>.*?)(?:\|outage:(?P<outage>.*))?$"


@dataclass(frozen=True)
class Results:
    """The files of a results folder. Nothing outside it is read."""

    record: dict[str, Any]  # run.json
    config: Config
    system: xr.Dataset
    models: dict[str, Model]  # by variant
    schedules: xr.Dataset  # over the hours that all variants have
    hours: pd.DataFrame  # the same as a row per variant and hour, with the set points' `total_mw`
    summary: pd.DataFrame  # summary.csv, indexed by variant
    by_hour: pd.DataFrame  # feasibility_by_hour.csv
    reliability: pd.DataFrame | None  # reliability.csv
    scenarios: pd.DataFrame | None  # scenarios.csv

    @classmethod
    def read(cls, folder: Path) -> "Results":
        """Open the results in `folder`. A table that run.json does not list is left over."""
        record = read_record(folder)
        config = Config.model_validate(record["config"])
        schedules = read_schedules(folder / "schedules.nc")
        total = schedules["setpoint"].sum("bus", skipna=False).transpose("variant", "time")
        hours = common_hours(outcomes(schedules).assign(total_mw=total.to_numpy().ravel()))
        curve, compared = (name in record["files"] for name in ("reliability.csv", "scenarios.csv"))
        return cls(
            record=record,
            config=config,
            system=read_system(folder / SYSTEM),
            models={v: Model.load(folder / "models" / f"{v}.onnx") for v in config.run.variants},
            schedules=schedules.sel(time=hours["time"].unique()),
            hours=hours,
            summary=read_summary(folder / "summary.csv").set_index("variant"),
            by_hour=read_summary(folder / "feasibility_by_hour.csv"),
            reliability=read_summary(folder / "reliability.csv") if curve else None,
            scenarios=read_scenarios(folder / "scenarios.csv") if compared else None,
        )

    @property
    def variants(self) -> list[str]:
        return self.config.run.variants

    @property
    def learned(self) -> dict[str, Model]:
        """The models that have a distribution, which a cube has not."""
        return {name: model for name, model in self.models.items() if model.about.set != "cube"}

    @property
    def cut_short(self) -> list[str]:
        """The variants whose training ran into its limit on epochs."""
        return [
            name
            for name, model in self.learned.items()
            if len(model.about.validation_loss) >= self.config.recipe(name).training.max_epochs
        ]

    @property
    def baseline(self) -> str:
        """The variant that the others are compared with."""
        return "cube" if "cube" in self.variants else self.variants[0]

    @property
    def featured(self) -> str:
        """The variant for figures that have room for one: the last, as for `condflex schedule`."""
        return self.variants[-1]

    @property
    def ceiling(self) -> float:
        """The share of hours that perfect foresight could serve."""
        return float(self.summary["ceiling"].iloc[0])

    @property
    def synthetic(self) -> bool:
        return bool(self.system.attrs["synthetic"])

    @property
    def buys_reserves(self) -> bool:
        return self.config.grid.response == "reserves"

    @property
    def unchecked_outages(self) -> list[str]:
        """The lines whose outage was asked for, but would split the grid."""
        return str(self.schedules.attrs.get("unchecked_outages", "")).splitlines()

    def has(self, column: str) -> bool:
        """Whether any hour has a value in this column of schedules.csv."""
        return column in self.hours and bool(self.hours[column].notna().any())

    def of(self, variant: str) -> pd.DataFrame:
        """The rows of `hours` for one variant."""
        return self.hours[self.hours["variant"] == variant]

    def contexts(self, variant: str, first: datetime, last: datetime) -> xr.Dataset:
        """What a variant's model knew, and what came, in each hour from `first` to `last`."""
        about, recipe = self.models[variant].about, self.config.recipe(variant)
        earlier = pd.Timedelta(hours=lookback(recipe.context, recipe.forecast.lead_hours))
        system = self.system.reindex(time=pd.date_range(first - earlier, last, freq="h"))
        scales, features = np.array(about.load_scale_mw), about.features or None
        built = build_contexts(system, recipe.context, recipe.forecast, scales, features)
        return built.sel(time=slice(first, last))

    def counts(self, prefix: str) -> pd.DataFrame:
        """By variant, the hours of each `status` or `cause`."""
        found = self.summary.filter(regex=f"^{prefix}_")
        return found.rename(columns=lambda name: name.removeprefix(f"{prefix}_"))

    @cached_property
    def line_limits(self) -> pd.DataFrame:
        """For each `line` and `outage` ("" for none), the share of all variants' hours in which
        the pair was `limiting`, and in which it was `violated` most. The commonest come first."""
        shares = {}
        for column in ("limiting", "violated"):
            named = self.hours[column].astype(str).str.extract(LINE_LIMIT).dropna(subset="line")
            shares[column] = named.fillna("").value_counts() / len(self.hours)
        table = pd.DataFrame(shares).fillna(0.0).sort_index().reset_index()
        return table.sort_values(["limiting", "violated"], ascending=False, kind="stable")

    def line_shares(self, column: str, role: str = "line") -> pd.Series:
        """`limiting` or `violated` of `line_limits` for every line, as the `line` or `outage`."""
        shares = self.line_limits.groupby(role)[column].sum()
        return shares.reindex(names(self.system, "line"), fill_value=0.0).astype(float)
