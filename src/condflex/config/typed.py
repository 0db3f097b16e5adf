"""Read a YAML file of settings so that what the user typed counts.

PyYAML follows YAML 1.1, in which `2030_01` is 203001, `010` is 8, `+10:00` is 600 and `NO` is
false. Here a value gets a type only if it would be written back the same. All else stays text,
which the schema converts where it needs a number, a day or a yes or no.
"""

from pathlib import Path
from typing import Any

import yaml

from condflex.errors import CondflexError

TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        """Keys are text. A repeated one, which YAML would let replace the first, is refused."""
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != f"{TAG}merge":
                if key.value in seen:
                    problem = f"'{key.value}' appears twice; put its settings under one heading"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        self.flatten_mapping(node)
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                key.tag = f"{TAG}str"
        return super().construct_mapping(node, deep)

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            value = super().construct_object(node, deep)
        except ValueError as error:  # a day such as 30 February
            problem = f"'{node.value}': {error}"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark) from None
        if node.tag in (f"{TAG}int", f"{TAG}float", f"{TAG}bool"):
            return value if str(value).lower() == node.value else node.value
        is_day = node.tag == f"{TAG}timestamp" and ":" not in node.value
        return node.value if is_day else value


def read_overrides(path: str | Path) -> dict[str, Any]:
    """The settings in a file, not yet checked against the schema."""
    try:
        found = yaml.load(Path(path).read_text(encoding="utf-8-sig"), _Loader)
    except OSError as error:
        raise CondflexError(f"{path}: cannot be read ({error.strerror}).") from None
    except (UnicodeDecodeError, yaml.reader.ReaderError):
        raise CondflexError(f"{path}: not UTF-8 text. Save it with that encoding.") from None
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f", line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        raise CondflexError(
            f"{path}{place}: not valid YAML: {error.problem}.{_hint(str(error.problem))}"
        ) from None
    if not isinstance(found, dict | None):
        raise CondflexError(f"{path}: expected `key: value` settings, as `condflex init` writes.")
    return found or {}


def _hint(problem: str) -> str:
    if "\\t" in problem:
        return " Indent with spaces, not tabs."
    if "mapping values" in problem:
        return " Check the indentation, and that a plain space follows each colon above."
    if "escape" in problem:
        return " Put a path that has backslashes in single quotes."
    if "alias" in problem or "cannot start any token" in problem or "alphabetic" in problem:
        return " Put text that starts with such a sign in quotes."
    return ""
