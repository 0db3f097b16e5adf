"""What all sections of the schema share."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, model_validator

from condflex.errors import suggest


class Section(BaseModel):
    """A group of settings. The docstring under a field is its comment in the default file."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {suggest(str(key), cls.model_fields)}")
        return given

    def plain(self) -> dict[str, Any]:
        """As built-in types, which Snakemake can compare between runs."""
        return self.model_dump(mode="json")


def _as_text(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


def _path_safe(name: str) -> str:
    if not re.fullmatch(r"\w([\w .+-]{0,78}[\w+])?", name):
        raise ValueError(
            f"'{name}' becomes a file name, so it may hold up to 80 letters, digits, spaces and "
            "_ . + -, and must start and end with a letter or digit"
        )
    return name


Text = Annotated[str, BeforeValidator(_as_text)]
Name = Annotated[Text, AfterValidator(_path_safe)]
