"""Record arithmetic on symbols as a tape. Linear steps are folded as they are met."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats, Ints
from condflex.sets.tape import (
    ANCHOR,
    EXP,
    INPUT,
    LINEAR,
    MAXIMUM,
    POWER,
    PRODUCT,
    RELU,
    SOFTPLUS,
    Tape,
)


class Family(NamedTuple):
    """A tape whose biases depend linearly on parameters."""

    tape: Tape
    nodes: Ints
    parameters: Ints
    factors: Floats

    def at(self, values: Floats) -> Tape:
        bias = self.tape.bias.copy()
        np.add.at(bias, self.nodes, self.factors * values[self.parameters])
        return self.tape._replace(bias=bias)


class Recorder:
    """Collects nodes. Keys from 0 up are nodes; key -1 - j is parameter j.

    With `shared`, a step that is recorded twice becomes one node, so that bounds see it cancel.

    Examples
    --------
    >>> recorder = Recorder(2)
    >>> a, b = recorder.inputs
    >>> len(recorder.finish([a * b + 1]).tape.op)  # two inputs, a product and a sum
    4
    """

    def __init__(self, inputs: int, parameters: int = 0, shared: bool = False) -> None:
        self.known: dict[object, int] | None = {} if shared else None
        self.nodes: list[tuple[int, list[tuple[int, float]], float, float]] = []
        self.inputs = [self.add(INPUT, []) for _ in range(inputs)]
        self.parameters = [Expression(self, {-1 - j: 1.0}) for j in range(parameters)]

    def add(
        self, op: int, terms: Iterable[tuple[int, float]], bias: float = 0.0, exponent: float = 1.0
    ) -> "Expression":
        """A node, as `Tape` describes it. `terms` are pairs of a key and its weight."""
        terms, node = list(terms), len(self.nodes)
        if self.known is not None and op != INPUT:
            node = self.known.setdefault((op, *sorted(terms), bias, exponent), node)
        if node == len(self.nodes):
            self.nodes.append((op, terms, bias, exponent))
        return Expression(self, {node: 1.0})

    def node(self, value: "Expression | float") -> int:
        """A node that equals `value`."""
        if not isinstance(value, Expression):
            value = Expression(self, {}, float(value))
        if value.constant != 0 or list(value.terms.values()) != [1.0] or min(value.terms) < 0:
            value = value.apply(LINEAR)
        return next(iter(value.terms))

    def finish(self, outputs: Iterable["Expression | float"]) -> Family:
        """The tape of all nodes so far, with these outputs."""
        results = [self.node(value) for value in outputs]
        ops, terms, biases, exponents = zip(*self.nodes, strict=True)
        rows = np.repeat(np.arange(len(ops)), [len(row) for row in terms])
        keys = np.array([key for row in terms for key, _ in row], dtype=np.int64)
        weights = np.array([weight for row in terms for _, weight in row], dtype=float)
        own = keys >= 0
        tape = Tape(
            inputs=len(self.inputs),
            op=np.array(ops, dtype=np.int64),
            start=np.searchsorted(rows[own], np.arange(len(ops) + 1)).astype(np.int64),
            source=keys[own],
            weight=weights[own],
            bias=np.array(biases, dtype=float),
            exponent=np.array(exponents, dtype=float),
            outputs=np.array(results, dtype=np.int64),
        )
        return Family(tape, rows[~own], -1 - keys[~own], weights[~own])


class Expression:
    """constant + sum of weight * node. A result without any node is a plain float."""

    def __init__(self, recorder: Recorder, terms: dict[int, float], constant: float = 0.0) -> None:
        self.recorder, self.terms, self.constant = recorder, terms, constant

    def _linear(self, terms: dict[int, float], constant: float) -> "Expression | float":
        terms = {key: weight for key, weight in terms.items() if weight != 0}
        return Expression(self.recorder, terms, constant) if terms else constant

    def apply(self, op: int, exponent: float = 1.0) -> "Expression":
        return self.recorder.add(op, self.terms.items(), self.constant, exponent)

    def anchored(self) -> "Expression":
        """The same value; a product among its terms gets its own error symbol."""
        fresh = any(key >= 0 and self.recorder.nodes[key][0] == PRODUCT for key in self.terms)
        return self.apply(ANCHOR) if fresh else self

    def at_least(self, floor: float) -> bool:
        """Whether the value is seen, from its form alone, never to fall below `floor`."""
        return self.constant >= floor and all(
            key >= 0 and weight > 0 and self._never_negative(key)
            for key, weight in self.terms.items()
        )

    def _never_negative(self, key: int) -> bool:
        op, _, _, exponent = self.recorder.nodes[key]
        return op in (RELU, SOFTPLUS, EXP) or (op == POWER and exponent % 2 != 1)

    def __add__(self, other: "Expression | float") -> "Expression | float":
        if not isinstance(other, Expression):
            return Expression(self.recorder, self.terms, self.constant + float(other))
        terms = dict(self.terms)
        for key, weight in other.terms.items():
            terms[key] = terms.get(key, 0.0) + weight
        return self._linear(terms, self.constant + other.constant)

    def __mul__(self, other: "Expression | float") -> "Expression | float":
        if not isinstance(other, Expression):
            factor = float(other)
            scaled = {key: weight * factor for key, weight in self.terms.items()}
            return self._linear(scaled, self.constant * factor)
        if (self.terms, self.constant) == (other.terms, other.constant):
            return self.apply(POWER, 2.0)
        operands = [(self.recorder.node(value), 1.0) for value in (self, other)]
        return self.recorder.add(PRODUCT, operands)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Expression | float":
        return self * -1.0

    def __sub__(self, other: "Expression | float") -> "Expression | float":
        return self + other * -1.0

    def __rsub__(self, other: float) -> "Expression | float":
        return -self + other

    def __pow__(self, exponent: float) -> "Expression | float":
        exponent = float(exponent)
        if exponent in (0.0, 1.0):
            return self if exponent else 1.0
        return self.apply(POWER, exponent)

    def __rpow__(self, base: float) -> "Expression | float":
        return exp(self * math.log(base))

    def __truediv__(self, other: "Expression | float") -> "Expression | float":
        return self * (other**-1.0 if isinstance(other, Expression) else 1.0 / other)

    def __rtruediv__(self, other: float) -> "Expression | float":
        return self**-1.0 * other

    def __abs__(self) -> "Expression | float":
        return relu(self) + relu(-self)


Value = Expression | float


def relu(value: Value) -> Value:
    """max(value, 0), of a number or a recorded value."""
    if not isinstance(value, Expression):
        return max(value, 0.0)
    return value if value.at_least(0.0) else value.apply(RELU)


def softplus(value: Value) -> Value:
    """log(1 + exp(value)), a smooth `relu`."""
    return value.apply(SOFTPLUS) if isinstance(value, Expression) else np.logaddexp(value, 0.0)


def exp(value: Value) -> Value:
    return value.apply(EXP) if isinstance(value, Expression) else math.exp(value)


def exact_maximum(a: Value, b: Value) -> Value:
    """max(a, b) as a node of its own, which keeps the digits of one where the other is huge."""
    if not isinstance(a, Expression):
        return exact_maximum(b, a) if isinstance(b, Expression) else max(a, b)
    if not isinstance(b, Expression) and b in (0.0, -math.inf):
        return relu(a) if b == 0 else a
    return a.recorder.add(MAXIMUM, [(a.recorder.node(value), 1.0) for value in (a, b)])


def maximum(a: Value, b: Value) -> Value:
    """max(a, b) by one ReLU, for values of like size."""
    return b + relu(a - b)


def minimum(a: Value, b: Value) -> Value:
    return a - relu(a - b)


def clip(value: Value, lower: float, upper: float) -> Value:
    value = value if lower == -math.inf else maximum(value, lower)
    return value if upper == math.inf else minimum(value, upper)
