"""A linear program that every solution of a tape's constraints satisfies.

Each node of the tape is a variable, within its range. A linear node is an equation. A curve is
enclosed between tangents and a secant, and a product by McCormick's four planes:

    minimise    t
    subject to  v_i = bias + sum of weight * v_source          (linear nodes)
                under <= v_i - slope * v_source <= over        (curves, for several slopes)
                (v_a - end of a) * (v_b - end of b) >= 0 or <= 0, with v_i for v_a * v_b
                v_row <= limit + t * unit                      (inequalities)
                v within its ranges,  -1 <= t <= 0

If the LP has no solution, nor has the original. HiGHS is not trusted with that claim: its
multipliers add the rows up to one inequality, which is checked here with allowance for rounding.
"""

from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats, Ints
from condflex.sets.tape import LINEAR, PRODUCT, RELU, Tape
from condflex.solve.general.lp import Rows, solve_lp
from condflex.solve.kernels.intervals import ULPS, supporting_lines

TANGENTS = 5  # of a curve: at both ends of its range, its middle, and two points of interest
NEIGHBOURHOOD = 10.0  # a variable's unit in the LP is at most this many of its natural steps
NOISE = 1e-7  # of a row's terms: the least unit, so that HiGHS does not see their rounding
SUM_ROUNDING = 4 * ULPS


class Relaxed(NamedTuple):
    """What the LP says about one box of ranges."""

    impossible: bool = False  # proven
    values: Floats | None = None  # of all nodes, at the LP's optimum
    margin: float = 0.0  # t
    prices: Floats | None = None  # by node: how much t would rise if its value were off by 1


class _Sum(NamedTuple):
    """Weighted rows added up: slope . v >= least, where each slope may be off by its `doubt`."""

    slope: Floats
    doubt: Floats
    least: float

    @classmethod
    def of(cls, rows: Rows, weights: Floats, size: int) -> "_Sum":
        sides = np.where(weights > 0, rows.lower, rows.upper)
        weights = np.where(np.isfinite(sides), weights, 0.0)
        sides, terms = weights * np.where(weights != 0, sides, 0.0), weights[rows.row] * rows.entry
        doubt = SUM_ROUNDING * np.bincount(rows.column, np.abs(terms), size).astype(float)
        least = sides.sum() - SUM_ROUNDING * np.abs(sides).sum()
        return cls(np.bincount(rows.column, terms, size).astype(float), doubt, least)

    def room(self, low: Floats, high: Floats) -> float:
        """By how much the sum can exceed `least` within the ranges. Negative: it cannot be met."""
        corners = [(self.slope + way * self.doubt) * end for way in (-1, 1) for end in (low, high)]
        most = np.where(self.doubt > 0, np.max(corners, axis=0), 0.0)
        return float(most.sum() + SUM_ROUNDING * np.abs(most).sum() - self.least)

    def narrow(self, low: Floats, high: Floats) -> None:
        """In place: no single term can fall short of its most by more than the room."""
        largest = np.maximum(np.abs(low), np.abs(high))
        reach = (self.room(low, high) + 2 * self.doubt * largest) / np.abs(self.slope)
        reach = np.where(reach > 0, reach * (1 + SUM_ROUNDING) + ULPS * largest, np.inf)
        floor, ceiling = high - reach, low + reach
        low[:] = np.where(self.slope > 0, np.fmax(low, floor), low)
        high[:] = np.where(self.slope < 0, np.fmin(high, ceiling), high)


class LinearRelaxation:
    """The LP of a tape in the form of `stack.stacked`, for one box of ranges after another."""

    def __init__(
        self, tape: Tape, reference: Floats, steps: Floats, margins: tuple[Ints, Floats, Floats]
    ) -> None:
        """`reference` and `steps` are, by node, a value of interest and the natural unit there.

        `margins` are the inequalities' nodes, limits and units.
        """
        self.tape, self.reference, self.steps, self.margins = tape, reference, steps, margins
        linear = np.flatnonzero(tape.op == LINEAR)
        self.products = np.flatnonzero(tape.op == PRODUCT)
        self.curves = np.flatnonzero((tape.op >= RELU) & (tape.op < PRODUCT))
        self.a, self.b = (tape.source[tape.start[self.products] + i] for i in (0, 1))
        self.argument = tape.source[tape.start[self.curves]]
        edges = [np.arange(tape.start[i], tape.start[i + 1]) for i in linear]
        columns = [np.append(i, tape.source[e]) for i, e in zip(linear, edges, strict=True)]
        widths = [len(each) for each in columns]
        widths += [2] * ((TANGENTS + 1) * len(self.curves)) + [3] * (4 * len(self.products))
        columns.append(np.repeat(np.c_[self.curves, self.argument], TANGENTS + 1, axis=0).ravel())
        columns.append(np.tile(np.c_[self.products, self.a, self.b], (4, 1)).ravel())
        self.row, self.column = np.repeat(np.arange(len(widths)), widths), np.concatenate(columns)
        self.first = np.cumsum([0, *widths])
        self.fixed = np.concatenate([np.zeros(0), *(np.append(1, -tape.weight[e]) for e in edges)])
        self.biases = tape.bias[linear]

    def _lines(self, node: int, low: float, high: float, at: list[float]) -> Floats:
        if self.tape.op[node] != RELU:
            points = np.array([low, high, (low + high) / 2, *at])
            return supporting_lines(self.tape.op[node], self.tape.exponent[node], low, high, points)
        lines = np.full((TANGENTS + 1, 3), np.nan)
        lines[0] = 1.0, 0.0, max(-low, 0.0)
        if low < 0 < high:
            slope = high / (high - low)
            lines[1] = slope, 0.0, max(-slope * low, high - slope * high) + SUM_ROUNDING * high
        return lines

    def _rows(self, low: Floats, high: Floats, last: Floats) -> Rows:
        lines = np.zeros((len(self.curves), TANGENTS + 1, 3))
        for n, (node, u) in enumerate(zip(self.curves.tolist(), self.argument, strict=True)):
            lines[n] = self._lines(node, low[u], high[u], [self.reference[u], last[u]])
        slope, under, over = lines.reshape(-1, 3).T
        a_end = np.concatenate((low[self.a], high[self.a], low[self.a], high[self.a]))
        b_end = np.concatenate((low[self.b], high[self.b], high[self.b], low[self.b]))
        corner, is_floor = -a_end * b_end, np.arange(len(a_end)) < 2 * len(self.products)
        on_curves, on_products = (
            np.c_[np.ones(len(slope)), -slope],
            np.c_[corner * 0 + 1, -b_end, -a_end],
        )
        entry = np.concatenate((self.fixed, on_curves.ravel(), on_products.ravel()))
        lower = np.concatenate((self.biases, under, np.where(is_floor, corner, np.nan)))
        upper = np.concatenate((self.biases, over, np.where(is_floor, np.nan, corner)))
        usable = np.bincount(self.row, ~np.isfinite(entry), len(lower)) == 0
        lower = np.where(usable & np.isfinite(lower), lower, -np.inf)
        upper = np.where(usable & np.isfinite(upper), upper, np.inf)
        return Rows(self.row, self.column, np.where(usable[self.row], entry, 0.0), lower, upper)

    def _optimise(self, rows: Rows, low: Floats, high: Floats) -> tuple[Relaxed, Floats | None]:
        """The LP's solution, and weights for the rows. HiGHS sees it shifted and scaled."""
        size, origin = len(low), np.clip(self.reference, low, high)
        unit = NEIGHBOURHOOD * np.maximum(self.steps, np.abs(origin - self.reference))
        unit = np.where(unit > 0, np.minimum(unit, high - low), high - low)
        unit = np.where(np.isfinite(unit), unit, 1.0)
        terms, scaled = rows.entry * origin[rows.column], rows.entry * unit[rows.column]
        norms = np.zeros(len(rows.lower))
        np.maximum.at(norms, rows.row, np.maximum(np.abs(scaled), NOISE * np.abs(terms)))
        norms = np.where(norms > 0, norms, 1.0)
        at_origin, count = np.bincount(rows.row, terms, len(norms)), len(norms)
        nodes, limits, units = self.margins
        margin_norms, shift = np.maximum(unit[nodes], units), np.where(unit > 0, unit, 1.0)
        whole = Rows(
            np.append(rows.row, count + np.arange(len(nodes)).repeat(2)),
            np.append(rows.column, np.c_[nodes, np.full(len(nodes), size)]),
            np.append(scaled / norms[rows.row], np.c_[unit[nodes], -units] / margin_norms[:, None]),
            np.append((rows.lower - at_origin) / norms, np.full(len(nodes), -np.inf)),
            np.append((rows.upper - at_origin) / norms, (limits - origin[nodes]) / margin_norms),
        )
        bounds = np.append((low - origin) / shift, -1.0), np.append((high - origin) / shift, 0.0)
        found, weights = solve_lp(np.append(np.zeros(size), 1.0), *bounds, whole)
        weights = None if weights is None else weights[:count] / norms
        if found is None or weights is None:
            return Relaxed(), weights
        prices = np.bincount(rows.column[self.first[:-1]], np.abs(weights), size).astype(float)
        values = np.clip(origin + unit * found[:-1], low, high)
        return Relaxed(False, values, found[-1], prices), weights

    def solve(self, low: Floats, high: Floats, last: Floats) -> Relaxed:
        """Solve the LP on these ranges, which it may narrow. `last` are its parent's values."""
        rows = self._rows(low, high, last)
        relaxed, weights = self._optimise(rows, low, high)
        if weights is None:
            return relaxed
        summed = _Sum.of(rows, weights, len(low))
        if summed.room(low, high) < 0:
            return Relaxed(impossible=True)
        summed.narrow(low, high)
        return relaxed

    def cut(self, low: Floats, high: Floats, nodes: slice, at: Floats) -> Floats | None:
        """A plane (slopes, constant) in some inputs: at least 0 at every solution, but not `at`."""
        rows, pinned = self._rows(low, high, self.reference), (low.copy(), high.copy())
        pinned[0][nodes] = pinned[1][nodes] = at
        weights = self._optimise(rows, *pinned)[1]
        if weights is None or not (summed := _Sum.of(rows, weights, len(low))).room(*pinned) < 0:
            return None
        pinned[0][nodes] = pinned[1][nodes] = 0.0
        doubt = summed.doubt[nodes] @ np.maximum(np.abs(low), np.abs(high))[nodes]
        return np.append(summed.slope[nodes], summed.room(*pinned) + doubt)
