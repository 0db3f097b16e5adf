"""Progress lines for long loops. They suit a log file as well as a terminal."""

import logging
from collections.abc import Collection, Iterator
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")
LINE = "{desc}: {n} of {total}, about {remaining} left"

logger = logging.getLogger(__name__)


class _LogLines:
    """Stands in for tqdm's terminal. Jobs that run side by side cannot each redraw a bar."""

    def write(self, text: str) -> None:
        if text := text.strip():
            logger.info("%s", text)


def progress(items: Collection[T], label: str, every: float = 15.0) -> Iterator[T]:
    """Go through `items`, and log how far it is under `label`, at most once in `every` seconds.

    Examples
    --------
    >>> sum(progress(range(4), "hours"))
    6
    """
    timing = {"delay": every, "mininterval": every, "maxinterval": float("inf"), "miniters": 1}
    return iter(tqdm(items, label, leave=False, file=_LogLines(), bar_format=LINE, **timing))
