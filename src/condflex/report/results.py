"""A finished run, read back for its report."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from condflex.config.schema import Config
from condflex.data.system import read_system
from condflex.flow.model import Model
from condflex.report.record import SYSTEM, read_record
from condflex.report.scenarios import read_scenarios
from condflex.report.schedules import outcomes, read_schedules
from condflex.report.summary import common_hours, read_summary


@dataclass(frozen=True)
class Results:
    record: dict[str, Any]
    config: Config
    system: xr.Dataset
    models: dict[str, Model]
    hours: pd.DataFrame  # `outcomes` of the common hours, with the set points' sum as `total_mw`
    summary: pd.DataFrame  # indexed by variant
    by_hour: pd.DataFrame
    scenarios: pd.DataFrame | None

    @classmethod
    def read(cls, folder: Path) -> "Results":
        record = read_record(folder)
        config = Config.model_validate(record["config"])
        schedules = read_schedules(folder / "schedules.nc")
        schedules["total_mw"] = schedules["setpoint"].sum("bus", skipna=False)
        compared = "scenarios.csv" in record["files"]
        return cls(
            record=record,
            config=config,
            system=read_system(folder / SYSTEM),
            models={v: Model.load(folder / "models" / f"{v}.onnx") for v in config.run.variants},
            hours=common_hours(outcomes(schedules)),
            summary=read_summary(folder / "summary.csv").set_index("variant"),
            by_hour=read_summary(folder / "feasibility_by_hour.csv"),
            scenarios=read_scenarios(folder / "scenarios.csv") if compared else None,
        )

    @property
    def variants(self) -> list[str]:
        return self.config.run.variants

    @property
    def learned(self) -> dict[str, Model]:
        """The models that have a distribution."""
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
        """The variant that the others' set points are compared with."""
        return "cube" if "cube" in self.variants else self.variants[0]

    @property
    def ceiling(self) -> float:
        return float(self.summary["ceiling"].iloc[0])

    @property
    def synthetic(self) -> bool:
        return bool(self.system.attrs["synthetic"])

    def of(self, variant: str) -> pd.DataFrame:
        return self.hours[self.hours["variant"] == variant]

    def line_shares(self, column: str) -> pd.Series:
        """For each line, the share of all variants' hours in which `column` names it."""
        lines = [f"line:{name}" for name in self.system["line"].to_numpy()]
        return self.hours[column].value_counts(normalize=True).reindex(lines, fill_value=0.0)
