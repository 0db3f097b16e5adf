"""A trace gives the function's own values, or there is an error."""

import builtins
import contextlib
import functools
import math
from math import exp

import numpy as np
import pytest
from numpy import maximum

from condflex import CondflexError, flexibility_index, make_cube
from condflex.api.trace import Constraint
from condflex.solve.kernels.point import outputs_at

A = np.array([[1.0, -2.0, 0.5], [0.3, 0.0, 4.0]])
ORIGINALS = max, min, math.exp, np.maximum, np.max, exp, maximum


def in_place(x, y):
    y *= 2
    y[0] += x[1]
    total = 0
    for value in y:
        total -= value
    return total


class Plant:
    def margin(self, x, y, factor):
        return factor * max(abs(value) for value in y) - x[0]


TRACEABLE = {
    "arithmetic": lambda x, y: (1 - y[0]) * (x[0] + 2) / 3 - +y[1] + -x[1] * y[2],
    "division": lambda x, y: y[0] / x[0] + 2 / y[1],
    "powers": lambda x, y: [y[0] ** 3, y[1] ** -2, y[2] ** -3, y[0] ** 0, 2 ** y[0], pow(x[0], 4)],
    "roots": lambda x, y: [abs(y[0]) ** 1.5, np.sqrt(y @ y), math.sqrt(1 + x[0] ** 2)],
    "curves": lambda x, y: [np.sin(y), math.cos(x[0]), np.tanh(y), math.tan(y[0]), np.cosh(x)],
    "logs": lambda x, y: [np.log(y**2), math.log(abs(x[0]), 3), math.log10(1 + y @ y), math.log(2)],
    "any exponent": lambda x, y: [(1 + y[0] ** 2) ** x[0], np.exp2(y[1]), np.sinh(y[2])],
    "huge and small": lambda x, y: [
        max(y[0], -np.exp(40 + y[1])),
        y[2] / np.exp(400 + x[0]) * 1e170,
    ],
    "builtins": lambda x, y: [max(y), min(y[0], 0.2, x[1]), sum(y), abs(y[0]), max(0, y[1])],
    "plain uses": lambda x, y: y[max(0, 1)] * min([2, -3], key=abs) + max([], default=1),
    "math": lambda x, y: [math.exp(y[0]), math.fabs(y[1]), math.pow(y[2], 2), math.fsum(y)],
    "more math": lambda x, y: [math.hypot(y[0]), math.hypot(*y), math.prod(y), math.exp(1) * y[0]],
    "imported": lambda x, y: [exp(y[0]), *maximum([y[0], 1.0], y[1])],
    "vectors": lambda x, y: [np.exp(y), np.abs(y), np.maximum(y, 0), np.minimum(-0.5, y), y**2],
    "methods": lambda x, y: [y.max(), (A @ y - x).min(), y.sum(), y.mean(), y.dot(y), y.prod()],
    "lists": lambda x, y: [np.max([y[0], 0]), np.min(np.array([*x])), *np.exp([y[0], 1.0])],
    "axes": lambda x, y: [(A * y).max(axis=1), np.sum(A * y), np.cumsum(y), np.outer(x, y).max()],
    "norms": lambda x, y: [np.linalg.norm(y), np.linalg.norm(y - 1, 1), np.linalg.norm(y, np.inf)],
    "clips": lambda x, y: [np.clip(y, -0.5, x[0] ** 2), y.clip(0, np.inf), np.clip(y[0], None, 0)],
    "far floors": lambda x, y: [max(y[0], -1e30), min(1e30, y[1]), max(-math.inf, y[2])],
    "joined": lambda x, y: np.maximum.reduce([np.concatenate([x, y]), np.zeros(5)]),
    "built": lambda x, y: [np.array([x[0], 1], dtype=float).max(), np.append(y, 0).min()],
    "constant": lambda x, y: [y[0] - y[0], 3, np.float32(2) * y[0]],
    "generator": lambda x, y: (value - x[0] for value in y),
    "in place": in_place,
    "partial": functools.partial(Plant().margin, factor=2),
}


@pytest.mark.parametrize("name", TRACEABLE)
def test_trace_equals_function(name):
    g, points = TRACEABLE[name], np.random.default_rng(1).normal(size=(40, 5))
    traced = outputs_at(Constraint(g, 2, 3).trace().g, points)
    for point, found in zip(points, traced, strict=True):
        plain = g(point[:2].copy(), point[2:].copy())
        expected = np.hstack(list(plain)) if np.iterable(plain) else [plain]
        assert found == pytest.approx(expected, rel=1e-10, abs=1e-12)


def swallowing(y):
    with contextlib.suppress(Exception):
        if y[0] > 50:
            return 1.0
    return y[0] - 100


def into_floats(y):
    values = np.zeros(1)
    values[0] = y[0]
    return values


@pytest.mark.parametrize(
    ("g", "message"),
    [
        (lambda y: y[0] if y[0] > 99 else y[1], r"test_tracing.py, line \d+ .*branches"),
        (lambda y: 1.0 if y[0] else y[1], "branches"),
        (lambda y: y[0] + (y[1] == 99), "branches"),
        (lambda y: np.where(y > 0, y, 0), "branches"),
        (lambda y: sorted(y)[0], "branches"),
        (lambda y: max(y, key=abs), "branches"),
        (lambda y: y[np.argmax(y)], "branches"),
        (swallowing, "branches"),
        (lambda y: float(y[0]), "plain number"),
        (lambda y: round(y[0]), "plain number"),
        (lambda y: math.floor(y[0]), "plain number"),
        (lambda y: math.erf(y[0]), "plain number"),
        (into_floats, "plain number"),
        (lambda y: np.arctan(y[0]), "uses arctan"),
        (lambda y: y[0] % 2, "uses remainder"),
        (lambda y: (-2) ** y[1], "positive base"),
        (lambda y: y[0] <= 3, "return a - b"),
        (lambda y: None, "must return a number"),
        (lambda y: [], "no constraint"),
        (lambda y: y[0] * math.nan, "not finite"),
        (lambda y: y[0] if isinstance(y[0], float) else y[1], "its trace gives"),
        (lambda y, rng=np.random.default_rng(0): y[0] + rng.normal(), "its trace gives"),  # noqa: B008
    ],
)
def test_what_cannot_be_traced_is_refused(g, message):
    with pytest.raises(CondflexError, match=message):
        flexibility_index(g, make_cube([2.0, 3.0]))
    now = builtins.max, builtins.min, math.exp, np.maximum, np.max, exp, maximum
    assert now == ORIGINALS


def test_a_fault_of_the_function_is_raised_as_it_is():
    with pytest.raises(IndexError):
        flexibility_index(lambda y: y[2], make_cube([2.0, 3.0]))
