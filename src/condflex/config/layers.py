"""A user's overrides, from files and the command line, and which of them holds a mistake."""

from collections.abc import Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

from condflex.config.load import load_runs, merge
from condflex.config.typed import read_overrides as read_overrides
from condflex.errors import CondflexError

USER_FILE = Path("config/config.yaml")
WORDS = {"null": None, "Null": None, "NULL": None, "true": True, "false": False}
# Snakemake's options that take settings, by each of their spellings. Of a repeated one, Snakemake
# keeps only the last.
OPTIONS = {
    "--configfile": "--configfile",
    "--configfiles": "--configfile",
    "--config": "--config",
    "-C": "--config",
}

Layer = tuple[str, Mapping[str, Any]]  # where settings come from, and the settings


def _split(words: Sequence[str]) -> tuple[list[str], list[str], dict[str, list[list[str]]]]:
    """The words before and after the first of OPTIONS, and each option's values by mention."""
    before: list[str] = []
    after: list[str] = []
    mentions: dict[str, list[list[str]]] = {}
    current = before
    for at, word in enumerate(words):
        flag, _, value = word.partition("=")
        if word.startswith("-C") and flag != "-C":
            flag, value = "-C", word.removeprefix("-C")
        if word == "--":  # all that follows is a target
            return before, [*after, *words[at:]], mentions
        if flag in OPTIONS:
            mentions.setdefault(OPTIONS[flag], []).append(values := [value] if value else [])
            current = before if value else values  # `--config=a` takes no further values
        elif word.startswith("-") and mentions:
            current = after
            after.append(word)
        else:
            current.append(word)
    return before, after, mentions


def gathered(words: Sequence[str]) -> list[str]:
    """A Snakemake command line in which each option that takes settings stands once.

    Examples
    --------
    >>> gathered(["--configfile", "a.yaml", "--cores", "1", "--configfile", "b.yaml"])
    ['--configfile', 'a.yaml', 'b.yaml', '--cores', '1']
    """
    before, after, mentions = _split(words)
    if all(len(given) == 1 for given in mentions.values()):
        return list(words)
    joined = (
        [flag, *(it for values in given for it in values)] for flag, given in mentions.items()
    )
    return [*before, *(word for option in joined for word in option), *after]


def check_not_repeated(words: Sequence[str]) -> None:
    """Refuse a command line that Snakemake has already read, if it dropped settings in doing so."""
    for flag, given in _split(words)[2].items():
        if len(given) > 1:
            example = "a.yaml b.yaml" if flag == "--configfile" else "'run={...}' 'grid={...}'"
            raise CondflexError(
                f"{flag} is given {len(given)} times, and Snakemake keeps only the last. Give it "
                f"once, as in {flag} {example}, or use `condflex run`."
            )


def _typed(value: Any) -> Any:
    """Snakemake leaves the nested values of --config as typed. The schema converts the rest."""
    if isinstance(value, Mapping):
        return {key: _typed(item) for key, item in value.items()}
    return WORDS.get(value, value) if isinstance(value, str) else value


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


def checked_layers(layers: Sequence[Layer]) -> dict[str, Any]:
    """Merge settings so that later ones win, key by key. Each mistake names its layer."""
    if mistakes := _mistakes(layers):
        raise CondflexError("\n".join(_origin(line, layers) + line for line in mistakes))
    return _merged(layers)


def checked_overrides(files: Sequence[Path], command_line: Mapping[str, Any]) -> dict[str, Any]:
    """All that the user has set: config/config.yaml, then each --configfile, then --config.

    Parameters
    ----------
    files
        The files after --configfile.
    command_line
        The settings after --config, as Snakemake has parsed them.
    """
    paths = [USER_FILE, *files] if USER_FILE.exists() else files
    layers: list[Layer] = [(str(path), read_overrides(path)) for path in paths]
    if command_line:
        layers.append(("--config", _typed(command_line)))
    return checked_layers(layers)
