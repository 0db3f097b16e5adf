"""Write config/config.default.yaml and config/config.schema.json from the schema.

Run it as `python -m condflex.config.defaults`.
"""

import json
import math
import textwrap
from collections.abc import Iterator
from typing import Any

import yaml

from condflex.config.base import Section
from condflex.config.editors import SCHEMA_FILE, explanations, json_schema, pointing_to_schema
from condflex.config.load import DEFAULT_FILE
from condflex.config.schema import Config

HEADER = """\
# Every setting of condflex, with its default. Generated from src/condflex/config/ by
# `make config`. Put only what you change in config/config.yaml, or pass --configfile.
"""
WIDTH = 100


def _inline(value: Any) -> str:
    return yaml.safe_dump([value], default_flow_style=True, width=math.inf, sort_keys=False)[1:-2]


def _lines(section: Section, indent: str) -> Iterator[str]:
    plain, texts = section.plain(), explanations(type(section))
    for key in type(section).model_fields:
        value = getattr(section, key)
        if not indent:
            yield ""
        margin = f"{indent}# "
        yield from textwrap.wrap(
            texts.get(key, ""), WIDTH, initial_indent=margin, subsequent_indent=margin
        )
        if isinstance(value, Section):
            yield f"{indent}{key}:"
            yield from _lines(value, indent + "  ")
        elif isinstance(value, dict) and any(isinstance(v, Section) for v in value.values()):
            yield f"{indent}{key}:"
            for name, entry in value.items():
                yield f"{indent}  {_inline(name)}:"
                for part, setting in entry.model_dump(mode="json", exclude_unset=True).items():
                    yield f"{indent}    {part}: {_inline(setting)}"
        else:
            yield f"{indent}{key}: {_inline(plain[key])}"


def render() -> str:
    """Every setting with its default value, under its docstring as a comment."""
    return pointing_to_schema(HEADER + "\n".join(_lines(Config(), "")) + "\n", DEFAULT_FILE)


def render_schema() -> str:
    return json.dumps(json_schema(), indent=2) + "\n"


if __name__ == "__main__":
    DEFAULT_FILE.write_text(render(), encoding="utf-8")
    SCHEMA_FILE.write_text(render_schema(), encoding="utf-8")
