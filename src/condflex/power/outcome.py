"""One hour's result columns: those known beforehand, and the verdict of what then came."""

from dataclasses import replace
from typing import Any

import numpy as np

from condflex.power.columns import Cause
from condflex.power.probability import keeps_limits
from condflex.power.proof import worst_at
from condflex.power.response import ResponseLaw, Schedule, Solution, Task
from condflex.power.scheduler import Scheduler
from condflex.power.tasks import Realised
from condflex.solve.problem import FEASIBLE

Row = dict[str, Any]  # by the names in `columns.COLUMNS`
NUMERICAL_FAILURES = (ArithmeticError, np.linalg.LinAlgError)  # they cost only their hour


def cost_of(scheduler: Scheduler, schedule: Schedule) -> float:
    """Of the set points for one hour; NaN if the units have no costs."""
    return float(scheduler.grid.cost @ schedule.setpoints)


def describe(scheduler: Scheduler, task: Task, solution: Solution) -> Row:
    """What can be said before the hour."""
    grid, schedule, units = scheduler.grid, solution.schedule, len(scheduler.grid.units)
    forecast, feed_in = np.zeros(len(grid.buses)), np.ones(len(grid.buses))
    centre = scheduler.uncertainty.centre(task.context)[: len(grid.sources)]
    forecast[grid.sources] = np.maximum(centre, 0.0) * grid.renewable[grid.sources]
    feed_in[grid.sources] = schedule.feed_in
    p_feasible, p_proven = scheduler.probabilities(task, schedule, solution.delta)
    return {
        "status": solution.status.value,
        "delta": solution.delta,
        "delta_upper": solution.delta_upper,
        "limiting": solution.limiting.name,
        "limiting_line": solution.limiting.line,
        "limiting_outage": solution.limiting.outage,
        "unmet_mw": solution.unmet_mw,
        "p_feasible": p_feasible,
        "p_proven": p_proven,
        "cost": cost_of(scheduler, schedule),
        "cost_deterministic": scheduler.cost_deterministic(task, solution),
        "curtailed_mw": float((1 - feed_in) @ forecast),
        "reserve_up_mw": float(schedule.reserve_up.sum()),
        "reserve_down_mw": float(schedule.reserve_down.sum()),
        "setpoint": grid.by_bus(schedule.setpoints),
        "unit_setpoint": schedule.setpoints[:units],
        "reserve_up": schedule.reserve_up[:units],
        "reserve_down": schedule.reserve_down[:units],
        "link_flow": schedule.setpoints[units:],
        "feed_in_share": feed_in,
        "forecast_mw": forecast,
    }


def holds(law: ResponseLaw, schedule: Schedule, realised: Realised) -> bool:
    """Whether the schedule kept every limit in the real hour."""
    return bool(keeps_limits(law.exposure(realised.hour, schedule), realised.y[None])[0])


def judge(law: ResponseLaw, schedule: Schedule, realised: Realised) -> Row:
    """What became of the schedule."""
    if holds(law, schedule, realised):
        return {"feasible": True, "violation_mw": 0.0, "servable": True}
    worst = worst_at(law.exposure(realised.hour, schedule), realised.y)
    servable = law.can_serve(*realised)
    return {
        "feasible": False,
        "violation_mw": worst.value,
        "violated": worst.limit.name,
        "servable": servable,
        "cause": (Cause[worst.limit.kind.name] if servable else Cause.UNSERVABLE).value,
        "unservable_cause": "" if servable else _why_unservable(law, realised).value,
    }


def _why_unservable(law: ResponseLaw, realised: Realised) -> Cause:
    """The first of balance, lines and outages that perfect foresight cannot meet."""
    (hour, y), grid = realised, realised.hour.grid
    net_load = hour.net_load(y)
    if net_load > hour.highest @ grid.supply + FEASIBLE:
        return Cause.SHORTFALL
    if (
        hour.load if grid.operation.curtailment else net_load
    ) < hour.lowest @ grid.supply - FEASIBLE:
        return Cause.SURPLUS
    if len(grid.outages.lines) and law.can_serve(replace(hour, grid=grid.without_outages), y):
        return Cause.OUTAGE
    return Cause.LINE
