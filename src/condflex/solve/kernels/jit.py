"""Compile kernels with numba, cached on disk."""

import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding as llvm
from numba.core.codegen import get_host_cpu_features

from condflex.paths import PACKAGE, user_cache, writable

F = TypeVar("F", bound=Callable[..., Any])


def _cache_root() -> Path:
    """Where the user says, else in the user's cache, else in the current folder."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen and writable(Path(chosen)):
        return Path(chosen)
    return user_cache() or Path(".snakemake", "cache").absolute()


def _cache_folder() -> Path:
    """A folder named after all kernel sources, their place, the compiler and the type of CPU.

    Numba itself notices only changes to a function's own file, not to the kernels it calls. And
    it keeps one index for all types of CPU, which nodes that share a disk would overwrite.
    """
    sources = [*sorted(Path(__file__).parent.glob("*.py")), PACKAGE / "sets" / "tape.py"]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    cpu = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    features = numba.config.CPU_FEATURES or get_host_cpu_features()
    digest.update(f"{PACKAGE} {sys.version} {numba.__version__} {features}".encode())
    return _cache_root() / "condflex" / f"{cpu}-{digest.hexdigest()[:16]}"


CACHE = _cache_folder()


def kernel(function: F) -> F:
    """Compile a function on its first call, and keep the machine code in `CACHE`.

    There is no fast-math: the proofs rely on IEEE arithmetic, NaN included.
    """
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE)
    try:
        return cast(F, numba.njit(cache=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = usual
