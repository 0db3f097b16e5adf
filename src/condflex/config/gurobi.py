"""Settings of the Gurobi formulation."""

from typing import Literal

from condflex.config.base import Section


class Gurobi(Section):
    form: Literal["compact", "full"] = "compact"
    """compact folds linear operations; full is the paper's full-space embedding."""
