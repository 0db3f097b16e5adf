"""Fingerprints of the code and the user's files behind each step.

Snakemake does not look into imported modules, and trusts a file's modification time. Each rule
therefore takes fingerprints as parameters, and reruns when one of them changes.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from condflex.paths import PACKAGE, workflow_root
from condflex.provenance import sha256
from condflex.version import __version__

HASHED_BYTES = 100_000_000
IMPORT = re.compile(
    r"^[ \t]*(?:import (condflex[\w.]*)|from (condflex[\w.]*) import (\([^)]*\)|.*))", re.MULTILINE
)
# These start and stop a job or list the public API, and compute no result.
FRAME = {PACKAGE / "__init__.py", PACKAGE / "workflow" / "job.py"}


@cache
def _source_of(module: str) -> list[Path]:
    stem = PACKAGE.joinpath(*module.split(".")[1:])
    return [path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()]


@cache
def imported_by(path: Path) -> frozenset[Path]:
    """The package's files that a file imports, inside functions too."""
    modules = set()
    for plain, module, names in IMPORT.findall(path.read_text(encoding="utf-8")):
        modules |= {plain or module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))}
    return frozenset(source for module in modules for source in _source_of(module))


def _files_in(root: Path) -> Iterator[Path]:
    for path in root.rglob("*") if root.is_dir() else [root]:
        if not (path.is_dir() or path.name.startswith(".") or "__pycache__" in path.parts):
            yield path


@cache
def _companions(folder: Path) -> frozenset[Path]:
    """A subpackage's `__init__.py` and its data files, such as templates."""
    if folder == PACKAGE or PACKAGE not in folder.parents:
        return frozenset()
    data = [p for p in folder.iterdir() if p.suffix != ".py" and not (p / "__init__.py").exists()]
    return frozenset([*folder.glob("__init__.py"), *(p for root in data for p in _files_in(root))])


def sources(*parts: str) -> set[Path]:
    """The given scripts, or files and folders of the package, and all that they import."""
    roots = [(workflow_root() if p.startswith("scripts/") else PACKAGE) / p for p in parts]
    found: set[Path] = set()
    waiting = {path for root in roots for path in _files_in(root)}
    while waiting:
        found.add(path := waiting.pop())
        if path.suffix == ".py":
            waiting |= (imported_by(path) | _companions(path.parent)) - FRAME - found
    return found


_code_hash = cache(sha256)


@cache
def fingerprint(*parts: str) -> str:
    """Of the version and `sources`. It does not depend on where condflex is installed."""
    hashes = sorted(_code_hash(path) for path in sources(*parts))
    return hashlib.sha256(" ".join([__version__, *hashes]).encode()).hexdigest()[:16]


@cache
def _content(path: Path, size: int, modified: int, changed: int) -> str:
    return sha256(path)[:16] if size <= HASHED_BYTES else f"{size} bytes at {modified}"


def contents(paths: Iterable[str | Path]) -> dict[str, str]:
    """A hash of each file that exists; for a large one, its size and exact modification time."""
    states = {path: path.stat() for path in map(Path, paths) if path.is_file()}
    return {
        str(path): _content(path, state.st_size, state.st_mtime_ns, state.st_ctime_ns)
        for path, state in states.items()
    }
