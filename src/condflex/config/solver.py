"""Solver settings."""

from typing import Literal

from pydantic import Field

from condflex.config.base import Section
from condflex.config.gurobi import Gurobi

# By `grid.response`. The paper allows 25 MW on its three buses, whose lines carry 10 GW or more.
DEFAULT_TOLERANCE_MW = {"participation": 25.0, "reserves": 0.5}


class Solver(Section):
    name: Literal["native", "gurobi"] = "native"
    """The native solver needs no licence; gurobi runs the paper's own method."""
    tolerance_mw: float | None = Field(None, ge=0, le=1e9)
    """No limit is exceeded by more than this anywhere in a reported set. null means 25 MW, or
    0.5 MW with `grid.response: reserves`."""
    max_coverage: float = Field(0.9999, gt=0, lt=1)
    """A set stops growing once it holds this much probability (status `capped`)."""
    max_boxes: int = Field(1_000_000, ge=1, le=10**10)
    """The proof for one hour of a flow may split the set into at most this many boxes."""
    max_iterations: int = Field(400, ge=1, le=10**6)
    """At most this many programs are solved to choose one hour's set points."""
    max_binaries: int = Field(120, ge=0, le=10**6)
    """A mixed-integer program with more binaries than this gives way to a weaker bound."""
    max_flow_dimensions: int = Field(9, ge=1, le=10_000)
    """A flow with more dimensions gets a warning and only a small share of max_boxes."""
    gurobi: Gurobi = Gurobi()
    """These settings apply with `name: gurobi`."""

    def tolerance_for(self, response: str) -> float:
        """`tolerance_mw`, or its default under this `grid.response`."""
        return DEFAULT_TOLERANCE_MW[response] if self.tolerance_mw is None else self.tolerance_mw
