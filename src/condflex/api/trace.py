"""From a caller's function g(x, y) to a tape, checked against the function itself."""

import inspect
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from condflex.api.standins import Namespace, standing_in
from condflex.api.symbols import ALLOWED, Recording, Symbol
from condflex.arrays import Floats
from condflex.errors import CondflexError
from condflex.sets.tape import Tape
from condflex.solve.kernels.point import outputs_at

Function = Callable[..., Any]
_INTERNAL = (Path(__file__).parent, Path(np.__file__).parent)


class Trace(NamedTuple):
    """Tapes over x followed by y."""

    g: Tape
    domain: Tape  # g is defined where none of these outputs is positive; there may be none


def _accepts(function: Function, count: int) -> bool:
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        return False
    except ValueError:  # some built-in functions do not say
        return count == 1
    return True


def _of_both(function: Function, designs: int) -> Function:
    if not callable(function):
        raise CondflexError(f"g must be a function or a list of functions, not {function!r}.")
    if not designs and _accepts(function, 1):
        return lambda _, y: function(y)
    if not _accepts(function, 2):
        raise CondflexError("g must take the arguments (x, y); without bounds, (y) will do too.")
    return function


def _flat(returned: Any) -> list[Any]:
    if isinstance(returned, np.ndarray):
        returned = returned.tolist()
    if isinstance(returned, Symbol | int | float | np.integer | np.floating):
        if not isinstance(returned, bool):
            return [returned]
    elif isinstance(returned, list | tuple) or inspect.isgenerator(returned):
        return [item for part in returned for item in _flat(part)]
    raise CondflexError(
        f"g returned {returned!r}, but must return a number, or a list or array of numbers, each "
        "to be kept at or below 0. For a <= b, return a - b."
    )


def _place(error: BaseException) -> str:
    """The caller's line on which the error arose."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not any(Path(frame.filename).is_relative_to(folder) for folder in _INTERNAL):
            line = f" (`{frame.line}`)" if frame.line else ""
            return f" at {frame.filename}, line {frame.lineno}{line}"
    return ""


class Constraint:
    """One or several functions as a single one of the point (x, y), with a flat list of values."""

    def __init__(self, g: Function | Sequence[Function], designs: int, size: int) -> None:
        given = list(g) if isinstance(g, list | tuple) else [g]
        self.functions = [_of_both(function, designs) for function in given]  # type: ignore[arg-type]
        self.designs, self.inputs = designs, designs + size

    def _call(self, point: np.ndarray) -> list[Any]:
        x, y = point[: self.designs], point[self.designs :]
        values = _flat([function(x.copy(), y.copy()) for function in self.functions])
        if not values:
            raise CondflexError("g returned no constraint.")
        return values

    def describe(self, point: Floats) -> str:
        x, y = (np.array2string(part, precision=6) for part in np.split(point, [self.designs]))
        return f"x = {x}, y = {y}" if self.designs else f"y = {y}"

    def sample(self, points: Floats) -> tuple[Floats, list[Floats]]:
        """Those of the points at which g is defined, and its values there."""
        kept, values, failure = [], [], None
        for point in points:
            try:
                with np.errstate(all="ignore"):
                    found = np.array(self._call(point), dtype=float)
            except (ArithmeticError, ValueError) as error:
                failure = failure or error
                continue
            if np.isfinite(found).all():
                kept.append(point)
                values.append(found)
        if not kept:
            cause = f"fails{_place(failure)}: {failure}" if failure else "is not finite"
            raise CondflexError(f"At {self.describe(points[0])}, g {cause}.") from failure
        return np.array(kept), values

    def trace(self) -> Trace:
        modules: dict[int, Namespace] = {}
        while True:
            recording = Recording(self.inputs)
            try:
                with standing_in(modules.values()):
                    values = [recording.value_of(item) for item in self._call(recording.inputs)]
                if recording.refusal is not None:
                    raise recording.refusal
                break
            except Exception as raised:
                error = recording.refusal or raised
                # A module may hold its own name for a function, as after `from math import exp`.
                met = [frame.f_globals for frame, _ in traceback.walk_tb(error.__traceback__)]
                if all(id(module) in modules for module in met):
                    why = error if recording.refusal else f"{error!r}. {ALLOWED}"
                    raise CondflexError(f"g cannot be traced{_place(error)}: {why}") from None
                modules |= {id(module): module for module in met}
        g = recording.recorder.finish(values).tape
        if not np.isfinite(np.concatenate((g.weight, g.bias, g.exponent))).all():
            raise CondflexError("g computes with a constant that is infinite or NaN.")
        return Trace(g, recording.recorder.finish(-base for base in recording.bases).tape)

    def check(self, tape: Tape, points: Floats, values: list[Floats], allowed: Floats) -> None:
        """The tape must give `values`, which the plain function gave."""
        for point, plain, traced in zip(points, values, outputs_at(tape, points), strict=True):
            if len(plain) != len(traced) or not np.allclose(traced, plain, 1e-9, allowed):
                raise CondflexError(
                    f"At {self.describe(point)}, g gives {plain}, but its trace gives {traced}. "
                    "g must not depend on chance, on earlier calls or on the type of its "
                    "arguments, nor lose its digits among very large constants."
                )
