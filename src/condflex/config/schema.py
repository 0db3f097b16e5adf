"""The whole configuration, and what follows from several sections together."""

from datetime import timedelta
from typing import Any, Self

from pydantic import ValidationError, ValidationInfo, field_validator, model_validator

from condflex.config.base import Name, Section
from condflex.config.experiments import Experiments
from condflex.config.models import CATALOGUE, Flow, Forecast, Recipe, Training, Variant
from condflex.config.schedule import Scheduling
from condflex.config.solver import Solver
from condflex.config.sources import Data
from condflex.config.study import DEMO_STRIDE, GridSettings, Period, Run, first_and_last_hour
from condflex.errors import suggest


def explain(error: ValidationError, prefix: str = "") -> str:
    """One line per mistake: the dotted key, then the cause."""
    lines = []
    for item in error.errors():
        key = ".".join(str(part) for part in (prefix, *item["loc"]) if part != "")
        cause = item["msg"].removeprefix("Value error, ")
        if item["type"] != "value_error":
            cause += f" (got {item['input']!r})"
        lines.append(f"{key}: {cause}" if key else cause)
    return "\n".join(lines)


class Config(Section):
    run: Run = Run()
    """This section says what to compare, and under which name."""
    data: Data = Data()
    """This section says where the grid and its history come from."""
    period: Period = Period()
    """The training and the test period must not overlap."""
    grid: GridSettings = GridSettings()
    """This section sets the size of the power system and how it is operated."""
    schedule: Scheduling = Scheduling()
    """This section says what a good schedule is; see docs/real-grids.md."""
    solver: Solver = Solver()
    """Limits count work, not seconds, so that results do not depend on machine load."""
    forecast: Forecast = Forecast()
    """This section says what is uncertain, and how far ahead."""
    flow: Flow = Flow()
    """This is the paper's architecture. A variant can override any key under its own `flow`."""
    training: Training = Training()
    """This is the paper's training. A variant can override any key under its own `training`."""
    variants: dict[Name, Variant] = CATALOGUE
    """To try a variant, add it to this catalogue and to run.variants; see docs/variants.md."""
    scenarios: dict[Name, dict[str, Any]] = {}
    """Named sets of overrides run beside this one, as in {tight: {grid: {line_scale: 0.2}}}."""
    experiments: Experiments = Experiments()
    """This section sets up the paper's other experiments; see docs/paper.md."""

    @field_validator("solver")
    @classmethod
    def _tolerance_follows_the_response(cls, solver: Solver, info: ValidationInfo) -> Solver:
        """So that a run's record holds the number that was used."""
        if "grid" not in info.data:
            return solver
        tolerance = solver.tolerance_for(info.data["grid"].response)
        return solver.model_copy(update={"tolerance_mw": tolerance})

    @model_validator(mode="after")
    def _objective_fits_the_response(self) -> Self:
        objective, reserves = self.schedule.objective, self.grid.response == "reserves"
        if not reserves and objective == "cost":
            raise ValueError("schedule.objective: cost needs `grid.response: reserves`")
        if not reserves and self.schedule.cost_premium is not None:
            raise ValueError("schedule.cost_premium needs `grid.response: reserves`")
        if self.solver.name == "gurobi" and (reserves or objective != "index"):
            raise ValueError(
                "solver.name: gurobi solves only the paper's problem, with `grid.response: "
                "participation` and `schedule.objective: index`"
            )
        if objective == "given" and not self.schedule.setpoints and self.data.source != "pypsa":
            raise ValueError("schedule.objective: given needs a table in schedule.setpoints")
        return self

    @model_validator(mode="after")
    def _variants_exist(self) -> Self:
        for name in self.run.variants:
            if name not in self.variants:
                raise ValueError(
                    f"run.variants: '{name}' is not in the catalogue. "
                    + suggest(name, self.variants)
                )
        learned = [name for name, variant in self.variants.items() if variant.set != "cube"]
        for name, variant in self.variants.items():
            if variant.centre is not None and variant.centre not in learned:
                raise ValueError(
                    f"variants.{name}.centre: '{variant.centre}' is not a trained variant. "
                    + suggest(variant.centre, learned)
                )
            try:
                self.recipe(variant.centre or name)
            except ValidationError as error:
                raise ValueError(explain(error, f"variants.{variant.centre or name}")) from None
        return self

    def recipe(self, name: str) -> Recipe:
        """A cube centred on another variant shares that variant's context and held-out hours."""
        variant = self.variants[name]
        learner = self.variants[variant.centre or name]
        return Recipe.model_validate(
            {
                "set": variant.set,
                "forecast": self.forecast,
                "context": learner.context,
                "flow": self.flow.plain() | learner.flow,
                "training": self.training.plain() | learner.training,
            }
        )

    @property
    def stride(self) -> int:
        return self.period.stride or (DEMO_STRIDE if self.data.source == "demo" else 1)

    @property
    def test_hours(self) -> int:
        first, last = first_and_last_hour(self.period.test)
        return (last - first) // timedelta(hours=self.stride) + 1
