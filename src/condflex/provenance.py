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

from condflex.paths import user_cache, writable
from condflex.version import __version__

LIBRARIES = ("numpy", "pandas", "xarray", "numba", "highspy", "onnx", "pypsa", "atlite")
LARGE_BYTES = 100_000_000

_record: ContextVar[dict[str, Any] | None] = ContextVar("provenance", default=None)


def sha256(path: str | Path) -> str:
    """The SHA-256 of a file's content.

    That of a large file, such as a cutout of 6 GB, is computed once and kept in the user's cache
    folder until the file changes.
    """
    path = Path(path).resolve()
    state = path.stat()
    if state.st_size <= LARGE_BYTES or not (cache_root := user_cache()):
        return _read_and_hash(path)
    if not writable(folder := cache_root / "condflex" / "hashes"):
        return _read_and_hash(path)
    from filelock import FileLock  # slow to import, and most jobs have no large input

    entry = folder / hashlib.sha256(bytes(path)).hexdigest()
    # The change time cannot be set back, so this also notices a file replaced with its old dates.
    edition = f"{state.st_ino} {state.st_size} {state.st_mtime_ns} {state.st_ctime_ns}"
    with FileLock(entry.with_suffix(".lock")):  # jobs that start together wait for the first
        kept = entry.read_text("ascii", errors="replace") if entry.exists() else ""
        digest, _, kept_edition = kept.partition(" ")
        if kept_edition != edition:
            digest = _read_and_hash(path)
            entry.write_text(f"{digest} {edition}", "ascii")
    return digest


def _read_and_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def versions() -> dict[str, str]:
    """The versions of condflex, Python and those installed libraries that can change a result."""
    found = {"condflex": __version__, "python": platform.python_version()}
    for name in (*LIBRARIES, "gurobipy", "snakemake"):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found


@contextmanager
def recording(config: Mapping[str, Any], inputs: Iterable[str | Path]) -> Iterator[None]:
    """Within this block, `current` includes these settings and the hashes of these files."""
    hashes = {str(path): sha256(path) for path in inputs if Path(path).is_file()}
    token = _record.set({"config": dict(config), "inputs": hashes})
    try:
        yield
    finally:
        _record.reset(token)


def current() -> dict[str, Any]:
    """Versions, and within a job also its settings and the SHA-256 of each input."""
    return {"versions": versions(), **(_record.get() or {})}
