"""Settings that say what a good schedule is."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from condflex.config.base import Section

DEFAULT_RELIABILITY = 0.95
DEFAULT_PREMIUM = 0.05
MAX_SIZE = 1e6  # of an index: a thousand standard deviations
MAX_LEVELS = 12  # each reliability solves every test hour again

Share = Annotated[float, Field(gt=0, lt=1)]


class Scheduling(Section):
    objective: Literal["index", "cost", "given"] = "index"
    """With index, the set points are safe on the largest set. With cost, they are the cheapest that
    are safe on a set of one size. With given, your own dispatch is measured."""
    reliability: Share | list[Share] | None = None
    """With cost, this share of hours should hold. The set gets the size that achieves it on
    held-out training hours. Of a list, the first is scheduled, and all make up the curve of cost
    over reliability. null means 0.95, unless `size` is set."""
    size: float | None = Field(None, ge=0, le=MAX_SIZE)
    """With cost, this index fixes the size of the set, in place of `reliability`."""
    calibration_hours: int = Field(2000, ge=20, le=100_000)
    """At most this many held-out hours are solved to find the size for a reliability."""
    cost_premium: float | None = Field(None, ge=0, le=100)
    """With index and reserves, a schedule may cost this share more than the cheapest dispatch for
    the forecast alone. null means 0.05 with curtailment, and no limit without."""
    setpoints: str | None = None
    """With given, this table holds the dispatch, in the columns time and setpoint_<unit>. null
    takes that of a solved PyPSA network."""

    @model_validator(mode="after")
    def _one_way_to_size(self) -> Self:
        if self.size is not None and self.reliability is not None:
            raise ValueError("size and reliability are both set; set one of them to null")
        if isinstance(levels := self.reliability, list):
            if not 0 < len(levels) <= MAX_LEVELS:
                raise ValueError(f"reliability takes 1 to {MAX_LEVELS} levels, not {len(levels)}")
            if len(set(levels)) < len(levels):
                raise ValueError("reliability lists a level twice")
        return self

    @property
    def reliabilities(self) -> list[float]:
        """The levels that need a size, the scheduled one first. Often there are none."""
        if self.objective != "cost" or self.size is not None:
            return []
        asked = self.reliability or DEFAULT_RELIABILITY
        return asked if isinstance(asked, list) else [asked]

    @property
    def fixed_size(self) -> float | None:
        """`size`, where it applies."""
        return self.size if self.objective == "cost" else None

    def premium(self, curtailment: bool) -> float | None:
        """Curtailing everything would make any set safe, so with curtailment there is a limit."""
        return DEFAULT_PREMIUM if curtailment and self.cost_premium is None else self.cost_premium
