"""Settings that frame a study: the run, its periods and the grid."""

from datetime import date, datetime, time
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from condflex.config.base import Name, Section, Text

Weight = Annotated[float, Field(gt=0, le=1e15)]
Days = tuple[date, date]
MAX_BUSES = 5000  # the transfer factors are dense: about 1 GB with outages at this size
MAX_STRIDE = 1_000_000  # hours; more than any period has
YEARS = range(1900, 2201)
DEMO_STRIDE = 37  # shares no factor with 24 or 168, so it visits every hour of the day and week


def first_and_last_hour(days: Days) -> tuple[datetime, datetime]:
    return datetime.combine(days[0], time(0)), datetime.combine(days[1], time(23))


class Run(Section):
    name: Name = "default"
    """Outputs go to results/<name>, resources/<name> and logs/<name>."""
    variants: list[Name] = Field(
        ["cube", "nf", "nf_t", "nf_td", "cube_nf_td", "nf_rich"], min_length=1
    )
    """These entries of the `variants` catalogue are solved and compared."""
    chunk_hours: PositiveInt | None = None
    """Each solve job takes this many test hours. It changes no result. null means a year for a
    few buses, and down to a week for large grids, outages or Gurobi."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({name.lower() for name in self.variants}) < len(self.variants):
            raise ValueError("variants lists a name twice")
        return self


class Period(Section):
    train: Days = (date(2013, 1, 1), date(2017, 12, 31))
    """Models learn from these UTC days, the first and the last included."""
    test: Days = (date(2018, 1, 1), date(2018, 12, 31))
    """These UTC days are solved, the first and the last included."""
    stride: int | None = Field(None, ge=1, le=MAX_STRIDE)
    """Every n-th test hour is solved. null means every hour, but every 37th for the demo."""

    @model_validator(mode="after")
    def _apart(self) -> Self:
        for name, (first, last) in (("train", self.train), ("test", self.test)):
            if first.year not in YEARS or last.year not in YEARS:
                raise ValueError(f"{name} must lie in the years {YEARS[0]} to {YEARS[-1]}")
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

    line_scale: float = Field(1.0, gt=0, le=1e12)
    """Every line rating is multiplied by this. PyPSA-Eur's N-1 allowance would be 0.7."""
    window: float = Field(0.05, gt=0, le=1)
    """A unit can move from its set point by this share of its rating, unless it has a reach."""
    response: Literal["participation", "reserves"] = "participation"
    """With participation, the paper's law, units follow an imbalance by fixed shares until they
    saturate. With reserves, each unit's up and down reserve is chosen with its set point."""
    participation: Literal["capacity", "equal"] | dict[Text, Weight] = "capacity"
    """The fixed shares go by capacity, are equal, or follow a weight for each bus or unit."""
    curtailment: bool = False
    """If true, a schedule may feed in just a share of each bus's wind and solar output."""
    outages: Literal["none", "all"] | list[Text] = "none"
    """The schedule must survive the loss of any one of these lines: none, all, or a list."""

    @model_validator(mode="after")
    def _curtailment_needs_reserves(self) -> Self:
        if self.curtailment and self.response != "reserves":
            raise ValueError("curtailment needs `response: reserves`")
        return self


class GridSettings(Operation):
    buses: int | None = Field(None, ge=1, le=MAX_BUSES)
    """Sources that cluster make this many buses. null means 3, but `pypsa` keeps the file's."""

    def operation(self) -> Operation:
        return Operation(**{key: getattr(self, key) for key in Operation.model_fields})
