"""What downloads and exports both give: the control zones' hourly values."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

LOCAL_TIME = "Europe/Berlin"


class Measured(NamedTuple):
    """MW by UTC hour, with a column per control zone."""

    load: pd.DataFrame
    feed_in: pd.DataFrame  # of wind and solar
    notes: Sequence[str] = ()
