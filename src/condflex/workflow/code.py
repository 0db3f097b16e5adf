"""Fingerprints of the code behind each step.

Snakemake does not look into the modules that a script imports. Each rule therefore takes a hash of
them as its parameter `code`, and reruns when that changes.
"""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from condflex.paths import PACKAGE, workflow_root
from condflex.provenance import sha256
from condflex.version import __version__

# These start and stop a job or list the public API, and compute no result.
FRAME = {PACKAGE / "__init__.py", PACKAGE / "workflow" / "job.py"}
# The fields of a syntax tree that hold statements. Imports are nowhere else, so the far more
# numerous expressions need no visit.
BLOCKS = ("body", "orelse", "finalbody", "handlers", "cases")


@cache
def _source_of(module: str) -> list[Path]:
    top, *below = module.split(".")
    if top != PACKAGE.name:
        return []
    stem = PACKAGE.joinpath(*below)
    return [path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()]


def _imported_names(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and node.module:
        yield node.module
        yield from (f"{node.module}.{alias.name}" for alias in node.names)  # may be submodules
    for block in BLOCKS:
        for child in getattr(node, block, ()):
            yield from _imported_names(child)


@cache
def imported_by(path: Path) -> frozenset[Path]:
    """The package's files that a file imports, inside functions too."""
    names = _imported_names(ast.parse(path.read_bytes(), path))
    return frozenset(source for name in names for source in _source_of(name))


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
    """The given scripts and modules, and all of the package that they import."""
    found: set[Path] = set()
    waiting = {path for part in parts for path in _source_of(part) or [workflow_root() / part]}
    while waiting:
        found.add(path := waiting.pop())
        if path.suffix == ".py":
            waiting |= (imported_by(path) | _companions(path.parent)) - FRAME - found
    return found


_code_hash = cache(sha256)


@cache
def fingerprint(*parts: str) -> str:
    """A hash of the version and of `sources`, wherever condflex is installed.

    Examples
    --------
    In a rule's `params`: ``code=fingerprint("scripts/solve_hours.py")``. Add any module that the
    script imports by its name, such as ``"condflex.data.tables"``.
    """
    hashes = sorted(_code_hash(path) for path in sources(*parts))
    return hashlib.sha256(" ".join([__version__, *hashes]).encode()).hexdigest()[:16]
