"""Gather the chunks of a run into `schedules.nc` and `schedules.csv`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from condflex.data.system import names
from condflex.errors import CondflexError
from condflex.files import read_dataset, write_dataset, write_table

BEFORE_SETPOINTS = ["time", "variant", "status", "delta", "delta_upper", "coverage"]
AFTER_SETPOINTS = [
    *("limiting", "feasible", "violation_mw", "solve_seconds", "p_feasible"),
    *("coverage_calibrated", "delta_realised", "inside", "servable", "violated", "cause"),
    "data",
]


def data_label(data: xr.Dataset) -> str:
    """The `data` column of every table."""
    return "synthetic" if data.attrs["synthetic"] else str(data.attrs["source"])


def _join(variant: str, paths: Sequence[Path], times: pd.DatetimeIndex) -> xr.Dataset:
    joined = xr.concat([read_dataset(path, "chunk") for path in paths], "time", join="exact")
    found = joined.indexes["time"]
    faults = {
        "is missing from": times.difference(found),
        "stands twice in": found[found.duplicated()],
        "is no test hour, but stands in": found.difference(times),
    }
    for fault, hours in faults.items():
        if len(hours):
            raise CondflexError(
                f"{hours[0]:%Y-%m-%d %H:%M} {fault} the chunks of '{variant}' ({len(hours)} such "
                f"hours). Delete {Path(paths[0]).parent} and run again."
            )
    return joined.sortby("time")


def gather(chunks: Mapping[str, Sequence[Path]], times: pd.DatetimeIndex) -> xr.Dataset:
    """All variants over (variant, time). Each hour must be there exactly once."""
    parts = [_join(variant, paths, times) for variant, paths in chunks.items()]
    return xr.concat(parts, "variant", join="exact").assign_coords(variant=list(chunks))


def outcomes(schedules: xr.Dataset) -> pd.DataFrame:
    """A row per variant and hour, without the set points. Flags are 1, 0 or NaN."""
    table = schedules.drop_dims("bus").to_dataframe(["variant", "time"]).reset_index()
    return table.assign(data=data_label(schedules))


def as_table(schedules: xr.Dataset) -> pd.DataFrame:
    """The rows and columns of schedules.csv."""
    table = outcomes(schedules)
    for flag in ("feasible", "inside", "servable"):
        table[flag] = table[flag].astype("boolean")
    columns = [f"setpoint_{bus}" for bus in names(schedules, "bus")]
    values = schedules["setpoint"].transpose("variant", "time", "bus").to_numpy()
    setpoints = pd.DataFrame(values.reshape(len(table), -1), columns=columns)
    return pd.concat([table[BEFORE_SETPOINTS], setpoints, table[AFTER_SETPOINTS]], axis=1)


def read_schedules(path: str | Path) -> xr.Dataset:
    return read_dataset(path, "schedules")


def write_schedules(
    chunks: Mapping[str, Sequence[Path]], times: pd.DatetimeIndex, netcdf: Path, csv: Path
) -> None:
    schedules = gather(chunks, times)
    write_dataset(schedules, netcdf, "schedules")
    write_table(as_table(schedules), csv)
