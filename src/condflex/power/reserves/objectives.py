"""One hour under the `reserves` response: its cheapest schedule, or that of its largest set."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.power.columns import Status
from condflex.power.constraints import Kind, Limit
from condflex.power.hour import Hour
from condflex.power.proof import SetTester, Verdict
from condflex.power.reserves.feed_in import converge_with_curtailment
from condflex.power.reserves.plan import movement_of
from condflex.power.reserves.search import ROUGH, CuttingPlanes, margin_for
from condflex.power.response import Exposure, Schedule, Solution
from condflex.sets.shapes import Ellipsoid, Shape, radius_for, size_for
from condflex.solve.problem import FEASIBLE, Limits, allowed_gap

PROOF_TRIES = 16  # each failure on a flow's set gives the search a new witness
CONFINING_STEPS = 6  # rounds of keeping the other limits, in an hour without a schedule
MAX_TRIALS = 40  # of sizes, in the search for the largest set
CLOSING_STEP = 0.45  # of the allowed gap: a size this far to each side of the root closes it
RETREATS = (0.85, 0.5, 0.2, 0.04)  # shares of a size, tried in turn if its proof fails


def exposure_of(hour: Hour, schedule: Schedule) -> Exposure:
    """How the hour's flows depend on the uncertain values, if units follow their reserves."""
    setpoints, up, down, feed_in = schedule
    return Exposure(hour.curtailed(feed_in), movement_of(hour.grid, setpoints, up, down))


def point_set(y: Floats) -> Shape:
    """The family of sets that hold only y."""
    return Ellipsoid(y, np.zeros((len(y), 1)))


class _Failure(NamedTuple):
    size: float
    excess: float  # MW by which the best plan on that set passes a limit


@dataclass
class _Sizes:
    """What the search for the largest set has learned."""

    start: float  # the size to try first
    failed: list[_Failure] = field(default_factory=list)  # the smallest last
    upper: float = np.inf  # the smallest size that is proven to have no schedule
    limiting: Limit = field(default=Limit(Kind.CAP))


class ReserveHour:
    """Solves one hour once. It begins with the cheapest dispatch for the set's centre alone.

    Parameters
    ----------
    hour, shape
        What is known of the hour, and the nested sets of what is not.
    limits
        The tolerance in MW, the largest size of interest, and the limits on work.
    given
        A schedule that fixes the set points and the feed-in shares. Only reserves are then chosen.
    """

    def __init__(
        self, hour: Hour, shape: Shape, limits: Limits, given: Schedule | None = None
    ) -> None:
        grid, self.hour, self.limits, self.ball = hour.grid, hour, limits, shape.ball
        self.curtails = grid.operation.curtailment and given is None
        # Without costs, the conventional energy stands in for them.
        self.cost = grid.cost if grid.has_costs else grid.supply
        self.tester = SetTester(shape, margin_for(limits.tolerance) / 2, limits.max_boxes)
        self.search = search = CuttingPlanes(hour, self.tester, limits, self.cost, given)
        if self.curtails:  # at a single point, the program is exact in the shares too
            sources = np.arange(len(hour.axis)) < len(grid.sources)
            search.program.let_feed_in(np.where(sources, 0.0, 1.0), np.ones(len(sources)))
        search.converge()
        self.centre_impossible = search.impossible()
        self.centre_holds, self.at_centre = search.holds and not search.spent, search.plan

    @property
    def cost_deterministic(self) -> float:
        setpoints = self.at_centre.schedule.setpoints
        return float(self.hour.grid.cost @ setpoints) if self.centre_holds else np.nan

    def _radius(self, size: float) -> float:
        return radius_for(size, self.ball)

    def _solve_at(self, size: float, at_any_cost: bool = False) -> None:
        self.search.restate(radius=self._radius(size))
        if self.curtails and size:
            converge_with_curtailment(self.search, at_any_cost)
        else:
            self.search.converge()

    def _proven(self, schedule: Schedule, size: float) -> Verdict:
        tolerance = max(self.limits.tolerance, FEASIBLE)
        return self.tester.prove(exposure_of(self.hour, schedule), self._radius(size), tolerance)

    def _unmet(self, schedule: Schedule, size: float) -> float:
        exposure = exposure_of(self.hour, schedule)
        return max(self.tester.worst_case(exposure, self._radius(size)).value, 0.0)

    def _least_violating(self, status: Status, size: float, delta_upper: float) -> Solution:
        limiting = self.search.limiting()
        self.search.confine_overloads(CONFINING_STEPS)
        schedule = self.search.plan.schedule
        unmet = self._unmet(schedule, size)
        return Solution(
            status, 0.0, delta_upper, schedule, limiting, unmet, self.cost_deterministic
        )

    def cheapest(self, size: float) -> Solution:
        """The cheapest schedule that is proven on the set of this size, or the least violating."""
        search = self.search
        for _ in range(PROOF_TRIES):
            self._solve_at(size, at_any_cost=self.centre_holds)
            impossible = search.impossible()
            schedule = search.plan.schedule
            if search.plan.excess > self.limits.tolerance and not search.holds:
                # Other feed-in shares might do, unless not even the centre can be served.
                proven = self.centre_impossible or (impossible and not self.curtails)
                upper = 0.0 if self.centre_impossible else size if proven else np.inf
                return self._least_violating(
                    Status.INFEASIBLE if proven else Status.LIMIT, size, upper
                )
            verdict = self._proven(schedule, size)
            if verdict == Verdict.PROVEN:
                status = Status.LIMIT if search.spent else Status.OPTIMAL
                cost = self.cost_deterministic
                return Solution(status, size, np.inf, schedule, search.limiting(), 0.0, cost)
            if verdict == Verdict.UNDECIDED or search.spent:
                break
        smaller = self._largest_proven(schedule, size)
        unmet, cost = self._unmet(schedule, size), self.cost_deterministic
        return Solution(Status.LIMIT, smaller, np.inf, schedule, search.limiting(), unmet, cost)

    def _largest_proven(self, schedule: Schedule, size: float) -> float:
        """A smaller size at which the schedule is proven, or 0."""
        for share in RETREATS:
            self.tester.boxes_left = self.limits.max_boxes // len(RETREATS)
            if self._proven(schedule, share * size) == Verdict.PROVEN:
                return share * size
        return 0.0

    def largest(self, premium: float | None) -> Solution:
        """The schedule that is proven on the largest set.

        It may cost `premium`, as a share, more than the cheapest dispatch for the centre.
        """
        search, cap = self.search, self.limits.cap
        if not self.centre_holds:
            status = Status.INFEASIBLE if self.centre_impossible else Status.LIMIT
            found = self._least_violating(status, 0.0, 0.0 if self.centre_impossible else np.inf)
            return found._replace(schedule=self._with_all_headroom(found.schedule))
        if premium is not None:
            cheapest = float(self.cost @ self.at_centre.schedule.setpoints)
            search.program.limit_cost(cheapest + premium * abs(cheapest) + FEASIBLE)
        search.precision = ROUGH
        sizes, delta, best = _Sizes(cap), 0.0, self.at_centre.schedule
        for _ in range(PROOF_TRIES):
            size, schedule = self._largest_found(sizes)
            self.tester.boxes_left = self.limits.max_boxes // len(RETREATS)
            verdict = self._proven(schedule, size)
            holds = verdict == Verdict.PROVEN
            proven = size if holds else self._largest_proven(schedule, size)
            if proven >= delta:
                delta, best = proven, schedule
            if verdict != Verdict.VIOLATED or search.spent:
                break
            sizes.start = size  # again, now that the proof has shown a point that the search missed
        nearest = sizes.failed[-1].size if self.curtails and sizes.failed else sizes.upper
        if delta == cap:
            status = Status.CAPPED
        elif nearest < np.inf and nearest - delta <= allowed_gap(nearest, self.ball):
            status = Status.SEARCHED if self.curtails else Status.OPTIMAL
        else:
            status = Status.LIMIT
        schedule, cost = self._widened(best, delta), self.cost_deterministic
        return Solution(status, delta, sizes.upper, schedule, sizes.limiting, 0.0, cost)

    def _largest_found(self, sizes: _Sizes) -> tuple[float, Schedule]:
        """The largest size at which the search finds a schedule, and that one. Not yet proven."""
        search, size, failed = self.search, sizes.start, sizes.failed
        low, best = 0.0, self.at_centre.schedule
        for _ in range(MAX_TRIALS):
            self._solve_at(size)
            impossible = not self.curtails and search.impossible()
            if search.spent:
                break
            if search.holds:
                low, best = size, search.plan.schedule
            else:
                failed.append(_Failure(size, search.plan.excess))
                sizes.limiting, sizes.upper = search.limiting(), size if impossible else sizes.upper
            if not failed or failed[-1].size - low <= allowed_gap(failed[-1].size, self.ball):
                break
            size = self._next_size(low, failed)
        return low, best

    def _next_size(self, low: float, failed: list[_Failure]) -> float:
        """Just below where the excess would vanish, going by the last two failures."""
        high, excess = failed[-1]
        step = CLOSING_STEP * allowed_gap(high, self.ball)
        start, end = self._radius(low), self._radius(high)
        radius = (start + end) / 2
        if len(failed) > 1 and (fall := failed[-2].excess - excess) > 0:
            root = end - excess * (self._radius(failed[-2].size) - end) / fall
            radius = root if root > start else radius
        guess = size_for(radius, self.ball)
        return min(max(guess - step, low + 2 * step), high - step)

    def _with_all_headroom(self, schedule: Schedule) -> Schedule:
        hour, setpoints = self.hour, schedule.setpoints
        up = np.minimum(hour.reach, hour.highest - setpoints)
        down = np.minimum(hour.reach, setpoints - hour.lowest)
        return schedule._replace(reserve_up=up, reserve_down=down)

    def _widened(self, schedule: Schedule, size: float) -> Schedule:
        """Reserves beyond what the set needs cost nothing here, and serve more hours.

        Every unit offers all that it can, if that is safe. Else all reserves grow by one factor,
        which leaves the shares, and so the proof, as they are.
        """
        full = self._with_all_headroom(schedule)
        radius, exposure = self._radius(size), exposure_of(self.hour, full)
        if self.tester.worst_case(exposure, radius).value <= FEASIBLE:
            self.tester.boxes_left = self.limits.max_boxes // len(RETREATS)
            if self._proven(full, size) == Verdict.PROVEN:
                return full

        def grown(reserve: Floats, room: Floats) -> Floats:
            held = reserve > 0
            return reserve * (room[held] / reserve[held]).min() if held.any() else reserve

        up = grown(schedule.reserve_up, full.reserve_up)
        return schedule._replace(
            reserve_up=up, reserve_down=grown(schedule.reserve_down, full.reserve_down)
        )
