"""Flexibility problems from the literature, each written as its source writes it.

`benchmarks/textbook.py` prints our indices beside the published ones. The sources are named in
docs/python-api.md.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from condflex.api.index import flexibility_index
from condflex.api.result import Result
from condflex.api.sets import UncertaintySet, make_cube, make_ellipsoid

Vector = Any  # of numbers, or of the symbols that record them
FREE = (-math.inf, math.inf)


class Textbook(NamedTuple):
    published: float
    g: Callable[..., Any] | None
    uncertainty: UncertaintySet
    options: dict[str, Any]

    def solve(self) -> Result:
        return flexibility_index(self.g, self.uncertainty, **self.options)


def linear_exchangers(x: Vector, y: Vector, z: Vector) -> list[Any]:
    (t1, t3, t5, t8), (cooling,) = y, z
    return [
        t3 - 0.67 * cooling - 350,
        0.5 * cooling - 0.75 * t1 - t3 - t5 + 1388.5,
        cooling - 1.5 * t1 - 2 * t3 - t5 + 2044,
        cooling - 1.5 * t1 - 2 * t3 - t5 - 2 * t8 + 2830,
        -cooling + 1.5 * t1 + 2 * t3 + t5 + 3 * t8 - 3153,
    ]


def nonlinear_exchangers(x: Vector, y: Vector, z: Vector) -> list[Any]:
    (flow,), (cooling,) = y, z
    return [
        -25 + cooling * (1 / flow - 0.5) + 10 / flow,
        -190 + (10 + cooling) / flow,
        -270 + (250 + cooling) / flow,
        260 - (250 + cooling) / flow,
    ]


def pump_and_pipe(x: Vector, y: Vector, z: Vector) -> dict[str, Any]:
    """Efficiency, friction and density are uncertain if y has five entries, else nominal."""
    pressure, flow, efficiency, friction, density = [*y, 0.5, 9.101e-6, 1000][:5]
    drop = flow**2 / (density * z[0] ** 2) + friction * flow**1.84 * 0.0762**-5.16
    error = 100 + 1.3 * density - drop - pressure
    return {"high": error - 20, "low": -error - 20, "power": 1.3 * flow - 31.2 * efficiency}


def complex_limits(x: Vector, y: Vector, z: Vector) -> list[Any]:
    """Four controls, then seven states."""
    supply_a, supply_b, demand = y
    return [z[4] - supply_a, z[0] - 8, z[1] - 12, z[2] - 12, z[3] - supply_b, demand - z[10]]


def complex_balances(x: Vector, y: Vector, z: Vector) -> list[Any]:
    return [
        z[4] - z[0] - z[1] - z[2],
        z[5] - 18 * np.log(1 + z[0] / 20),
        z[6] - 20 * np.log(1 + z[1] / 21),
        z[7] - 15 * np.log(1 + z[2] / 26),
        z[8] - z[5] - z[6] - z[7],
        z[9] - z[8] - z[3],
        z[10] - 0.9 * z[9],
    ]


ARCS = "1-2 2-3 3-4 2-4 2-5 1-5 4-5 7-4 8-7 7-9 4-9 6-5 9-10 9-14 14-13 13-6 13-12 12-6 6-11 11-10"
SUPPLIES = {1: 332, 2: 140, 3: 100, 6: 100, 8: 100}
# The source's centre is not published. This one has its slack of 50 and its total demand.
DEMANDS = {2: 290, 3: 50, 4: -100, 5: -150, 6: 50, 9: 200, 10: 0, 11: -100, 12: 0, 13: 50, 14: 0}


def bus_balances(x: Vector, y: Vector, z: Vector) -> dict[str, Any]:
    """Twenty flows, then five supplies."""
    balance: dict[int, Any] = dict.fromkeys(range(1, 15), 0.0)
    for arc, flow in zip(ARCS.split(), z, strict=False):
        start, end = map(int, arc.split("-"))
        balance[start], balance[end] = balance[start] - flow, balance[end] + flow
    for bus, amount in (*zip(SUPPLIES, z[20:], strict=True), *zip(DEMANDS, -y, strict=True)):
        balance[bus] = balance[bus] + amount
    return {f"bus {bus}": value for bus, value in balance.items()}


def pyros(published: float, order: int | None, level: float | None) -> Textbook:
    """PyROS's quickstart, with its objective as a constraint at `level`.

    The second-stage variable is a polynomial of that `order` in q, whose coefficients are design
    variables, or for None free recourse.
    """

    def variables(x: Vector, q: Vector, z: Vector) -> tuple[Any, Any, Any, Any]:
        second = z[2] if order is None else x[1] + (x[2:] @ q if order else 0.0)
        return x[0], second, z[0], z[1]

    def g(x: Vector, q: Vector, z: Vector) -> list[Any]:
        first, second, y1, y2 = variables(x, q, z)
        rows = [150 * (q[0] + 1) ** 2 - first * y1, first + y2**2 - 600]
        rows += [second - 100, -100 - second] if order else []
        return rows if level is None else [*rows, first**2 - y1 * second + y2 - level]

    def h(x: Vector, q: Vector, z: Vector) -> list[Any]:
        first, second, y1, y2 = variables(x, q, z)
        return [first * second - q[1] * y1 - 2, y1**2 - 2 * y2 - 15]

    designs, states = (1, 3) if order is None else (2 + 2 * order, 2)
    bounds = {"bounds": [(-100, 100)] * designs, "recourse": [(-100, 100)] * states}
    return Textbook(published, g, make_cube([1, 1]), bounds | {"equalities": h})


def problems() -> dict[str, Textbook]:
    """By name, those with a published index or one that follows from published figures."""
    temperatures = [620, 388, 583, 313]
    exchangers = partial(Textbook, g=linear_exchangers, options={"recourse": [FREE]})
    pump = make_cube(
        [800, 10, 0.5, 9.101e-6, 1000],
        [200, 2, 0.05, 0.45505e-6, 50],
        [500, 5, 0.05, 0.45505e-6, 50],
    )
    network = [(-100, 100)] * 20 + [(0, capacity) for capacity in SUPPLIES.values()]
    return {
        "linear exchangers, box": exchangers(0.5, uncertainty=make_cube(temperatures, 10)),
        "linear exchangers, ellipsoid": exchangers(
            3.6004, uncertainty=make_ellipsoid(temperatures, 11.11)
        ),
        "linear exchangers, 2-norm squared": exchangers(
            6.325**2,
            uncertainty=make_ellipsoid(temperatures, 1),
            options={"recourse": [FREE], "max_index": 100},
        ),
        "linear exchangers, max-norm": exchangers(5.0, uncertainty=make_cube(temperatures)),
        "nonlinear exchangers": Textbook(
            0.148, nonlinear_exchangers, make_cube([1], 0.8, below=0), {"recourse": [FREE]}
        ),
        "pump and pipe, 2 values": Textbook(
            0.618,
            pump_and_pipe,
            make_cube([800, 10], [200, 2], below=[550, 5]),
            {"recourse": [(0.05 * 0.0577, 0.0577)]},
        ),
        "pump and pipe, 5 values": Textbook(
            0.407, pump_and_pipe, pump, {"recourse": [(0.05 * 0.039673, 0.039673)]}
        ),
        "chemical complex": Textbook(
            0.3036,
            complex_limits,
            make_cube([24, 12, 24], [4, 2, 4]),
            {"recourse": [(0, 1000)] * 4 + [(0, 100)] * 7, "equalities": complex_balances},
        ),
        "14-bus network": Textbook(
            26.3636,
            None,
            make_cube(list(DEMANDS.values())),
            {"recourse": network, "equalities": bus_balances},
        ),
        "PyROS, constant rule": pyros(0.1, 0, 9661.6),
        "PyROS, affine rule, 0.1": pyros(0.1, 1, 6540.31),
        "PyROS, affine rule, 0.2": pyros(0.2, 1, 7838.50),
        "PyROS, affine rule, 0.3": pyros(0.3, 1, 9316.88),
    }


class SemiInfinite(NamedTuple):
    """Minimise f(x) subject to g(x, t) <= 0 for all t from 0 to 1."""

    optimum: float
    f: Callable[[Vector], Any]
    g: Callable[[Vector, Any], Any]
    bounds: list[tuple[float, float]]

    def solve(self, level: float) -> Result:
        """`capped` exactly if some x that serves every t has f(x) <= level."""
        rows = [lambda x, t: self.g(x, t[0]), lambda x, t: self.f(x) - level]
        return flexibility_index(rows, make_cube([0.5], 0.5), bounds=self.bounds, max_index=1)


WATSON = {
    "Watson 2": SemiInfinite(
        0.194466,
        lambda x: x[0] ** 2 / 3 + x[1] ** 2 + x[0] / 2,
        lambda x, t: (1 - x[0] ** 2 * t**2) ** 2 - x[0] * t**2 - x[1] ** 2 + x[1],
        [(-1000, 1000)] * 2,
    ),
    "Watson 3": SemiInfinite(
        5.334687,
        lambda x: x @ x,
        lambda x, t: x[0] + x[1] * np.exp(x[2] * t) + np.exp(2 * t) - 2 * np.sin(4 * t),
        [(-10, 10)] * 3,
    ),
    "Watson 5": SemiInfinite(
        4.301184,
        lambda x: np.exp(x).sum(),
        lambda x, t: 1 / (1 + t**2) - x[0] - x[1] * t - x[2] * t**2,
        [(-10, 10)] * 3,
    ),
}
