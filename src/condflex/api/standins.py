"""Let `max`, `math.exp` and their like accept symbols while a function is traced.

Python offers no hook for these: `max` compares, and `math` converts to float. So their names are
bound to stand-ins for the length of one call. On plain numbers a stand-in calls the original.
"""

import builtins
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

import numpy as np

from condflex.api.symbols import first_symbol, symbolic

Function = Callable[..., Any]
Namespace = dict[str, Any]

_LOCK = threading.RLock()


def _folding(original: Function, pair: Function) -> Function:
    """For a function of several numbers, or of one iterable."""

    def stand_in(*given: Any, **options: Any) -> Any:
        if len(given) == 1:
            given = (list(given[0]),)
        if options.get("key") is not None or first_symbol(*given) is None:
            return original(*given, **options)
        return reduce(pair, given[0] if len(given) == 1 else given)

    return stand_in


def _scalar(original: Function, recorded: Function) -> Function:
    return lambda *given: (original if first_symbol(*given) is None else recorded)(*given)


def _building(original: Function) -> Function:
    """For a function that makes an array. One with symbols in it cannot hold floats."""

    def stand_in(*given: Any, **options: Any) -> Any:
        if options.get("dtype") in (float, np.float64) and first_symbol(*given) is not None:
            del options["dtype"]
        return symbolic(original(*given, **options))

    return stand_in


class _Converting:
    """A numpy function that also finds the symbols in lists and in plain arrays of objects."""

    def __init__(self, original: Function) -> None:
        self._original = original

    def __call__(self, *given: Any, **options: Any) -> Any:
        return self._original(*map(symbolic, given), **options)

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._original, name)
        return _Converting(found) if name in ("reduce", "accumulate", "outer") else found


_FOLDING: dict[Function, Function] = {
    max: np.maximum,
    min: np.minimum,
    math.fsum: np.add,
}
_SHARED = "cos cosh exp exp2 fabs log10 log1p log2 sin sinh sqrt tan tanh"  # in math and numpy
_SCALAR: dict[Function, Function] = {
    **{getattr(math, name): getattr(np, name) for name in _SHARED.split()},
    math.log: lambda value, base=math.e: np.log(value) / np.log(base),
    math.hypot: lambda *sides: np.hypot.reduce(symbolic([0.0, *sides])),
    math.pow: np.power,
}
_NUMPY = f"{_SHARED} amax amin clip fmax fmin hypot log max maximum min minimum power"
_BUILDERS = "append array asarray column_stack concatenate hstack outer stack vstack"
_STAND_INS: dict[int, Function] = {
    **{id(original): _folding(original, pair) for original, pair in _FOLDING.items()},
    **{id(original): _scalar(original, other) for original, other in _SCALAR.items()},
    **{id(getattr(np, name)): _Converting(getattr(np, name)) for name in _NUMPY.split()},
    **{id(getattr(np, name)): _building(getattr(np, name)) for name in _BUILDERS.split()},
}


@contextmanager
def standing_in(modules: Iterable[Namespace]) -> Iterator[None]:
    """Rebind the functions where they live, and in `modules`, which may have imported them."""
    with _LOCK:
        replaced = [
            (namespace, name, value)
            for namespace in (vars(builtins), vars(math), vars(np), *modules)
            for name, value in list(namespace.items())
            if id(value) in _STAND_INS
        ]
        try:
            for namespace, name, value in replaced:
                namespace[name] = _STAND_INS[id(value)]
            yield
        finally:
            for namespace, name, value in replaced:
                namespace[name] = value
