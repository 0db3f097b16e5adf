"""Settings of the Gurobi formulation."""

from typing import Literal

from pydantic import Field, PositiveFloat

from condflex.config.base import Section

Form = Literal["compact", "full"]


class Gurobi(Section):
    form: Form = "compact"
    """compact folds linear operations and propagates bounds; full is the paper's full space."""
    alpha: PositiveFloat = 500.0
    """Weight of the distance to a flow's or ellipsoid's edge. It steers the search only."""
    alpha_cube: PositiveFloat = 50_000.0
    """The same for a cube."""
    numeric_focus: int | None = Field(None, ge=0, le=3)
    """Gurobi's NumericFocus. null: as in the paper, 3 for a cube and otherwise 2."""
