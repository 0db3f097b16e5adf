"""Settings of the `smard` source."""

from condflex.config.base import Section


class Smard(Section):
    files: list[str] = []
    """SMARD exports to read. Empty: download."""
