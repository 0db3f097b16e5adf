"""The `matpower` source: a MATPOWER case, with wind and solar added from a table."""

from condflex.data.matpower.case import read_case
from condflex.data.matpower.read import read_matpower
from condflex.data.matpower.tables import Case

__all__ = ["Case", "read_case", "read_matpower"]
