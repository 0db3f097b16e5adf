"""A user's overrides, from files and the command line, and which of them holds a mistake."""

from collections.abc import Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import yaml

from condflex.config.load import load_runs, merge
from condflex.errors import CondflexError

USER_FILE = Path("config/config.yaml")
WORDS = {"null": None, "true": True, "false": False}

Layer = tuple[str, Mapping[str, Any]]


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, which YAML would let replace the first, and places a bad date."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"'{key.value}' appears twice; put its settings under one heading"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except ValueError as error:
            problem = f"'{node.value}': {error}"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark) from None


def read_overrides(path: str | Path) -> dict[str, Any]:
    try:
        found = yaml.load(Path(path).read_text(encoding="utf-8-sig"), _Loader)
    except OSError as error:
        raise CondflexError(f"{path}: cannot be read ({error.strerror}).") from None
    except (UnicodeDecodeError, yaml.reader.ReaderError):
        raise CondflexError(f"{path}: not UTF-8 text. Save it with that encoding.") from None
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f", line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        hint = " Indent with spaces, not tabs." if "\\t" in str(error.problem) else ""
        raise CondflexError(f"{path}{place}: not valid YAML: {error.problem}.{hint}") from None
    if not isinstance(found, dict | None):
        raise CondflexError(f"{path}: expected `key: value` settings, as `condflex init` writes.")
    return found or {}


def _typed(value: Any) -> Any:
    """Snakemake leaves the nested values of --config as text. The schema converts numbers."""
    if isinstance(value, Mapping):
        return {key: _typed(item) for key, item in value.items()}
    return WORDS.get(value.lower(), value) if isinstance(value, str) else value


def _merged(layers: Sequence[Layer]) -> dict[str, Any]:
    return reduce(merge, (settings for _, settings in layers), {})


def _mistakes(layers: Sequence[Layer]) -> list[str]:
    try:
        load_runs(_merged(layers), origin="")
    except CondflexError as error:
        return str(error).splitlines()
    return []


def _origin(mistake: str, layers: Sequence[Layer]) -> str:
    """The layer that brought the mistake in."""
    while len(layers) > 1 and mistake in _mistakes(layers[:-1]):
        layers = layers[:-1]
    return layers[-1][0] if layers else "config"


def checked_overrides(files: Sequence[Path], command_line: Mapping[str, Any]) -> dict[str, Any]:
    """config/config.yaml, then each --configfile, then --config; later ones win, key by key."""
    paths = [USER_FILE, *files] if USER_FILE.exists() else files
    layers: list[Layer] = [(str(path), read_overrides(path)) for path in paths]
    if command_line:
        layers.append(("--config", _typed(command_line)))
    if mistakes := _mistakes(layers):
        raise CondflexError("\n".join(_origin(line, layers) + line for line in mistakes))
    return _merged(layers)
