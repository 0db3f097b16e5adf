"""Compile kernels with numba, cached on disk."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding as llvm
from numba.core import event
from numba.core.codegen import get_host_cpu_features

from condflex.paths import PACKAGE, user_cache, writable

F = TypeVar("F", bound=Callable[..., Any])

# What the machine code is made from.
SOURCES = ("solve/kernels/*.py", "power/participation/kernels/*.py", "sets/tape.py")
# The kernels' loops are short. Optimising them harder makes them slower, and slower to compile.
COMPILER_SETTINGS = {"OPT": 1, "LOOP_VECTORIZE": 0}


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
    sources = [path for pattern in SOURCES for path in sorted(PACKAGE.glob(pattern))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    cpu = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    features = numba.config.CPU_FEATURES or get_host_cpu_features()
    digest.update(f"{PACKAGE} {sys.version} {numba.__version__} {features}".encode())
    return _cache_root() / "condflex" / f"{cpu}-{digest.hexdigest()[:16]}"


CACHE = _cache_folder()


class _OwnSettings(event.Listener):
    """Applies `COMPILER_SETTINGS` while a kernel compiles, so that a user's code keeps theirs."""

    def __init__(self) -> None:
        self.earlier: list[dict[str, Any]] = []  # a kernel compiles those that it calls

    def on_start(self, started: event.Event) -> None:
        usual = {name: getattr(numba.config, name) for name in COMPILER_SETTINGS}
        self.earlier.append(usual)
        if started.data["dispatcher"].py_func.__module__.startswith("condflex."):
            for name, value in COMPILER_SETTINGS.items():
                setattr(numba.config, name, type(usual[name])(value))

    def on_end(self, ended: event.Event) -> None:
        for name, value in self.earlier.pop().items():
            setattr(numba.config, name, value)


event.register("numba:compile", _OwnSettings())
# There is no fast-math: the proofs rely on IEEE arithmetic, NaN included.
_compile = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True)


def kernel(function: F) -> F:
    """Compile a function on its first call, and keep the machine code in `CACHE`."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE)
    try:
        return cast(F, _compile(cache=True)(function))
    finally:
        numba.config.CACHE_DIR = usual


def inner_kernel(function: F) -> F:
    """A function that only kernels call, never Python. It compiles sooner, as a part of them."""
    return cast(F, _compile(no_cpython_wrapper=True)(function))
