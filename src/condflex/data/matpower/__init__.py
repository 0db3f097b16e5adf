"""The `matpower` source: a MATPOWER case, with wind and solar added from a table."""

from condflex.data.matpower.case import Case, read_case
from condflex.data.matpower.read import read_matpower

__all__ = ["Case", "read_case", "read_matpower"]
