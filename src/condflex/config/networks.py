"""Settings of the `pypsa` source."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from condflex.config.base import Section


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class Networks(Section):
    networks: Annotated[list[str], BeforeValidator(_as_list)] = []
    """Files of one grid with hourly generators and loads. Capacities are those of the last."""
    islands: Literal["error", "drop", "merge", "line"] = "error"
    """Buses outside the main AC grid: drop them, merge them into it, or keep the link as a line."""
