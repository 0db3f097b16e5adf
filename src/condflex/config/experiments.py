"""Settings of the paper's further experiments."""

from typing import Literal

from condflex.config.base import Section


class Experiments(Section):
    size: Literal["quick", "full"] = "quick"
    """quick runs small sweeps; full runs them at the paper's size."""
