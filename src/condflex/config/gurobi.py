"""Settings of the Gurobi formulation."""

from typing import Literal

from pydantic import Field

from condflex.config.base import Section

Form = Literal["compact", "full"]
MAX_ALPHA = 1e12  # far above any weight that leaves the program numerically sound


class Gurobi(Section):
    form: Form = "compact"
    """With compact, linear steps of a model are merged and its variables get bounds. With full,
    every step has variables of its own, as in the paper."""
    alpha: float = Field(500.0, gt=0, le=MAX_ALPHA)
    """The search for a violating point weighs its depth inside a flow's or an ellipsoid's set by
    this. It changes which point is found, not what is proven."""
    alpha_cube: float = Field(50_000.0, gt=0, le=MAX_ALPHA)
    """This weight takes the place of alpha for a cube."""
    numeric_focus: int | None = Field(None, ge=0, le=3)
    """This sets Gurobi's NumericFocus. null means 3 for a cube and otherwise 2, as in the paper."""
