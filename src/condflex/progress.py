"""Progress lines for long loops. They suit a log file as well as a terminal."""

import logging
import time
from collections.abc import Collection, Iterator
from typing import TypeVar

T = TypeVar("T")
logger = logging.getLogger(__name__)


def progress(items: Collection[T], label: str, every: float = 15.0) -> Iterator[T]:
    start = last = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        now = time.monotonic()
        if now - last >= every:
            last = now
            left = (now - start) / done * (len(items) - done)
            logger.info("%s: %d of %d, about %.0f s left", label, done, len(items), left)
