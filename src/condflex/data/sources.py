"""Reading any of the sources that config/sources.py lists in `READERS`."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import xarray as xr

from condflex.config.sources import READERS, Data


def read_source(name: str, settings: Mapping[str, Any]) -> xr.Dataset:
    """Read a source's files into a system.

    Parameters
    ----------
    name
        The config's `data.source`: `tables`, `rts_gmlc` or `matpower`.
    settings
        The keys under `data.<name>`.

    Examples
    --------
    >>> system = read_source("rts_gmlc", {"folder": "RTS_Data"})  # doctest: +SKIP
    """
    module, function = READERS[name]
    data = Data.model_validate({"source": name, name: dict(settings)})
    system: xr.Dataset = getattr(import_module(module), function)(data.file_settings())
    return system
