"""The user's own files, as inputs of a rule."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from snakemake.io import flag, is_flagged, local

from condflex.errors import CondflexError

REQUIRED = "condflex_required"


def user_files(paths: Iterable[str | Path], *, required: bool = True) -> list[str]:
    """Paths from the settings, as the inputs of a rule.

    They start from the working directory even where a host workflow imports ours with a `prefix:`,
    so a job lists the very files that its settings name.

    Parameters
    ----------
    paths
        The files. They may start with `~`.
    required
        False for files that may be deleted once the rule has run, such as large cutouts.
    """
    return [flag(local(str(Path(path).expanduser())), REQUIRED, required) for path in paths]


def _flat(files: Any) -> Iterable[Any]:
    if isinstance(files, str | Path):
        return [files]
    return [
        it
        for item in (files.values() if isinstance(files, Mapping) else files)
        for it in _flat(item)
    ]


def check_present(files: Any, has_rule: Callable[[str], bool]) -> None:
    """Refuse any `user_files` among an input function's files that are missing and have no rule."""
    required = (path for path in _flat(files) if is_flagged(path, REQUIRED))
    if missing := [path for path in required if not (Path(path).exists() or has_rule(path))]:
        lines = [f"{path}: no such file." for path in dict.fromkeys(missing)]
        hint = f"Relative paths in the settings start from {Path.cwd()}."
        raise CondflexError("\n".join([*lines, hint]))
