"""The `reserves` response as a `ResponseLaw`."""

from contextlib import AbstractContextManager, nullcontext

from condflex.arrays import Floats
from condflex.power.hour import Hour
from condflex.power.reserves.objectives import ReserveHour, exposure_of, point_set
from condflex.power.response import Engine, Exposure, Schedule, Solution, Task
from condflex.power.uncertainty import Uncertainty
from condflex.solve.problem import Limits


def cheapest_dispatch(hour: Hour, y: Floats, limits: Limits) -> float:
    """The least cost of serving the hour if y is known, outages included; NaN if nothing can."""
    return ReserveHour(hour, point_set(y), limits).cost_deterministic


class Reserves:
    """Finds the cheapest schedule for a task with a size, and else that of the largest set.

    `premium` limits the cost of the latter, as a share above that of the forecast alone.
    """

    def __init__(self, uncertainty: Uncertainty, premium: float | None) -> None:
        self.uncertainty, self.premium = uncertainty, premium

    def exposure(self, hour: Hour, schedule: Schedule) -> Exposure:
        return exposure_of(hour, schedule)

    def can_serve(self, hour: Hour, y: Floats) -> bool:
        return not ReserveHour(hour, point_set(y), self.uncertainty.limits).centre_impossible

    def engine(self) -> AbstractContextManager[Engine]:
        return nullcontext(self.solve)

    def solve(self, task: Task) -> Solution:
        shape, limits = self.uncertainty.shape(task.context), self.uncertainty.limits
        problem = ReserveHour(task.hour, shape, limits, task.given)
        if task.size is not None:
            solution = problem.cheapest(task.size)
        else:
            solution = problem.largest(self.premium if task.given is None else None)
        # With given set points, the dispatch at the centre was not free to be the cheapest.
        return solution if task.given is None else solution._replace(cost_deterministic=None)
