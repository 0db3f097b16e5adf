"""Settings of the paper's further experiments."""

from datetime import datetime, timedelta
from typing import Literal

from pydantic import field_validator

from condflex.config.base import Section


class Experiments(Section):
    size: Literal["quick", "full"] = "quick"
    """quick runs small sweeps and a sample of the test hours; full is the paper's size."""
    hour: datetime | None = None
    """The hour (UTC) that `two_buses` draws. null: 08:00 on 24 March, else the first test hour."""

    @field_validator("hour")
    @classmethod
    def _whole_utc_hour(cls, hour: datetime | None) -> datetime | None:
        if hour is None:
            return None
        hour = (hour - (hour.utcoffset() or timedelta())).replace(tzinfo=None)
        if hour.minute or hour.second or hour.microsecond:
            raise ValueError(f"{hour} is not the start of an hour")
        return hour
