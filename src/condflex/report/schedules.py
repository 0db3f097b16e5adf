"""Gather the chunks of a run into `schedules.nc` and `schedules.csv`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.data.system import names
from condflex.errors import CondflexError
from condflex.files import read_dataset, write_dataset, write_table
from condflex.power.columns import COLUMNS, Form
from condflex.power.grid import Grid
from condflex.power.response import Schedule
from condflex.report.recalibration import recalibrate


def data_label(data: xr.Dataset) -> str:
    """The `data` column of every table."""
    return "synthetic" if data.attrs["synthetic"] else str(data.attrs["source"])


def _join(variant: str, paths: Sequence[Path], times: pd.DatetimeIndex) -> xr.Dataset:
    chunks = [read_dataset(path, "chunk") for path in paths]
    joined = xr.concat(chunks, "time", data_vars="minimal", compat="equals", join="exact")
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


def gather(
    chunks: Mapping[str, Sequence[Path]], times: pd.DatetimeIndex, lead_hours: int = 1
) -> xr.Dataset:
    """All variants over (variant, time). Each hour must be there exactly once.

    This adds `p_recalibrated`, from the outcomes that are at least `lead_hours` old.
    """
    parts = [_join(variant, paths, times) for variant, paths in chunks.items()]
    for part in parts:
        stated, happened = part["p_feasible"], part["feasible"]
        part["p_recalibrated"] = (
            "time",
            recalibrate(part.indexes["time"], stated, happened, lead_hours),
        )
    return xr.concat(parts, "variant", join="exact").assign_coords(variant=list(chunks))


def outcomes(schedules: xr.Dataset) -> pd.DataFrame:
    """A row per variant and hour, with the columns that have one value. Flags are 1, 0 or NaN."""
    further = [dim for dim in schedules.dims if dim not in ("variant", "time")]
    table = schedules.drop_dims(further).to_dataframe(["variant", "time"]).reset_index()
    return table.assign(data=data_label(schedules))


def as_table(schedules: xr.Dataset) -> pd.DataFrame:
    """The rows and columns of schedules.csv."""
    table = outcomes(schedules)
    parts = [table[["time", "variant"]]]
    for name, column in COLUMNS.items():
        if name == "setpoint":
            headers = [f"setpoint_{bus}" for bus in names(schedules, "bus")]
            values = schedules[name].transpose("variant", "time", "bus").to_numpy()
            parts.append(pd.DataFrame(values.reshape(len(table), -1), columns=headers))
        elif name in table:
            parts.append(table[name].astype("boolean") if column.form == Form.FLAG else table[name])
    return pd.concat([*parts, table["data"]], axis=1)


def read_schedules(path: str | Path) -> xr.Dataset:
    """A stored `schedules.nc`. Columns that an earlier release did not write are empty."""
    schedules = read_dataset(path, "schedules")
    for name, (form, over) in COLUMNS.items():
        if over is None and name not in schedules:
            like = schedules["status" if form == Form.TEXT else "delta"]
            schedules[name] = xr.full_like(like, "" if form == Form.TEXT else np.nan)
    return schedules


def stored_schedules(results: xr.Dataset, grid: Grid) -> Schedule:
    """The schedules in part of a `schedules.nc`, with its other dimensions in front.

    Format version 1 has set points alone, and its reserves come back as NaN.
    """
    if "unit_setpoint" not in results:
        setpoints = results["setpoint"].to_numpy()
        unknown = np.full_like(setpoints, np.nan)
        return Schedule(setpoints, unknown, unknown, np.ones_like(setpoints)[..., grid.sources])
    units = [results[name].to_numpy() for name in ("unit_setpoint", "reserve_up", "reserve_down")]
    flows = results["link_flow"].to_numpy() if grid.links else units[0][..., :0]
    of_links = flows, 0 * flows, 0 * flows
    setpoints, up, down = (np.concatenate(pair, -1) for pair in zip(units, of_links, strict=True))
    return Schedule(setpoints, up, down, results["feed_in_share"].to_numpy()[..., grid.sources])


def write_schedules(
    chunks: Mapping[str, Sequence[Path]],
    times: pd.DatetimeIndex,
    netcdf: Path,
    csv: Path,
    lead_hours: int = 1,
) -> None:
    schedules = gather(chunks, times, lead_hours)
    write_dataset(schedules, netcdf, "schedules")
    write_table(as_table(schedules), csv)
