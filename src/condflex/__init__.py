"""The conditional flexibility index. Names listed in `__all__` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING

from condflex.errors import CondflexError
from condflex.version import __version__

__all__ = [
    "CondflexError",
    "Result",
    "UncertaintySet",
    "__version__",
    "fit_flow",
    "flexibility_index",
    "load_set",
    "make_cube",
    "make_ellipsoid",
]

if TYPE_CHECKING:
    from condflex.api.fit import fit_flow
    from condflex.api.index import flexibility_index
    from condflex.api.result import Result
    from condflex.api.sets import UncertaintySet, load_set, make_cube, make_ellipsoid
else:
    # Imported on first use: the Snakefile imports this package, and must stay quick.
    _HOMES = {
        "Result": "result",
        "UncertaintySet": "sets",
        "fit_flow": "fit",
        "flexibility_index": "index",
        "load_set": "sets",
        "make_cube": "sets",
        "make_ellipsoid": "sets",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'condflex' has no attribute '{name}'")
        return getattr(import_module(f"condflex.api.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
