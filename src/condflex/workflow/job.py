"""What every script does around its one library call. A script imports this module first."""

import gc
import logging
import os
import platform
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any, NoReturn

import psutil
from threadpoolctl import threadpool_limits

from condflex import provenance
from condflex.errors import INTERRUPTED, NO_ROOM, RESUMES, CondflexError, refusal
from condflex.workflow.messages import EXPLAINED_STATUS, PARENT, REASON_MARK, logged_reason
from condflex.workflow.receipts import write_receipts

PARENT_CHECK_SECONDS = 0.5
OBJECTS_OF_IMPORTS = 2_000_000  # more than any script's imports make

logger = logging.getLogger("condflex")

# Importing makes many objects and no garbage, and looking for it would take a fifth of that time.
# So the collector waits until `job` starts.
_usual_thresholds = gc.get_threshold()
gc.set_threshold(OBJECTS_OF_IMPORTS)


def days(period: Sequence[str]) -> tuple[date, date]:
    """The first and last day of a period, which a rule's `params` hold as ISO text."""
    return date.fromisoformat(period[0]), date.fromisoformat(period[1])


def _end_with(parent: int) -> None:
    """A job that outlived a killed run could overwrite the results of the next one."""
    while psutil.pid_exists(parent):
        time.sleep(PARENT_CHECK_SECONDS)
    os._exit(1)


def _start_logging(path: str) -> None:
    """Everything goes to the rule's log; our progress and warnings also go to the terminal."""
    logging.raiseExceptions = False  # on a full disk, each line would print a traceback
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
    # This takes the log's first block on the disk, which leaves room to tell of a full one later.
    logging.getLogger().info("Started on %s.", platform.node())


def _stop(reason: str, log: str) -> NoReturn:
    """End the job. The reason goes to its log, from where the console takes it at the end."""
    logging.getLogger().error("%s%s", REASON_MARK, reason)
    if not logged_reason(log):
        print(f"Error: {reason}", file=sys.stderr)
    sys.exit(EXPLAINED_STATUS)


@contextmanager
def job(snakemake: Any) -> Iterator[None]:
    """Log to the rule's file, keep to its threads, record provenance, and explain a failure.

    Parameters
    ----------
    snakemake
        The object that Snakemake hands a script under this name.

    Examples
    --------
    >>> with job(snakemake):  # doctest: +SKIP
    ...     copy_file(snakemake.input.model, snakemake.output.model)
    """
    if PARENT in os.environ:
        threading.Thread(target=_end_with, args=[int(os.environ[PARENT])], daemon=True).start()
    os.environ["DASK_NUM_WORKERS"] = str(snakemake.threads)  # dask reads it when it is imported
    if dask := sys.modules.get("dask"):
        dask.config.set(num_workers=snakemake.threads)
    gc.freeze()  # the collector need not walk the imported libraries, now or at exit
    gc.set_threshold(*_usual_thresholds)
    log = snakemake.log[0]
    try:
        _start_logging(log)
        params = dict(snakemake.params.items())
        with threadpool_limits(snakemake.threads), provenance.recording(params, snakemake.input):
            yield
            if "code" in params:  # downloads and cutouts have none; their path says what they hold
                write_receipts(snakemake, provenance.current()["inputs"])
    except CondflexError as error:
        _stop(str(error), log)
    except OSError as error:
        if error.errno not in NO_ROOM:
            logging.getLogger().exception("The system refused:")
        _stop(refusal(error), log)
    except MemoryError:
        advice = "Close other programs, or use fewer --cores."
        _stop(f"{snakemake.rule} ran out of memory. {advice} {RESUMES}", log)
    except KeyboardInterrupt:
        _stop(INTERRUPTED, log)
    except Exception:
        logger.exception("An unexpected error, which is a fault in condflex:")
        sys.exit(1)
    gc.freeze()
