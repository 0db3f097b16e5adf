"""One time-stamp convention for all weather: the mean over the hour that starts at the stamp.

In a cutout, wind is the value at the instant of the stamp. ERA5 radiation is the mean over the
hour before it; SARAH radiation is the mean of the images at the stamp and 30 minutes later.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import xarray as xr

from condflex.errors import CondflexError
from condflex.files import read_dataset

HOUR = pd.Timedelta(hours=1)


class Factors(NamedTuple):
    """Capacity factors over all years, as means over the hour that starts at each stamp."""

    by_kind: dict[str, pd.DataFrame]  # onshore, offshore and solar, each (time, bus)
    radiation: str  # where it came from: era5 or sarah


def to_hour_start(values: pd.DataFrame, kind: str, radiation: str) -> pd.DataFrame:
    """Factors of one kind, from a cutout's stamps to ours.

    Where the weather stops, the last hour has no end. Its wind is then that of its start, and its
    sun is 0 if the hour before was dark.
    """
    if kind == "solar" and radiation == "sarah":
        return values
    ends = values.index + HOUR
    at_end = values.reindex(ends).set_axis(values.index)
    last = ~ends.isin(values.index)
    at_end.loc[last] = values.where(values == 0)[last] if kind == "solar" else values[last]
    return at_end if kind == "solar" else (values + at_end) / 2


def join_factors(parts: Sequence[xr.Dataset]) -> Factors:
    """Join what `factors.bus_factors` gives for each year, and move it to our stamps."""
    sources = {part.attrs["radiation"]: part.attrs["cutout"] for part in parts}
    if len(sources) > 1:
        raise CondflexError(
            f"{sources['sarah']} has SARAH radiation, but {sources['era5']} has ERA5's. A model "
            "would learn from one and be tested on the other; give all years the same modules."
        )
    (radiation,) = sources
    joined = xr.concat(parts, "time").sortby("time")
    factors = {
        str(kind): to_hour_start(pd.DataFrame(values.to_pandas()), str(kind), radiation)
        for kind, values in joined.items()
    }
    return Factors(factors, radiation)


def read_factors(paths: Sequence[Path]) -> Factors:
    """The same, from the files that `factors.build_factors` wrote."""
    return join_factors([read_dataset(path, "capacity factors") for path in paths])
