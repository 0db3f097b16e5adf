"""Settings of the paper's further experiments."""

import re
from datetime import datetime, timedelta
from typing import Any, Literal

from pydantic import field_validator

from condflex.config.base import Section


class Experiments(Section):
    size: Literal["quick", "full"] = "quick"
    """With quick, sweeps are small and test hours are sampled. With full, they are the paper's."""
    hour: datetime | None = None
    """The experiment `two_buses` draws this hour (UTC). null means 08:00 on 24 March if that is
    in the test period, and otherwise its first hour."""

    @field_validator("hour", mode="before")
    @classmethod
    def _no_number(cls, hour: Any) -> Any:
        """pydantic would take one for seconds since 1970."""
        if re.fullmatch(r"[\d.]+", str(hour)):
            raise ValueError(f"needs a time like 2018-03-24T08:00, but has {hour}")
        return hour

    @field_validator("hour")
    @classmethod
    def _whole_utc_hour(cls, hour: datetime | None) -> datetime | None:
        if hour is None:
            return None
        hour = (hour - (hour.utcoffset() or timedelta())).replace(tzinfo=None)
        if hour.minute or hour.second or hour.microsecond:
            raise ValueError(f"{hour} is not the start of an hour")
        return hour
