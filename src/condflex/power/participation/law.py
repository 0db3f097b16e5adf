"""The paper's law as a `ResponseLaw`, solved by the native solver."""

from contextlib import AbstractContextManager, nullcontext

from condflex.arrays import Floats
from condflex.power.columns import Status
from condflex.power.constraints import Kind, Limit
from condflex.power.hour import Hour
from condflex.power.participation.commitment import Commitment, GivenSetPoints
from condflex.power.participation.dispatch import serve
from condflex.power.participation.kernels.outputs import FIRST_LINE
from condflex.power.participation.windows import Windows
from condflex.power.response import Engine, Exposure, Schedule, Solution, Task
from condflex.power.uncertainty import Uncertainty
from condflex.solve.index import maximise_index
from condflex.solve.problem import FEASIBLE, Index, Problem

LINE_TIE = 1.0  # MW; the LP trades balance for a line's relief until the two are this close
BALANCE_TIE = 0.002  # of the units' reach: the solver's own slack, where the tolerance is smaller


class Participation:
    """Finds the set points that are safe on the largest set."""

    def __init__(self, uncertainty: Uncertainty, max_binaries: int) -> None:
        self.uncertainty, self.max_binaries = uncertainty, max_binaries
        # Kept, because an hour is solved, described and judged with the same ones.
        self._latest: Windows | None = None
        self._exposed: tuple[Hour, Schedule, Exposure] | None = None

    def _windows(self, hour: Hour) -> Windows:
        if self._latest is None or self._latest.hour is not hour:
            self._latest = Windows(hour)
        return self._latest

    def exposure(self, hour: Hour, schedule: Schedule) -> Exposure:
        if not (self._exposed and self._exposed[0] is hour and self._exposed[1] is schedule):
            movement = self._windows(hour).movement(schedule.setpoints)
            self._exposed = hour, schedule, Exposure(hour.curtailed(schedule.feed_in), movement)
        return self._exposed[2]

    def can_serve(self, hour: Hour, y: Floats) -> bool:
        return serve(self._windows(hour), y, least=False).value <= FEASIBLE

    def engine(self) -> AbstractContextManager[Engine]:
        return nullcontext(lambda task: self.solution(task, self.index(task)))

    def index(self, task: Task) -> Index:
        """The native solver's answer."""
        uncertainty, hour, given = self.uncertainty, task.hour, task.given
        problem: Problem = (
            Commitment(self._windows(hour), self.max_binaries)
            if given is None
            else GivenSetPoints(Windows(hour.curtailed(given.feed_in)), given.setpoints)
        )
        return maximise_index(uncertainty.shape(task.context), problem, uncertainty.limits)

    def solution(self, task: Task, index: Index) -> Solution:
        status, schedule = Status(index.status), self._windows(task.hour).schedule(index.x)
        return Solution(
            status,
            index.delta,
            index.delta_upper,
            schedule if task.given is None else schedule._replace(feed_in=task.given.feed_in),
            self.limiting(task.hour, index),
            unmet_mw=float(index.values.max()) if status == Status.INFEASIBLE else 0.0,
        )

    def limiting(self, hour: Hour, index: Index) -> Limit:
        """What keeps the set from growing: a line before the balance, where the two tie."""
        if index.status == Status.CAPPED:
            return Limit(Kind.CAP)
        values = index.values.tolist()
        balance, lines = values[:FIRST_LINE], values[FIRST_LINE:]
        if lines and max(lines) >= max(balance) - LINE_TIE:
            return hour.table.describe(FIRST_LINE + lines.index(max(lines)))
        tie = max(self.uncertainty.limits.tolerance, BALANCE_TIE * hour.reach.sum())
        if index.status != Status.INFEASIBLE and max(balance) - min(balance) <= tie:
            return Limit(Kind.BALANCE)
        return hour.table.describe(balance.index(max(balance)))
