"""The one exception for mistakes a user can mend."""

import difflib
from collections.abc import Iterable


class CondflexError(Exception):
    """Bad input or settings. The message names the file, the place and the cause."""


def suggest(word: str, options: Iterable[str]) -> str:
    """A sentence that proposes the nearest option, or lists them all."""
    choices = sorted(options)
    near = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.6)
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(choices)}."
