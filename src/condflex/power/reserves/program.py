"""The linear program for set points, reserves and feed-in shares, on a finite list of witnesses.

With p the set points, s the feed-in shares, c the set's centre, and D(y) the net load at y less
that at c:

    minimise    cost @ p + penalty * (overload + BALANCE_FIRST * unbalanced)
    balance:    sum(p) + lack = net load at c
    up:         sum(up) + lack_up = the largest D on the set, U
    down:       sum(down) + lack_down = minus the smallest, V
    ranges:     lowest <= p - down, and p + up <= highest; up and down are at most the reach
    lacks:      lack + lack_up <= unbalanced, and lack_down - lack <= unbalanced
    budget:     cost @ p <= budget
    each cut:   flow at its witness y, with the units at p + up * D(y) / U if D(y) > 0,
                and else at p + down * D(y) / V,  <=  limit + overload

`overload` and `unbalanced` are 0 whenever a schedule exists, and otherwise make this the least
violating one. For fixed shares s the program is exact. Where s may move, U, V and each cut are
tangents at the last plan, and `feed_in.py` repeats the solve.
"""

from typing import NamedTuple

import highspy
import numpy as np

from condflex.arrays import Bools, Floats, Ints
from condflex.power.hour import Hour
from condflex.power.reserves.plan import Cuts, ReservePlan, fallback_shares
from condflex.power.response import Schedule
from condflex.solve.linear import HighsError, checked, new_highs, run_highs

PENALTY = 1e4  # on each MW of overload, in multiples of the dearest unit's cost
BALANCE_FIRST = 10  # no line gains this many MW from 1 MW of imbalance, so none is traded for it
# Weights that act only among equally cheap schedules: reserves follow the merit order, and
# nothing is curtailed without a reason.
MERIT_ORDER, FEED_IN_BONUS = 1e-5, 1e-6
BUDGET_ROW = 2  # after the two of the lacks
NEGLIGIBLE = 1e-9  # a smaller coefficient or reserve is rounding


class Tangent(NamedTuple):
    """Where the program is stated."""

    plan: ReservePlan
    extremes: Floats  # the points of the highest and of the lowest net load
    margin: float  # MW that are kept clear of every limit


class Prices(NamedTuple):
    """By how much the objective would fall if a limit were 1 MW wider."""

    balance: Floats  # of the up and of the down reserve
    lacks: Floats  # of the shortfall and of the surplus that `unbalanced` covers
    cuts: Floats


class ReserveProgram:
    """One hour's program in HiGHS. It gains and loses cuts, and keeps its basis between solves.

    Parameters
    ----------
    hour, centre
        The hour, and the point of the set at which the set points balance it.
    cost
        Per MWh, by control.
    given
        A schedule whose set points and feed-in shares are fixed. It need not balance the centre.
    """

    def __init__(self, hour: Hour, centre: Floats, cost: Floats, given: Schedule | None) -> None:
        self.hour, self.centre, self.cost = hour, centre, cost
        self.fallback, self.movers = fallback_shares(hour.grid), np.flatnonzero(hour.reach > 0)
        # A share's column holds MW of capacity, so that all coefficients are of order 1.
        self.capacity = np.maximum(np.abs(hour.axis), NEGLIGIBLE)
        sizes = [len(cost), len(self.movers), len(self.movers), len(centre), 3, 1, 1]
        self.width = sum(sizes)
        columns = np.split(np.arange(self.width, dtype=np.int32), np.cumsum(sizes)[:-1])
        self.p, self.up, self.down, self.s, self.lack, self.overload, self.unbalanced = columns
        self.start = self._start(given)
        supplied = float(self.start.schedule.setpoints @ hour.grid.supply)
        self.imbalance = (
            float(hour.net_load(centre * self.start.scale)) - supplied if given else 0.0
        )
        self.highs = new_highs(simplex_scale_strategy=0)
        self._add_variables(given)
        self.minimise_cost()
        self._add_fixed_rows()
        self.fixed_rows: int = self.highs.getNumRow()
        self.cuts = 0

    def _start(self, given: Schedule | None) -> ReservePlan:
        """A plan to state the first program about."""
        idle, scale = np.zeros_like(self.cost), np.ones_like(self.centre)
        sources = len(self.hour.grid.sources)
        schedule = given or Schedule(idle, idle, idle, scale[:sources])
        scale[:sources] = schedule.feed_in
        return ReservePlan(schedule, schedule.setpoints, idle, idle, scale, 0.0, 0.0, np.inf)

    def _add_variables(self, given: Schedule | None) -> None:
        hour, lower, upper = self.hour, np.zeros(self.width), np.full(self.width, np.inf)
        lower[self.p] = hour.lowest if given is None else given.setpoints
        upper[self.p] = hour.highest if given is None else given.setpoints
        upper[self.up] = upper[self.down] = hour.reach[self.movers]
        lower[self.lack[0]], upper[self.lack[0]] = (-np.inf, np.inf) if given is None else (0, 0)
        checked(self.highs.addVars(self.width, lower, upper), "add the variables")
        self.let_feed_in(self.start.scale, self.start.scale)

    def _add_fixed_rows(self) -> None:
        hour, (lack, lack_up, lack_down) = self.hour, self.lack
        rows = np.zeros((4, self.width))
        lacks, budget, balance = rows[:2], rows[2], rows[3]
        lacks[:, lack], lacks[:, [lack_up, lack_down]] = [1.0, -1.0], np.eye(2)
        lacks[:, self.unbalanced], budget[self.p] = -1.0, self.cost
        balance[self.p], balance[lack] = hour.grid.supply, 1.0
        balance[self.s] = -hour.axis * self.centre / self.capacity
        known = hour.load - self.imbalance
        self._add(rows, np.array([-np.inf] * 3 + [known]), np.array([0.0, 0.0, np.inf, known]))
        count = len(self.movers)
        for reserve, sign, end in ((self.up, 1.0, hour.highest), (self.down, -1.0, hour.lowest)):
            columns = np.column_stack([self.p[self.movers], reserve]).ravel()
            starts = np.arange(0, 2 * count, 2, dtype=np.int32)
            bounds = np.full(count, -np.inf), sign * end[self.movers]
            entries = np.tile([sign, 1.0], count)
            checked(
                self.highs.addRows(count, *bounds, 2 * count, starts, columns, entries), "add rows"
            )

    def _add(self, rows: Floats, lower: Floats, upper: Floats) -> None:
        row, column = np.nonzero(np.abs(rows) > NEGLIGIBLE)
        starts = np.searchsorted(row, np.arange(len(rows))).astype(np.int32)
        matrix = len(row), starts, column.astype(np.int32), rows[row, column]
        checked(self.highs.addRows(len(rows), lower, upper, *matrix), "add rows")

    def minimise_cost(self, penalty: float = PENALTY) -> None:
        weights, dearest = np.zeros(self.width), float(np.abs(self.cost).max()) or 1.0
        weights[self.p] = self.cost
        weights[self.up] = MERIT_ORDER * self.cost[self.movers]
        weights[self.down] = MERIT_ORDER * (dearest - self.cost[self.movers])
        weights[self.s] = -FEED_IN_BONUS * dearest
        weights[self.overload] = penalty * dearest
        weights[self.unbalanced] = BALANCE_FIRST * penalty * dearest
        self._minimise(weights)

    def minimise_excess(self) -> None:
        """Whatever it costs."""
        weights = np.zeros(self.width)
        weights[self.overload] = weights[self.unbalanced] = 1.0
        self._minimise(weights)

    def _minimise(self, weights: Floats) -> None:
        every = np.arange(self.width, dtype=np.int32)
        checked(self.highs.changeColsCost(self.width, every, weights), "set the costs")

    def let_feed_in(self, least: Floats, most: Floats) -> None:
        """Bound the factor on each uncertain value."""
        bounds = least * self.capacity, most * self.capacity
        checked(self.highs.changeColsBounds(len(self.s), self.s, *bounds), "bound the shares")

    def limit_cost(self, budget: float) -> None:
        checked(self.highs.changeRowBounds(BUDGET_ROW, -np.inf, budget), "set the budget")

    def _deviations(self, points: Floats) -> Floats:
        """D at each point is this @ s + `imbalance`."""
        return np.asarray(self.hour.axis * (points - self.centre))

    def _needs(self, tangent: Tangent) -> tuple[Floats, Floats]:
        """U and V at the tangent's shares, and their slopes over the shares."""
        slopes = self._deviations(tangent.extremes) * [[1.0], [-1.0]]
        needs = slopes @ tangent.plan.scale + [self.imbalance, -self.imbalance]
        return np.maximum(needs, 0.0) + tangent.margin, slopes

    def restate(self, tangent: Tangent, cuts: Cuts, allowances: Floats, kept: Ints) -> None:
        """Replace the reserves' totals and all cuts. The first of `cuts` take the place of the
        present ones at the positions `kept`, which must include every one that `binding` names."""
        highs, first = self.highs, self.fixed_rows
        basis, present = highs.getBasis(), highs.getNumRow()
        stale = np.arange(first, present, dtype=np.int32)
        checked(highs.deleteRows(len(stale), stale), "delete rows")
        (needs, slopes), rows = self._needs(tangent), np.zeros((2, self.width))
        rows[0, self.up] = rows[1, self.down] = rows[0, self.lack[1]] = rows[1, self.lack[2]] = 1.0
        rows[:, self.s] = -slopes / self.capacity
        known = needs - slopes @ tangent.plan.scale
        self._add(rows, known, known)
        self.cuts = 0
        self.add_cuts(tangent, cuts, allowances)
        if basis.valid and len(stale):
            status, fresh = (
                basis.row_status,
                [highspy.HighsBasisStatus.kBasic] * (self.cuts - len(kept)),
            )
            basis.row_status = status[: first + 2] + [status[first + 2 + at] for at in kept] + fresh
            checked(highs.setBasis(basis), "keep its basis")

    def add_cuts(self, tangent: Tangent, cuts: Cuts, allowances: Floats) -> None:
        """Enforce these as well; one with an allowance, in MW, has that in place of `overload`."""
        hour, plan, (table, points) = self.hour, tangent.plan, cuts
        # With the fallback shares' flow taken out of each row, a lack loads no line.
        neutral = table.factors @ self.fallback
        factors = table.factors - neutral[:, None] * hour.grid.supply
        needs, need_slopes = self._needs(tangent)
        deviations = self._deviations(points)
        deviation = deviations @ plan.scale + self.imbalance
        rising = deviation > 0
        used = deviation / np.where(rising, *needs)  # the share of each reserve that is called
        # The flow that one more MW of deviation causes, with the reserves split as in the plan.
        up, down = (factors @ (it / (it.sum() or 1.0)) for it in (plan.whole_up, plan.whole_down))
        beyond = deviations - used[:, None] * np.where(rising[:, None], *need_slopes)
        through_response = np.where(rising, up, down)[:, None] * beyond
        direct = (table.flows(hour.flows) + neutral[:, None] * hour.axis) * points
        rows = np.zeros((len(table), self.width))
        rows[:, self.p], rows[:, self.overload] = factors, -1.0 * (allowances == 0)[:, None]
        rows[:, self.up] = factors[:, self.movers] * np.maximum(used, 0.0)[:, None]
        rows[:, self.down] = factors[:, self.movers] * np.minimum(used, 0.0)[:, None]
        rows[:, self.s] = (direct + through_response) / self.capacity
        known = table.flows(hour.known_flows) + neutral * hour.load - through_response @ plan.scale
        room = table.limit - tangent.margin + allowances - known
        self._add(rows, np.full(len(table), -np.inf), room)
        self.cuts += len(table)

    def solve(self) -> ReservePlan:
        if run_highs(self.highs) != "optimal":  # it always has an optimum, so the basis is to blame
            checked(self.highs.clearSolver(), "drop its basis")
            if run_highs(self.highs) != "optimal":
                raise HighsError("HiGHS found no solution to a program that has one.")
        hour, values = self.hour, np.array(self.highs.getSolution().col_value)
        setpoints = np.clip(values[self.p], hour.lowest, hour.highest)
        up, down = np.zeros((2, len(setpoints)))
        up[self.movers], down[self.movers] = values[self.up], values[self.down]
        up = np.minimum(up, np.minimum(hour.reach, hour.highest - setpoints))
        down = np.minimum(down, np.minimum(hour.reach, setpoints - hour.lowest))
        up[up < NEGLIGIBLE] = down[down < NEGLIGIBLE] = 0.0
        scale = np.clip(values[self.s] / self.capacity, 0.0, 1.0)
        scale[scale > 1 - NEGLIGIBLE] = 1.0
        lack, lack_up, lack_down = values[self.lack, None] * self.fallback
        return ReservePlan(
            Schedule(setpoints, up, down, scale[: len(hour.grid.sources)]),
            setpoints + lack,
            up + np.maximum(lack_up, 0.0),
            down + np.maximum(lack_down, 0.0),
            scale,
            max(float(values[self.overload[0]]), 0.0),
            max(float(values[self.unbalanced[0]]), 0.0),
            self.highs.getObjectiveValue(),
        )

    def binding(self) -> Bools:
        """Which cuts the last solution rests on."""
        statuses = self.highs.getBasis().row_status[self.fixed_rows + 2 :]
        return np.array([it != highspy.HighsBasisStatus.kBasic for it in statuses], dtype=bool)

    def prices(self) -> Prices:
        duals, first = np.array(self.highs.getSolution().row_dual), self.fixed_rows
        return Prices(duals[first : first + 2], -duals[:2], -duals[first + 2 :])
