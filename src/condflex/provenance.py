"""What an output was made from. A job opens a record; every writer stamps its file with it."""

import hashlib
import platform
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from condflex.version import __version__

LIBRARIES = ("numpy", "pandas", "xarray", "numba", "highspy", "torch", "onnx", "pypsa", "atlite")

_record: ContextVar[dict[str, Any] | None] = ContextVar("provenance", default=None)


def sha256(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def versions() -> dict[str, str]:
    found = {"condflex": __version__, "python": platform.python_version()}
    for name in (*LIBRARIES, "gurobipy", "snakemake"):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found


@contextmanager
def recording(config: Mapping[str, Any], inputs: Iterable[str | Path]) -> Iterator[None]:
    hashes = {str(path): sha256(path) for path in inputs if Path(path).is_file()}
    token = _record.set({"config": dict(config), "inputs": hashes})
    try:
        yield
    finally:
        _record.reset(token)


def current() -> dict[str, Any]:
    """Versions, and within a job also its settings and the SHA-256 of each input."""
    return {"versions": versions(), **(_record.get() or {})}
