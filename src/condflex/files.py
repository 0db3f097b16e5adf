"""Atomic writing, and the stamps (kind, format version, provenance) on stored files."""

from __future__ import annotations

import json
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from condflex import provenance
from condflex.errors import CondflexError, check_room

if TYPE_CHECKING:  # jobs that only copy or write text start faster without them
    import pandas as pd
    import xarray as xr

FORMAT_VERSION = 2  # it only adds variables to version 1, and the readers know their defaults
PARTIAL = ".partial-"
ISO_UTC = "%Y-%m-%dT%H:%M:%SZ"


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and rename it into place once the block succeeds."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    # Process ids repeat across cluster nodes; a random name does not.
    partial = path.with_name(f"{PARTIAL}{uuid.uuid4().hex[:12]}-{path.name}")
    try:
        yield partial
        partial.replace(path)
    except (OSError, RuntimeError):
        check_room(partial)  # now, while the half-written file still fills the disk
        raise
    finally:
        partial.unlink(missing_ok=True)


def stamp(kind: str) -> dict[str, Any]:
    return {
        "condflex_kind": kind,
        "format_version": FORMAT_VERSION,
        "provenance": json.dumps(provenance.current(), default=str),
    }


def check_stamp(found: Mapping[str, Any], kind: str, path: str | Path) -> None:
    if found.get("condflex_kind") != kind:
        raise CondflexError(f"{path}: not a condflex {kind} file.")
    if int(found["format_version"]) > FORMAT_VERSION:
        raise CondflexError(
            f"{path}: format version {found['format_version']} is newer than this condflex "
            f"reads ({FORMAT_VERSION}). Upgrade condflex."
        )


def write_dataset(data: xr.Dataset, path: str | Path, kind: str) -> None:
    with atomic(path) as partial:
        data.assign_attrs(stamp(kind)).drop_encoding().to_netcdf(partial, engine="netcdf4")


def read_dataset(path: str | Path, kind: str, times: pd.DatetimeIndex | None = None) -> xr.Dataset:
    """Load and close a stored data set; with `times`, only those hours (NaN where absent)."""
    import xarray as xr

    try:
        opened = xr.open_dataset(path, engine="netcdf4")
    except OSError as error:
        raise CondflexError(f"{path}: cannot be read ({error.strerror}).") from error
    with opened as data:
        check_stamp(data.attrs, kind, path)
        if times is None:
            return data.load()
        return data.sel(time=slice(times.min(), times.max())).load().reindex(time=times)


def copy_file(source: str | Path, path: str | Path) -> None:
    with atomic(path) as partial:
        shutil.copyfile(source, partial)


def write_text(text: str, path: str | Path) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_table(table: pd.DataFrame, path: str | Path) -> None:
    """Write a csv file without its index; times, which are UTC, in ISO form."""
    with atomic(path) as partial:
        table.to_csv(partial, index=False, date_format=ISO_UTC, lineterminator="\n")
