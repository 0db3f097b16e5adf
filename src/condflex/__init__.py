"""The conditional flexibility index. Names listed in `__all__` are the public API."""

from condflex.errors import CondflexError
from condflex.version import __version__

__all__ = ["CondflexError", "__version__"]
