"""Cutting planes: solve the program, look for violations on the whole set, add them, and repeat."""

from dataclasses import replace

import numpy as np

from condflex.arrays import Floats, Ints
from condflex.power.constraints import ConstraintTable, Kind, Limit
from condflex.power.hour import Hour
from condflex.power.proof import SetTester
from condflex.power.reserves.plan import Cuts, ReservePlan, movement_of
from condflex.power.reserves.program import PENALTY, ReserveProgram, Tangent
from condflex.power.response import Exposure, Schedule
from condflex.solve.problem import Limits

# The program keeps a margin clear of every limit, so that a finite list of cuts is enough. It is
# this share of the tolerance, within these MW. At the centre alone the smallest will do.
MARGIN_SHARE, SMALLEST_MARGIN, LARGEST_MARGIN = 0.02, 1e-5, 0.01
MARGINS_EXPLAINED = 4  # an excess of up to this many margins may be due to the margins alone
MAX_NEW_CUTS = 40  # in one round; the worst violations are often cured together with the others
MAX_SPARE_CUTS = 30  # cuts that do not bind, kept when the program is stated anew
RAISED_PENALTY = 1000 * PENALTY
# An overload is minimised to within this share: finely for a result, roughly to reject a size.
FINE, ROUGH = 1e-3, 0.05
BLAMED = 1e-3  # a constraint with more than this share of the prices is a cause of the excess
LEAST_PRICE = 1e-3  # of the dearest unit's cost; a constraint that costs less limits nothing


def margin_for(tolerance: float) -> float:
    """The MW that a plan keeps clear of every limit, for a proof with this tolerance in MW."""
    return float(np.clip(MARGIN_SHARE * tolerance, SMALLEST_MARGIN, LARGEST_MARGIN))


def _highest_of_each_line(table: ConstraintTable, values: Floats) -> Ints:
    """For each line and direction, the row with the highest value; the highest of all first."""
    order = np.argsort(-values, kind="stable")
    _, first = np.unique(((table.line + 1) * table.direction)[order], return_index=True)
    return order[np.sort(first)]


class CuttingPlanes:
    """The search for one hour's plan, on a set whose radius can change.

    It starts at the centre alone. `ReserveProgram` explains `cost` and `given`.
    """

    def __init__(
        self, hour: Hour, tester: SetTester, limits: Limits, cost: Floats, given: Schedule | None
    ) -> None:
        self.hour, self.tester, self.limits = hour, tester, limits
        self.program = ReserveProgram(hour, tester.centre, cost, given)
        self.radius, self.rounds = 0.0, 0
        self._feed_in, self._curtailed = np.ones(len(hour.grid.sources)), hour
        self._adopt(self.program.start)
        none = np.zeros(0, dtype=np.int64)
        self.balance = ConstraintTable.of_lines(hour.grid, none, none, np.zeros(0), None)
        self.cuts = Cuts(self.balance[none], np.zeros((0, len(tester.centre))))
        self.precision = FINE
        self.allowances: dict[int, float] = {}  # MW by which a constraint is given up, by its key
        self.tangent = Tangent(self.plan, np.tile(tester.centre, (2, 1)), SMALLEST_MARGIN)
        self.program.restate(self.tangent, self.cuts, np.zeros(0), none)

    def _adopt(self, plan: ReservePlan) -> None:
        """The curtailed hour stays the same object while the shares do, which spares screening."""
        if (plan.schedule.feed_in != self._feed_in).any():
            self._feed_in = plan.schedule.feed_in
            self._curtailed = self.hour.curtailed(self._feed_in)
        whole = plan.whole_setpoints, plan.whole_up, plan.whole_down
        self.plan, self.exposure = (
            plan,
            Exposure(self._curtailed, movement_of(self.hour.grid, *whole)),
        )

    @property
    def spent(self) -> bool:
        return self.rounds >= self.limits.max_iterations

    @property
    def margin(self) -> float:
        return margin_for(self.limits.tolerance) if self.radius else SMALLEST_MARGIN

    @property
    def explained(self) -> float:
        """The excess in MW that the margins alone may cause."""
        return MARGINS_EXPLAINED * self.margin

    @property
    def holds(self) -> bool:
        """Whether the plan keeps every limit at the witnesses."""
        return self.plan.excess <= self.explained

    def _allowed(self, table: ConstraintTable) -> Floats:
        allowed, keys = np.zeros(len(table)), table.keys
        for key, mw in self.allowances.items():
            allowed[keys == key] = mw
        return allowed

    def _admitted(self, table: ConstraintTable) -> Floats:
        """By how many MW the plan lets each constraint be exceeded."""
        allowed = self._allowed(table)
        return np.where(allowed > 0, allowed, (1 + self.precision) * self.plan.overload)

    def solve(self) -> ReservePlan:
        self.rounds += 1
        self._adopt(self.program.solve())
        return self.plan

    def violations(self, beyond: float = 0.0) -> Cuts:
        """The worst violation of each line, if it is over `beyond` MW more than the plan admits."""
        exposure = self.exposure
        level = beyond + SMALLEST_MARGIN / 100
        table, bounds = self.tester.screen(exposure, self.radius, self.plan.overload + level)
        table, bounds = table[table.on_line], bounds[table.on_line]
        # Most often, a line's highest bound belongs to its worst outage, and is enough to go on.
        likeliest = _highest_of_each_line(table, bounds - self._admitted(table))[: 2 * MAX_NEW_CUTS]
        found = self._exceeding(exposure, table[likeliest], level)
        if len(found.table) or len(likeliest) == len(table):
            return found
        return self._exceeding(exposure, table, level)

    def _exceeding(self, exposure: Exposure, table: ConstraintTable, level: float) -> Cuts:
        if not len(table):
            return self.cuts.where(np.zeros(0, dtype=np.int64))
        values, points = self.tester.worst(exposure, table, self.radius)
        values = values - self._admitted(table)
        rows = _highest_of_each_line(table, values)[:MAX_NEW_CUTS]
        return Cuts(table, points).where(rows[values[rows] > level])

    def restate(self, added: Cuts | None = None, radius: float | None = None) -> None:
        """State the program about the present plan, without most cuts that do not bind.

        With a new `radius`, each cut moves to its constraint's worst point on that set.
        """
        exposure, binding = self.exposure, self.program.binding()
        spare = np.flatnonzero(~binding)[-MAX_SPARE_CUTS:]
        kept = np.union1d(np.flatnonzero(binding), spare)
        cuts = self.cuts.where(kept)
        if radius is not None:
            self.radius = radius
            if len(kept):
                cuts = cuts._replace(points=self.tester.worst(exposure, cuts.table, radius).points)
        self.cuts = cuts if added is None else cuts.joined(added)
        extremes = self.tester.worst(exposure, self.balance, self.radius).points
        self.tangent = Tangent(self.plan, extremes, self.margin)
        self.program.restate(self.tangent, self.cuts, self._allowed(self.cuts.table), kept)

    def fix_feed_in(self, shares: Floats) -> None:
        """State the program for these feed-in shares, and no others."""
        scale = np.append(shares, self.plan.scale[len(shares) :])
        schedule = self.plan.schedule._replace(feed_in=shares)
        self._adopt(replace(self.plan, schedule=schedule, scale=scale))
        self.restate(radius=self.radius)
        self.program.let_feed_in(scale, scale)

    def converge(self) -> ReservePlan:
        """Add cuts until the plan is the best on the whole set, or the work limit is reached."""
        while True:
            self.solve()
            if self.spent or not len((found := self.violations()).table):
                return self.plan
            self.cuts = self.cuts.joined(found)
            self.program.add_cuts(self.tangent, found, self._allowed(found.table))

    def impossible(self) -> bool:
        """After `converge`: whether no plan within the program's bounds keeps every limit.

        The cuts are some of the constraints, so their least excess is a lower bound. If that is
        nil, the penalty was too small, and the search goes on with a larger one.
        """
        for penalty in (RAISED_PENALTY, PENALTY):
            if self.holds:
                break
            self.program.minimise_excess()
            proven = self.program.solve().excess > self.explained
            self.program.minimise_cost(PENALTY if proven else penalty)
            self.converge()
            if proven:
                return True
        return False

    def confine_overloads(self, steps: int) -> None:
        """Where some line must be overloaded, keep the other limits as well as possible.

        The program lets every line use the same overload. So grant that to just those that need
        it, and minimise again.
        """
        for _ in range(steps):
            if self.plan.overload <= self.explained or self.spent:
                return
            prices, needed = self.program.prices().cuts, (1 + self.precision) * self.plan.overload
            for key in self.cuts.table.keys[prices > BLAMED * prices.sum()].tolist():
                self.allowances.setdefault(key, needed + self.margin)
            self.restate()
            self.converge()

    def limiting(self) -> Limit:
        """What cannot be met, or else the constraint with the highest price in the last solve."""
        prices, table = self.program.prices(), self.cuts.table
        if not self.holds and self.plan.unbalanced >= min(self.plan.overload, self.explained):
            both = prices.lacks.min() > BLAMED * prices.lacks.sum()
            return (
                Limit(Kind.BALANCE) if both else self.balance.describe(int(prices.lacks.argmax()))
            )
        _, constraint = np.unique(table.keys, return_inverse=True)
        of_lines = np.bincount(constraint, prices.cuts)[constraint]
        least = LEAST_PRICE * np.abs(self.program.cost).max()
        of_balance = prices.balance.max() if self.holds else 0.0
        if of_lines.max(initial=0.0) > max(least, of_balance):
            return table.describe(int(of_lines.argmax()))
        if of_balance > least:
            return self.balance.describe(int(prices.balance.argmax()))
        return Limit(Kind.NOTHING)
