"""One live run per folder, and no clearing up by hand after a run was killed.

Snakemake's locks are plain files, which outlive a killed run. The operating system releases the
lock held here with its process, so whoever gets it knows that Snakemake's locks are stale.
"""

import fcntl
import shutil
import time
from functools import cache
from pathlib import Path
from typing import IO

from condflex.errors import CondflexError
from condflex.files import PARTIAL
from condflex.workflow.internals import OUTPUTS, STATE, remove_locks

BUSY = "Another run is active in this folder. Wait for it to end, or use another folder."


def _lock() -> IO[str] | None:
    """Raises BlockingIOError if it is taken. None where the file system has no locks."""
    file = (STATE / "condflex.lock").open("a")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        file.close()
        if isinstance(error, BlockingIOError):
            raise
        return None
    return file


def recover() -> None:
    """Undo what a killed run left in Snakemake's books, unless a run is live."""
    try:
        lock = _lock()
    except OSError:  # a live run, no earlier run, or a folder that we may only read
        return
    if lock:
        with lock:
            remove_locks()


@cache  # keeps the file open, and so the lock, until the process ends
def claim() -> IO[str] | None:
    """Take the folder, and delete what killed jobs left half written."""
    for _ in range(10):  # `recover` of another command holds the lock for a moment
        try:
            lock = _lock()
            break
        except BlockingIOError:
            time.sleep(0.1)
    else:
        raise CondflexError(BUSY)
    if lock:
        for partial in [path for name in OUTPUTS for path in Path(name).rglob(f"{PARTIAL}*")]:
            if partial.is_dir():
                shutil.rmtree(partial)
            else:
                partial.unlink(missing_ok=True)
    return lock
