"""What a traced function gets in place of numbers. They record arithmetic and refuse the rest."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from condflex.errors import CondflexError
from condflex.sets import expression
from condflex.sets.expression import Expression, Recorder, Value, exact_maximum
from condflex.sets.tape import COS, LOG, SIN, TANH

ALLOWED = "Use + - * /, powers, sqrt, min, max, abs, exp, log, sin, cos and tanh."
BRANCH = (
    "it compares or branches on a value that depends on x or y (if, <, ==, and, or, sorted, "
    "np.where). Write the cases with min, max and abs, and return a - b to mean a <= b."
)
CONVERSION = (
    "it turns a value that depends on x or y into a plain number, as float(), int(), storing in "
    f"an array of floats and most of the math module do. {ALLOWED} Collect values in a list."
)
COMPARISONS = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")
CONTRACTIONS = ("matmul", "matvec", "vecdot", "vecmat")

_objects = partial(np.asarray, dtype=object)  # bound now: it has a stand-in while g is traced


class Untraceable(CondflexError):
    """A function did something with a symbol that cannot be recorded."""


class Recording:
    """One run of a function on symbols."""

    def __init__(self, inputs: int) -> None:
        self.recorder = Recorder(inputs, shared=True)
        self.inputs = symbolic([Symbol(self, value) for value in self.recorder.inputs])
        self.domains: dict[int, Expression] = {}  # the argument of each root and logarithm
        self.refusal: Untraceable | None = None  # kept, since the function may swallow it

    def refuse(self, reason: str) -> NoReturn:
        error = Untraceable(reason)
        self.refusal = self.refusal or error
        raise error

    def _restricted(self, result: Value, argument: Value) -> Value:
        """Note that `result` has a value only where `argument` is not negative."""
        if isinstance(argument, Expression) and not argument.at_least(0.0):
            self.domains[self.recorder.node(result)] = argument
        return result

    def log(self, value: Value) -> Value:
        return self._restricted(_curve(LOG, math.log, value), value)

    def power(self, base: Value, exponent: Value) -> Value:
        if isinstance(exponent, Expression):
            if not isinstance(base, Expression) and base <= 0:
                self.refuse("an exponent that depends on x or y needs a positive base.")
            return expression.exp(exponent * self.log(base))
        if not isinstance(base, Expression):
            return math.pow(base, exponent)
        return base**exponent if exponent.is_integer() else self._restricted(base**exponent, base)

    def operations(self) -> dict[str, Callable[..., Value]]:
        """By the name of numpy's function."""
        return {
            **dict.fromkeys(("absolute", "fabs"), abs),
            **dict.fromkeys(("conjugate", "positive"), lambda a: a),
            **dict.fromkeys(("maximum", "fmax"), exact_maximum),
            **dict.fromkeys(("minimum", "fmin"), _minimum),
            **dict.fromkeys(("power", "float_power"), self.power),
            "add": operator.add,
            "clip": lambda a, lower, upper: _minimum(exact_maximum(a, lower), upper),
            "cos": partial(_curve, COS, math.cos),
            "cosh": lambda a: (expression.exp(a) + expression.exp(-a)) / 2,
            "divide": operator.truediv,
            "exp": expression.exp,
            "exp2": lambda a: self.power(2.0, a),
            "hypot": lambda a, b: (a * a + b * b) ** 0.5,
            "log": self.log,
            "log10": lambda a: self.log(a) / math.log(10),
            "log1p": lambda a: self.log(a + 1.0),
            "log2": lambda a: self.log(a) / math.log(2),
            "multiply": operator.mul,
            "negative": operator.neg,
            "reciprocal": lambda a: 1.0 / a,
            "sin": partial(_curve, SIN, math.sin),
            "sinh": lambda a: (expression.exp(a) - expression.exp(-a)) / 2,
            "sqrt": lambda a: self.power(a, 0.5),
            "square": lambda a: a * a,
            "subtract": operator.sub,
            "tan": lambda a: _curve(SIN, math.sin, a) / _curve(COS, math.cos, a),
            "tanh": partial(_curve, TANH, math.tanh),
        }

    def elementwise(self, ufunc: np.ufunc) -> np.ufunc:
        name, operation = ufunc.__name__, self.operations().get(ufunc.__name__)
        if operation is None:
            self.refuse(BRANCH if name in COMPARISONS else f"it uses {name}. {ALLOWED}")

        def recorded(*operands: Any) -> Symbol:
            return Symbol(self, operation(*map(self.value_of, operands)))

        return np.frompyfunc(recorded, ufunc.nin, 1, identity=ufunc.identity)

    def value_of(self, item: Any) -> Value:
        if not isinstance(item, Symbol):
            return float(item)
        if item.recording is not self:
            self.refuse("it keeps values from one call to the next.")
        return item.value


def _curve(op: int, plain: Callable[[float], float], value: Value) -> Value:
    return value.apply(op) if isinstance(value, Expression) else plain(value)


def _minimum(a: Value, b: Value) -> Value:
    return -exact_maximum(-a, -b)


def first_symbol(*given: Any) -> "Symbol | None":
    """Among these items and the lists, tuples and arrays of objects that they are."""
    for item in given:
        if isinstance(item, Symbol):
            return item
        if isinstance(item, np.ndarray) and item.dtype.hasobject:
            item = item.ravel().tolist()
        if isinstance(item, list | tuple) and (found := first_symbol(*item)) is not None:
            return found
    return None


def symbolic(given: Any) -> Any:
    """Anything with symbols in it, as an array whose numpy functions are recorded."""
    return given if first_symbol(given) is None else _objects(given).view(Symbols)


def _apply(ufunc: np.ufunc, method: str, *inputs: Any, out: Any = (), **options: Any) -> Any:
    found = first_symbol(*inputs)
    if found is not None and ufunc.__name__ not in CONTRACTIONS:
        ufunc = found.recording.elementwise(ufunc)
    options.pop("dtype", None)
    result = getattr(ufunc, method)(*map(_objects, inputs), **options)
    if out and isinstance(out[0], np.ndarray):
        out[0][...] = result
        return out[0]
    return result if isinstance(result, Symbol) else symbolic(result)


class Symbol(NDArrayOperatorsMixin):
    """One number. Every operator goes through numpy's function of the same meaning."""

    def __init__(self, recording: Recording, value: Value) -> None:
        self.recording, self.value = recording, value

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply(ufunc, method, *inputs, **options)

    def __bool__(self) -> bool:
        self.recording.refuse(BRANCH)

    def __float__(self, *_: object) -> NoReturn:
        self.recording.refuse(CONVERSION)

    __int__ = __round__ = __trunc__ = __float__

    def __format__(self, _: str) -> str:
        return "<traced>"

    def conjugate(self) -> "Symbol":
        return self


class Symbols(np.ndarray):
    """An array of them."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply(ufunc, method, *inputs, **options)
