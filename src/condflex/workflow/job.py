"""What every script does around its one library call."""

import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any

from threadpoolctl import threadpool_limits

from condflex import provenance
from condflex.config.study import Days
from condflex.errors import CondflexError

logger = logging.getLogger("condflex")


def days(period: Sequence[str]) -> Days:
    return date.fromisoformat(period[0]), date.fromisoformat(period[1])


@contextmanager
def job(snakemake: Any, *, dask: bool = True) -> Iterator[None]:
    """Log to the rule's file, keep to its threads, record provenance, and print mistakes plainly."""
    logging.basicConfig(
        filename=snakemake.log[0],
        filemode="w",
        level=logging.INFO,
        format="%(asctime)s %(levelname)s %(name)s: %(message)s",
        encoding="utf-8",
        force=True,
    )
    logging.captureWarnings(True)
    logger.addHandler(logging.StreamHandler())
    try:
        with (
            threadpool_limits(snakemake.threads),
            provenance.recording(dict(snakemake.params.items()), snakemake.input),
        ):
            yield
    except CondflexError as error:
        logger.error("Error: %s", error)
        sys.exit(1)
    except Exception:
        logger.exception("An unexpected error, which is a fault in condflex:")
        sys.exit(1)
