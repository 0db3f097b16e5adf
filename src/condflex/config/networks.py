"""Settings of the `pypsa` source."""

from typing import Literal

from condflex.config.base import Section
from condflex.config.weather import Paths


class Networks(Section):
    networks: Paths = []
    """Files of one grid with hourly generators and loads. Capacities are those of the last."""
    islands: Literal["error", "drop", "merge", "line"] = "error"
    """Buses outside the main AC grid: drop them, merge them into it, or keep the link as a line."""
