"""What all sections of the schema share."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from condflex.errors import suggest

YES_OR_NO = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Section(BaseModel):
    """A group of settings. The docstring under a field is its comment in the default file.

    A value may arrive as the text that the user typed (see `typed.py`), and its field's type then
    decides what it means: `010` is the name "010" or the number 10.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        defer_build=True,  # a job validates only a few sections
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {_advice(str(key), cls.model_fields)}")
        return given

    @field_validator("*", mode="wrap")
    @classmethod
    def _as_meant(cls, given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        """Accept spellings that pydantic does not, such as 1e6 for a count."""
        try:
            return validate(given)
        except ValidationError as error:
            if isinstance(given, dict):  # its own fields have been through this
                raise
            faults = {item["type"] for item in error.errors()}
            if "int_parsing" in faults and _as_value(given) != given:
                return validate(_as_value(given))
            if "literal_error" in faults and isinstance(given, str):
                with suppress(ValidationError):
                    return validate(YES_OR_NO.get(given.lower(), given))
            if any(fault.startswith("date_") for fault in faults):
                raise ValueError(f"needs days like 2015-01-01, but has {given!r}") from None
            if "string_type" in faults and isinstance(given, bool):
                raise ValueError(
                    f"needs text, but has {given}. In a config file, put a word like true or NO "
                    "in quotes"
                ) from None
            raise

    def plain(self) -> dict[str, Any]:
        """As built-in types, which Snakemake can compare between runs."""
        return self.model_dump(mode="json")


def _as_value(given: Any) -> Any:
    """Text such as 1e6 or 0x10 as a number, in a list too."""
    if isinstance(given, list):
        return [_as_value(item) for item in given]
    if isinstance(given, str):
        with suppress(ValueError):
            return int(given, 16) if given.startswith("0x") else float(given)
    return given


def _advice(key: str, known: Iterable[str]) -> str:
    first, mark, rest = [*re.split("([.:=])", key, maxsplit=1), "", ""][:3]
    if first.strip() not in known or not mark:
        return suggest(key, known)
    if mark == ".":
        return f"Write `{first}: {{{rest}: ...}}`."
    return f"Write `{first.strip()}: {rest.strip()}`, with a colon and a space."


def _path_safe(name: str) -> str:
    if not re.fullmatch(r"\w([\w .+-]{0,78}[\w+])?", name):
        raise ValueError(
            f"'{name}' becomes a file name, so it may hold up to 80 letters, digits, spaces and "
            "_ . + -, and must start and end with a letter or digit"
        )
    return name


Text = str  # a number is taken as its digits, as for every text setting of a `Section`
Name = Annotated[str, AfterValidator(_path_safe)]
