"""Compile kernels with numba, cached on disk."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from condflex.paths import PACKAGE

F = TypeVar("F", bound=Callable[..., Any])


def _cache_folder() -> Path:
    """A folder named after all kernel sources.

    Numba itself notices only changes to a function's own file, not to the kernels it calls.
    """
    sources = [*sorted(Path(__file__).parent.glob("*.py")), PACKAGE / "sets" / "tape.py"]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("NUMBA_CACHE_DIR") or home) / "condflex" / digest


CACHE = _cache_folder()


def kernel(function: F) -> F:
    """No fast-math: the proofs rely on IEEE arithmetic, NaN included."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE)
    try:
        return cast(F, numba.njit(cache=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = usual
