"""What a schedule is, how units move from it, and what every response law must offer."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from condflex.arrays import Floats
from condflex.power.columns import Status
from condflex.power.constraints import ConstraintTable, Limit
from condflex.power.hour import Hour
from condflex.solve.ridge import Ridge


class Schedule(NamedTuple):
    """What is decided before the hour. The first three are in MW, by control."""

    setpoints: Floats
    reserve_up: Floats
    reserve_down: Floats
    feed_in: Floats  # by source: the share of its output that is not curtailed


class Movement(NamedTuple):
    """Each control's MW at the net load N: base + slope * N + max(N - knots, 0) @ kinks.

    The units can serve net loads from `least` to `most`. Beyond, the formula goes on, so that the
    flows stay defined; the balance then counts as violated.
    """

    base: Floats
    slope: Floats
    knots: Floats  # ascending
    kinks: Floats  # (knots, controls)
    least: float
    most: float

    def at(self, net_loads: Floats) -> Floats:
        """(net loads, controls)"""
        loads = net_loads[:, None]
        return self.base + self.slope * loads + np.maximum(loads - self.knots, 0.0) @ self.kinks


class Following(NamedTuple):
    """What loads each line beside the uncertain values themselves.

    With t the uncertain part of the net load, it is offset + slope * t + kinks @ max(t - knots, 0).
    """

    slope: Floats
    offset: Floats
    knots: Floats
    kinks: Floats


@dataclass(frozen=True)
class Exposure:
    """How an hour's flows and constraints depend on the uncertain values, once it is scheduled."""

    hour: Hour  # after curtailment
    movement: Movement

    @cached_property
    def following(self) -> Following:
        hour, (base, slope, knots, kinks, _, _) = self.hour, self.movement
        moved = hour.grid.control_flows @ np.vstack([slope, base + slope * hour.load, kinks]).T
        return Following(
            moved[:, 0], hour.known_flows + moved[:, 1], knots - hour.load, moved[:, 2:]
        )

    @cached_property
    def flows(self) -> Ridge:
        """The flow on each line of the intact grid."""
        (slope, offset, knots, kinks), axis = self.following, self.hour.axis
        return Ridge(self.hour.flows + slope[:, None] * axis, offset, axis, knots, kinks)

    def constraints(self, table: ConstraintTable) -> Ridge:
        """The value of each row of the table."""
        (slope, offset, knots, kinks), hour, sign = self.following, self.hour, table.imbalance
        servable = np.where(sign > 0, self.movement.most, self.movement.least)
        return Ridge(
            linear=table.flows(hour.flows) + (table.flows(slope) + sign)[:, None] * hour.axis,
            offset=table.flows(offset) - table.limit + sign * (hour.load - servable),
            axis=hour.axis,
            knots=knots,
            kinks=table.flows(kinks),
        )


class Solution(NamedTuple):
    """One hour's schedule and its claims. docs/results.md explains the columns of these names."""

    status: Status
    delta: float
    delta_upper: float
    schedule: Schedule
    limiting: Limit
    unmet_mw: float = 0.0
    cost_deterministic: float | None = None  # None unless it was found on the way


class Task(NamedTuple):
    """One hour to schedule."""

    context: Floats
    hour: Hour
    size: float | None = None  # for the cheapest schedule: the index of its set
    given: Schedule | None = None  # the user's own; only its set points and feed-in count


Engine = Callable[[Task], Solution]


class ResponseLaw(Protocol):
    """How units answer a deviation from the forecast, and how to schedule them for it."""

    def exposure(self, hour: Hour, schedule: Schedule) -> Exposure:
        """What follows from a schedule under this law."""

    def engine(self) -> AbstractContextManager[Engine]:
        """A solver of hours, for as long as it may hold a licence."""

    def can_serve(self, hour: Hour, y: Floats) -> bool:
        """Whether some schedule keeps every limit if y is known: perfect foresight."""
