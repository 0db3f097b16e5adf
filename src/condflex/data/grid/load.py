"""The national load on its way to the buses."""

import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from condflex.config.study import Days
from condflex.data.periods import count, hours_of, span
from condflex.errors import CondflexError
from condflex.files import read_dataset, write_dataset

logger = logging.getLogger(__name__)


def check_load(load: pd.Series, train: Days, test: Days, source: str | Path) -> list[str]:
    """Refuse load that misses a test year, and return notes on lesser gaps."""
    known = pd.DatetimeIndex(load.dropna().index)
    tested = hours_of(test)
    if absent := sorted(set(tested.year) - set(tested.intersection(known).year)):
        held = f"runs from {span(known)}" if len(known) else "is empty"
        raise CondflexError(
            f"{source}: no load for {', '.join(map(str, absent))} in period.test; its load {held}. "
            "Choose another period, or another file as data.era5.load."
        )
    notes = [f"National load is from {Path(source).name}."]
    for name, hours in (("training", hours_of(train)), ("test", tested)):
        if len(missing := hours.difference(known)):
            notes.append(
                f"Load is missing, and not filled, in {count(missing)} of the {name} period."
            )
            logger.warning("%s: %s", source, notes[-1])
    return notes


def write_load(load: pd.Series, notes: Sequence[str], path: str | Path) -> None:
    variables = {"load_mw": ("time", load.to_numpy(float))}
    data = xr.Dataset(variables, {"time": load.index.to_numpy()}, {"notes": "\n".join(notes)})
    write_dataset(data, path, "load")


def read_load(path: str | Path) -> tuple[pd.Series, list[str]]:
    data = read_dataset(path, "load")
    return data["load_mw"].to_series(), data.attrs["notes"].splitlines()
