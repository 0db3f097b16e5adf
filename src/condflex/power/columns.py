"""The registry of statuses, causes and result columns. docs/results.md explains each."""

from enum import Enum, StrEnum, auto
from typing import NamedTuple


class Status(StrEnum):
    """How the solver ended."""

    OPTIMAL = auto()
    CAPPED = auto()
    INFEASIBLE = auto()
    LIMIT = auto()
    SKIPPED = auto()
    ERROR = auto()
    SEARCHED = auto()

    @property
    def promises_a_set(self) -> bool:
        return self not in (Status.INFEASIBLE, Status.SKIPPED, Status.ERROR)


class Cause(StrEnum):
    """Why an hour failed."""

    SHORTFALL = auto()
    SURPLUS = auto()
    LINE = auto()
    UNSERVABLE = auto()
    ERROR = auto()
    OUTAGE = auto()


class Form(Enum):
    """The kind of value that a column holds."""

    TEXT = auto()  # empty where it does not apply
    NUMBER = auto()  # NaN there
    FLAG = auto()  # stored as 1, 0 or NaN


class Column(NamedTuple):
    """How a result is stored in schedules.nc."""

    form: Form = Form.NUMBER
    over: str | None = None  # a dimension beside variant and time


TEXT, NUMBER, FLAG = Column(Form.TEXT), Column(Form.NUMBER), Column(Form.FLAG)

# In the order of schedules.csv. Of the columns over another dimension, it has only `setpoint`.
COLUMNS = {
    "status": TEXT,
    "delta": NUMBER,
    "delta_upper": NUMBER,
    "coverage": NUMBER,
    "setpoint": Column(over="bus"),
    "limiting": TEXT,
    "feasible": FLAG,
    "violation_mw": NUMBER,
    "solve_seconds": NUMBER,
    "p_feasible": NUMBER,
    "coverage_calibrated": NUMBER,
    "delta_realised": NUMBER,
    "inside": FLAG,
    "servable": FLAG,
    "violated": TEXT,
    "cause": TEXT,
    "unservable_cause": TEXT,
    "limiting_line": TEXT,
    "limiting_outage": TEXT,
    "unmet_mw": NUMBER,
    "cost": NUMBER,
    "cost_deterministic": NUMBER,
    "curtailed_mw": NUMBER,
    "reserve_up_mw": NUMBER,
    "reserve_down_mw": NUMBER,
    "p_proven": NUMBER,
    "p_recalibrated": NUMBER,  # needs earlier hours, so it is filled when the chunks are gathered
    "unit_setpoint": Column(over="unit"),
    "reserve_up": Column(over="unit"),
    "reserve_down": Column(over="unit"),
    "link_flow": Column(over="link"),
    "feed_in_share": Column(over="bus"),
    "forecast_mw": Column(over="bus"),
    "level_cost": Column(over="level"),
    "level_feasible": Column(Form.FLAG, over="level"),
    "level_proven": Column(Form.FLAG, over="level"),
}
