"""Settings of the `matpower` source."""

from typing import Any, Literal

from pydantic import Field, NonNegativeFloat, field_validator

from condflex.config.base import Section, Text
from condflex.config.tables import Reading, existing


class Matpower(Section):
    case: Text = "case.m"
    """The MATPOWER case is read from this .m file."""
    renewable_mw: dict[Text, NonNegativeFloat] = {}
    """This much wind and solar capacity is added, by bus number, as in {"10": 300}."""
    timeseries: Text = "timeseries.csv"
    """This table has time and cf_<bus>; and load_<bus>, or a total `load`, or the case's loads."""
    reach_minutes: float = Field(10.0, gt=0, le=1440)
    """A unit with a ramp rate can move as far as it ramps in this time; others get grid.window."""
    minimum_output: bool = True
    """With true, a unit in service runs at its Pmin or above. With false, it can go down to 0."""
    emergency_rating: Literal["rateA", "rateB", "rateC"] = "rateB"
    """After an outage, lines keep to this column, or to rateA where it holds 0."""
    emergency_scale: float = Field(1.0, gt=0, le=100)
    """Emergency ratings are multiplied by this, for cases that were not made to survive outages."""
    credit: Text | None = None
    """The report credits the data to this name."""
    synthetic: bool = False
    """Set this if the time series are made up. Every result then says so."""
    reading: Reading = Reading()
    """These are needed only for what the time series' file leaves open."""

    @field_validator("renewable_mw", mode="before")
    @classmethod
    def _each_bus_once(cls, given: Any) -> Any:
        """YAML takes 10 and "10" for two keys, of which one would be lost."""
        buses = [str(bus) for bus in given] if isinstance(given, dict) else []
        if len(set(buses)) < len(buses):
            raise ValueError(f"bus {max(buses, key=buses.count)} is listed twice")
        return given

    def paths(self) -> list[str]:
        """The files whose change must lead to a rerun."""
        return existing(self.case, self.timeseries)
