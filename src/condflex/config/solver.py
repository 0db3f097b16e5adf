"""Solver settings."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveInt

from condflex.config.base import Section
from condflex.config.gurobi import Gurobi


class Solver(Section):
    name: Literal["native", "gurobi"] = "native"
    """native needs no licence; gurobi is the paper's own method."""
    tolerance_mw: NonNegativeFloat = 25.0
    """No limit is exceeded by more than this anywhere in a reported set."""
    max_coverage: float = Field(0.9999, gt=0, lt=1)
    """Stop growing a set once it holds this much probability (status `capped`)."""
    max_boxes: PositiveInt = 1_000_000
    """Work limit per hour: latent boxes bounded."""
    max_iterations: PositiveInt = 400
    """Work limit per hour: set-point subproblems solved."""
    max_binaries: int = Field(120, ge=0)
    """Work limit: a set-point MILP with more binaries gives way to a weaker bound."""
    max_flow_dimensions: PositiveInt = 9
    """A flow with more dimensions gets a warning and only a small share of max_boxes."""
    gurobi: Gurobi = Gurobi()
    """For `name: gurobi`."""
