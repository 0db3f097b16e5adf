"""Turn the default file and a user's overrides into validated settings."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import yaml
from pydantic import ValidationError

from condflex.config.schema import Config, explain
from condflex.errors import CondflexError
from condflex.paths import workflow_root

DEFAULT_FILE = workflow_root() / "config" / "config.default.yaml"


def merge(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Mappings merge key by key; anything else, lists too, is replaced."""
    merged, keys = dict(base), {str(key): key for key in base}
    for given, value in overrides.items():
        key = keys.get(str(given), given)  # the year 2015 and the text "2015" are one key
        if not isinstance(merged.get(key), Mapping):
            merged[key] = value
        elif value is not None:  # a heading whose keys are all commented out overrides nothing
            merged[key] = merge(merged[key], value) if isinstance(value, Mapping) else value
    return merged


@cache
def _defaults() -> dict[str, Any]:
    return dict(yaml.safe_load(DEFAULT_FILE.read_text(encoding="utf-8")))


def load_config(overrides: Mapping[str, Any], origin: str = "config") -> Config:
    """Check settings, and fill in the defaults.

    Parameters
    ----------
    overrides
        What differs from config/config.default.yaml, in the same nesting.
    origin
        Where the settings come from. Each line of a `CondflexError` starts with it.

    Examples
    --------
    >>> load_config({"grid": {"line_scale": 0.2}}).grid.line_scale
    0.2
    """
    try:
        return Config.model_validate(merge(_defaults(), overrides))
    except ValidationError as error:
        lines = explain(error).splitlines()
        raise CondflexError("\n".join(f"{origin}: {line}" for line in lines)) from None


def load_runs(overrides: Mapping[str, Any], origin: str = "config") -> dict[str, Config]:
    """The main run, then one run per scenario, named `<run>-<scenario>`."""
    main = load_config(overrides, origin)
    runs = {main.run.name: main}
    for scenario, changes in main.scenarios.items():
        place = f"{origin}: scenarios.{scenario}"
        run = changes.get("run")
        if "scenarios" in changes or (isinstance(run, Mapping) and "name" in run):
            raise CondflexError(f"{place}: a scenario cannot set `scenarios` or `run.name`.")
        name = f"{main.run.name}-{scenario}"
        merged = merge(merge(overrides, changes), {"run": {"name": name}})
        runs[name] = load_config(merged | {"scenarios": {}}, place)
    return runs
