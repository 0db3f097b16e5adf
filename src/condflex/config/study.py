"""Settings that frame a study: the run, its periods and the grid."""

from datetime import date, datetime, time
from typing import Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from condflex.config.base import Name, Section, Text

Days = tuple[date, date]
DEMO_STRIDE = 37  # shares no factor with 24 or 168, so it visits every hour of the day and week


def first_and_last_hour(days: Days) -> tuple[datetime, datetime]:
    return datetime.combine(days[0], time(0)), datetime.combine(days[1], time(23))


class Run(Section):
    name: Name = "default"
    """Outputs go to results/<name>, resources/<name> and logs/<name>."""
    variants: list[Name] = Field(
        ["cube", "nf", "nf_t", "nf_td", "cube_nf_td", "nf_rich"], min_length=1
    )
    """Entries of the `variants` catalogue to solve and compare."""
    chunk_hours: PositiveInt = 2190
    """Test hours per solve job. It changes no result."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({name.lower() for name in self.variants}) < len(self.variants):
            raise ValueError("variants lists a name twice")
        return self


class Period(Section):
    train: Days = (date(2013, 1, 1), date(2017, 12, 31))
    """First and last UTC day that models learn from."""
    test: Days = (date(2018, 1, 1), date(2018, 12, 31))
    """First and last UTC day to solve."""
    stride: PositiveInt | None = None
    """Solve every n-th test hour. null: every hour, but every 37th with the demo source."""

    @model_validator(mode="after")
    def _apart(self) -> Self:
        for name, (first, last) in (("train", self.train), ("test", self.test)):
            if first > last:
                raise ValueError(f"{name} starts on {first}, after its end on {last}")
        if self.train[0] <= self.test[1] and self.test[0] <= self.train[1]:
            raise ValueError(
                f"train ({self.train[0]} to {self.train[1]}) and test ({self.test[0]} to "
                f"{self.test[1]}) overlap; a model must not learn from the hours it is tested on"
            )
        return self


class Operation(Section):
    """The part of `grid` that only matters once models are trained."""

    line_scale: PositiveFloat = 1.0
    """Factor on every line rating. PyPSA-Eur's N-1 allowance would be 0.7."""
    window: float = Field(0.05, gt=0, le=1)
    """How far a generator can move from its set point, as a share of its rating."""
    participation: Literal["capacity", "equal"] | dict[Text, PositiveFloat] = "capacity"
    """How generators share an imbalance: capacity, equal, or a weight per bus."""


class Grid(Operation):
    buses: PositiveInt | None = None
    """Cluster count, for sources that cluster. null: 3, but `pypsa` keeps the file's buses."""

    def operation(self) -> Operation:
        return Operation(**{key: getattr(self, key) for key in Operation.model_fields})
