"""The whole configuration, and what follows from several sections together."""

from datetime import timedelta
from typing import Any, Self

from pydantic import ValidationError, model_validator

from condflex.config.base import Name, Section
from condflex.config.experiments import Experiments
from condflex.config.models import CATALOGUE, Flow, Forecast, Recipe, Training, Variant
from condflex.config.solver import Solver
from condflex.config.sources import Data
from condflex.config.study import DEMO_STRIDE, Grid, Period, Run, first_and_last_hour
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
    """What to compare, and under which name."""
    data: Data = Data()
    """Where the grid and its history come from."""
    period: Period = Period()
    """Both ends of each period are included."""
    grid: Grid = Grid()
    """Size and operating limits of the power system."""
    solver: Solver = Solver()
    """Limits count work, not seconds, so that results do not depend on machine load."""
    forecast: Forecast = Forecast()
    """What is uncertain, and how far ahead."""
    flow: Flow = Flow()
    """The paper's architecture. A variant can override any key under its own `flow`."""
    training: Training = Training()
    """The paper's training. A variant can override any key under its own `training`."""
    variants: dict[Name, Variant] = CATALOGUE
    """The catalogue. Add an entry here and list it in run.variants; see docs/configuration.md."""
    scenarios: dict[Name, dict[str, Any]] = {}
    """Named sets of overrides, run beside this one. Example: {tight: {grid: {line_scale: 0.2}}}"""
    experiments: Experiments = Experiments()
    """The paper's other experiments; see docs/paper.md."""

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
