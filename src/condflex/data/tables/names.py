"""Match the names in one table with those of the buses, lines, units or links in another."""

import re
from collections.abc import Iterable
from unicodedata import normalize

from condflex.errors import suggest


def _without_case_and_spacing(name: str) -> str:
    return re.sub(r"(?<=\w)[ _-]+(?=\w)", " ", normalize("NFKC", name).casefold().strip())


class KnownNames:
    """Finds the item that a name means: as spelt, or else if only case and spacing differ.

    `source` says where the names are listed and `kind` what they name, both for messages.
    """

    def __init__(self, names: Iterable[str], source: str, kind: str) -> None:
        self.source, self.kind, self.exact = source, kind, set(names)
        self.loose: dict[str, str | None] = {}  # None where two names differ only in that way
        for name in self.exact:
            loose = _without_case_and_spacing(name)
            self.loose[loose] = None if loose in self.loose else name

    def find(self, name: str) -> str | None:
        return name if name in self.exact else self.loose.get(_without_case_and_spacing(name))

    def unknown(self, name: str) -> str:
        """The message for a name that `find` does not know."""
        hint = suggest(name, self.exact) if self.exact else ""
        return f"unknown {self.kind} '{name}', which is not in {self.source}. {hint[:200]}"


class BusNames(KnownNames):
    def __init__(self, names: Iterable[str], source: str) -> None:
        super().__init__(names, source, "bus")
