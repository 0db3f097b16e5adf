"""The settings as a JSON schema, with which editors complete, explain and check a config file.

It describes what a user may write, which is more than the checked settings hold: an empty
heading, a number for a name, or one file in place of a list.
"""

import ast
import inspect
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from condflex.config.base import Section
from condflex.config.load import DEFAULT_FILE
from condflex.config.schema import Config

SCHEMA_FILE = DEFAULT_FILE.with_name("config.schema.json")
POINTER = "# yaml-language-server: $schema="  # read by VS Code's YAML extension and others


def explanations(section: type[Section]) -> dict[str, str]:
    """The docstring under each setting, as one line.

    Pydantic can read these too, but only on import, where every job would wait for it.
    """
    found: dict[str, str] = {}
    for owner in reversed([it for it in section.__mro__ if issubclass(it, Section)]):
        (definition,) = ast.parse(inspect.getsource(owner)).body
        for pair in pairwise(getattr(definition, "body", [])):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = " ".join(text.split())
    return found


def _section(name: str) -> JsonSchemaValue:
    return {"$ref": f"#/$defs/{name}"}


class _AsWritten(GenerateJsonSchema):
    """Each method gives the JSON schema for one kind of pydantic's core schemas."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def str_schema(self, schema: Any) -> JsonSchemaValue:
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        """A heading whose keys are all commented out is null."""
        described, texts = super().model_schema(schema), explanations(schema["cls"])
        for name, setting in described["properties"].items():
            setting["description"] = texts.get(name, "")
        return described | {"type": ["object", "null"]}

    def dict_schema(self, schema: Any) -> JsonSchemaValue:
        return super().dict_schema(schema) | {"type": ["object", "null"]}

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        """A validator in front of a list lets one item stand for the list."""
        described = super().function_before_schema(schema)
        forms = described.get("anyOf", [described])
        items = [form["items"] for form in forms if "items" in form]
        if not items:
            return described
        # The same goes for the lists in a mapping that is allowed in its place.
        forms = [{"type": "object"} if "additionalProperties" in it else it for it in forms]
        return {"anyOf": [*forms, *items]}


def json_schema() -> dict[str, Any]:
    """The content of config/config.schema.json."""
    schema = Config.model_json_schema(schema_generator=_AsWritten)
    sections = schema["$defs"]
    for section in (schema, *sections.values()):
        section.pop("description", None)  # a class's docstring is for developers
        for setting in section["properties"].values():
            if "$ref" in setting:  # each of its own settings has a default
                setting.pop("default", None)
    # These hold overrides of other sections, which the checked settings keep as plain mappings.
    schema["properties"]["variants"].pop("default")
    schema["properties"]["scenarios"]["additionalProperties"] = {"$ref": "#"}
    for key in ("flow", "training"):
        sections["Variant"]["properties"][key] |= _section(key.title())
    return {"$schema": _AsWritten.schema_dialect, **schema, "title": "Settings of condflex"}


def pointing_to_schema(settings: str, target: Path) -> str:
    """The text of a config file that is to be saved as `target`, with a first line for editors.

    The line names the installed schema, so that it stays in step with the installed version.
    """
    beside = SCHEMA_FILE.parent.resolve() == target.parent.resolve()
    place = SCHEMA_FILE.name if beside else SCHEMA_FILE.resolve().as_uri()
    return f"{POINTER}{place}\n" + re.sub(f"^{re.escape(POINTER)}.*\n", "", settings)
