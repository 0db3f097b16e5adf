"""From a caller's functions g and h to a tape, checked against the functions themselves."""

import inspect
import traceback
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from condflex.api.standins import Namespace, standing_in
from condflex.api.symbols import ALLOWED, Recording, Symbol
from condflex.arrays import Floats
from condflex.errors import CondflexError
from condflex.sets.expression import Value
from condflex.sets.tape import Tape
from condflex.solve.general.formulation import value_ranges
from condflex.solve.kernels.point import outputs_at

Function = Callable[..., Any]
Functions = Function | Sequence[Function] | Mapping[str, Function]
_INTERNAL = (Path(__file__).parent, Path(np.__file__).parent)
# A trace may differ from its function by this share of the value, or of its spread over the probes.
VALUE_SHARE, SPREAD_SHARE = 1e-9, 1e-4


class Trace(NamedTuple):
    """One run of the functions on symbols."""

    recording: Recording
    inequalities: list[Value]
    equalities: list[Value]
    names: list[str]  # of both, in that order

    @property
    def g(self) -> Tape:
        """Both, as a tape over x, y and z."""
        return self.recording.recorder.finish(self.inequalities + self.equalities).tape


def _accepts(function: Function, count: int) -> bool:
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        return False
    except ValueError:  # some built-in functions do not say
        return count == 1
    return True


def _of_all(function: Function, label: str, designs: int, recourse: int) -> Function:
    """The function as one of (x, y, z)."""
    if not callable(function):
        raise CondflexError(f"{label} must be a function or a list of functions, not {function!r}.")
    if recourse:
        if not _accepts(function, 3):
            raise CondflexError(
                f"With recourse, {label} must take the arguments (x, y, z); without bounds, x is "
                "empty."
            )
        return function
    if not designs and _accepts(function, 1):
        return lambda x, y, z: function(y)
    if not _accepts(function, 2):
        raise CondflexError(
            f"{label} must take the arguments (x, y); without bounds, (y) will do too. For a "
            "third argument z, pass its bounds as `recourse`."
        )
    return lambda x, y, z: function(x, y)


def _flat(returned: Any, label: str) -> list[tuple[str | None, Any]]:
    """Each value, with the name that a dictionary gives it."""
    if isinstance(returned, np.ndarray):
        returned = returned.tolist()
    if isinstance(returned, Symbol | int | float | np.integer | np.floating):
        if not isinstance(returned, bool):
            return [(None, returned)]
    elif isinstance(returned, list | tuple) or inspect.isgenerator(returned):
        return [item for part in returned for item in _flat(part, label)]
    elif isinstance(returned, Mapping):
        parts = {key: _flat(part, label) for key, part in returned.items()}
        return [
            (f"{key}.{name}" if name else f"{key}[{i}]" if len(part) > 1 else str(key), value)
            for key, part in parts.items()
            for i, (name, value) in enumerate(part)
        ]
    aim = "at or below 0. For a <= b" if label == "g" else "at 0. For a == b"
    raise CondflexError(
        f"{label} returned {returned!r}, but must return a number, or a list, array or dictionary "
        f"of numbers, each to be kept {aim}, return a - b."
    )


def _place(error: BaseException) -> str:
    """The caller's line on which the error arose."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not any(Path(frame.filename).is_relative_to(folder) for folder in _INTERNAL):
            line = f" (`{frame.line}`)" if frame.line else ""
            return f" at {frame.filename}, line {frame.lineno}{line}"
    return ""


class Constraint:
    """The caller's functions as a single one of the point (x, y, z), with a flat list of values."""

    def __init__(
        self,
        g: Functions | None,
        designs: int,
        size: int,
        recourse: int = 0,
        equalities: Functions | None = None,
    ) -> None:
        self.cuts, self.inputs = [designs, designs + size], designs + size + recourse
        self.functions: dict[str, list[tuple[str | None, Function]]] = {}
        for label, given in (("g", g), ("equalities", equalities)):
            named: list[tuple[str | None, Any]] = [] if given is None else [(None, given)]
            if isinstance(given, Mapping):
                named = list(given.items())
            elif isinstance(given, list | tuple):
                named = [(None, function) for function in given]
            self.functions[label] = [(n, _of_all(f, label, designs, recourse)) for n, f in named]

    def _call(self, point: np.ndarray) -> list[list[tuple[str | None, Any]]]:
        """The named values of g, and those of the equalities."""
        groups = []
        for label, functions in self.functions.items():
            results = [(n, f(*np.split(point.copy(), self.cuts))) for n, f in functions]
            groups.append(_flat([r if n is None else {n: r} for n, r in results], label))
        if not any(groups):
            raise CondflexError("g returned no constraint.")
        return groups

    def describe(self, point: Floats) -> str:
        parts = zip("xyz", np.split(point, self.cuts), strict=True)
        return ", ".join(f"{n} = {np.array2string(v, precision=6)}" for n, v in parts if len(v))

    def sample(self, points: Floats) -> list[tuple[Floats, Floats]]:
        """Those of the points at which the functions are finite, each with their values."""
        kept = []
        for point in points:
            try:
                with np.errstate(all="ignore"):
                    found = np.array([v for group in self._call(point) for _, v in group], float)
            except (ArithmeticError, ValueError):
                continue  # no value here; a fault that is not the point's shows in the trace too
            if np.isfinite(found).all():
                kept.append((point, found))
        return kept

    def trace(self) -> Trace:
        modules: dict[int, Namespace] = {}
        while True:
            recording = Recording(self.inputs)
            try:
                with standing_in(modules.values()):
                    groups = self._call(recording.inputs)
                    g, h = ([recording.value_of(item) for _, item in group] for group in groups)
                if recording.refusal is not None:
                    raise recording.refusal
                break
            except Exception as raised:
                error = recording.refusal or raised
                # A module may hold its own name for a function, as after `from math import exp`.
                met = [frame.f_globals for frame, _ in traceback.walk_tb(error.__traceback__)]
                if all(id(module) in modules for module in met):
                    why = error if isinstance(error, CondflexError) else f"{error!r}. {ALLOWED}"
                    raise CondflexError(f"g cannot be traced{_place(error)}: {why}") from None
                modules |= {id(module): module for module in met}
        names = [
            name or f"{letter}[{i}]"
            for letter, group in zip("gh", groups, strict=True)
            for i, (name, _) in enumerate(group)
        ]
        tape = (trace := Trace(recording, g, h, names)).g
        if not np.isfinite(np.concatenate((tape.weight, tape.bias, tape.exponent))).all():
            raise CondflexError("g computes with a constant that is not finite.")
        return trace

    def check(self, trace: Trace, samples: list[tuple[Floats, Floats]]) -> None:
        """The trace must give the values that `sample` found."""
        tape = trace.g
        traced = outputs_at(
            tape, np.array([point for point, _ in samples]).reshape(-1, self.inputs)
        )
        with np.errstate(invalid="ignore", over="ignore"):
            spread = np.median(np.abs(traced - traced[:1]), axis=0) if samples else 0.0
            for (point, plain), found in zip(samples, traced, strict=True):
                low, high = value_ranges(tape, point, point)
                slack = VALUE_SHARE * np.abs(found) + SPREAD_SHARE * spread + 100 * (high - low)
                if len(plain) != len(found) or (np.abs(found - plain) > slack).any():
                    raise CondflexError(
                        f"At {self.describe(point)}, g gives {plain}, but its trace gives {found}. "
                        "g must not depend on chance, on earlier calls or on the type of its "
                        "arguments, nor lose its digits among very large constants."
                    )
