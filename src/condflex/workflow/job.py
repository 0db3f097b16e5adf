"""What every script does around its one library call."""

import gc
import logging
import os
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import psutil
from threadpoolctl import threadpool_limits

from condflex import provenance
from condflex.errors import CondflexError
from condflex.workflow.receipts import write_receipts

PARENT = "CONDFLEX_PARENT"  # holds the id of the Snakemake process that starts the scripts
MISTAKE_STATUS = 65
MISTAKE_MARK = "Stopped by a mistake in the input or settings:\n"

logger = logging.getLogger("condflex")


def days(period: Sequence[str]) -> tuple[date, date]:
    return date.fromisoformat(period[0]), date.fromisoformat(period[1])


def logged_mistake(log: str) -> str:
    """The message of the CondflexError that ended the job with this log, or nothing."""
    try:
        return Path(log).read_text("utf-8", errors="replace").partition(MISTAKE_MARK)[2].strip()
    except OSError:
        return ""


def _end_with(parent: int) -> None:
    """A job that outlived a killed run could overwrite the results of the next one."""
    while psutil.pid_exists(parent):
        time.sleep(0.5)
    os._exit(1)


def _start_logging(path: str) -> None:
    """Everything goes to the rule's log; our progress and warnings also go to the terminal."""
    logging.basicConfig(
        filename=path,
        filemode="w",
        level=logging.INFO,
        format="%(asctime)s %(levelname)s %(name)s: %(message)s",
        encoding="utf-8",
        force=True,
    )
    logging.captureWarnings(True)
    logger.addHandler(logging.StreamHandler())


@contextmanager
def job(snakemake: Any) -> Iterator[None]:
    """Log to the rule's file, keep to its threads, record provenance, and report mistakes."""
    _start_logging(snakemake.log[0])
    if PARENT in os.environ:
        threading.Thread(target=_end_with, args=[int(os.environ[PARENT])], daemon=True).start()
    os.environ["DASK_NUM_WORKERS"] = str(snakemake.threads)  # dask reads it when it is imported
    if dask := sys.modules.get("dask"):
        dask.config.refresh()
    gc.freeze()  # the collector need not walk the imported libraries, now or at exit
    try:
        with (
            threadpool_limits(snakemake.threads),
            provenance.recording(dict(snakemake.params.items()), snakemake.input),
        ):
            yield
            if "code" in snakemake.params.keys():  # noqa: SIM118, as `in` would search the values
                write_receipts(snakemake, provenance.current()["inputs"])
    except CondflexError as error:
        logging.getLogger().error("%s%s", MISTAKE_MARK, error)  # the console repeats it at the end
        sys.exit(MISTAKE_STATUS)
    except OSError as error:
        logger.exception("The system refused: %s", error)
        sys.exit(1)
    except Exception:
        logger.exception("An unexpected error, which is a fault in condflex:")
        sys.exit(1)
    gc.freeze()
