"""One live run per folder, and no clearing up by hand after a run was killed.

Snakemake's locks are plain files, which outlive a killed run. The operating system releases the
lock held here with its process, so whoever gets it knows that Snakemake's locks are stale.
"""

import shutil
from functools import cache
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from condflex.errors import CondflexError
from condflex.files import PARTIAL
from condflex.workflow.internals import OUTPUTS, STATE, remove_locks

BUSY = "Another run is active in this folder. Wait for it to end, or use another folder."
PATIENCE_SECONDS = 1.0  # `recover` of another command holds the lock for a moment


def _lock() -> BaseFileLock:
    """Never the library's substitute for a real lock, which would outlive a killed run too."""
    return FileLock(STATE / "condflex.lock", fallback_to_soft=False)


def recover() -> None:
    """Remove the locks that a killed run left, unless a run is live."""
    if STATE.is_dir():
        try:
            with _lock().acquire(blocking=False):
                remove_locks()
        except OSError:  # a live run, a file system without locks, or a folder we may only read
            return


@cache  # keeps the lock until the process ends
def claim() -> BaseFileLock | None:
    """Take the folder, and delete what killed jobs left half written.

    Returns None, and deletes nothing, where the file system has no locks.
    """
    lock = _lock()
    try:
        lock.acquire(timeout=PATIENCE_SECONDS)
    except Timeout:
        raise CondflexError(BUSY) from None
    except OSError:
        return None
    for partial in [path for name in OUTPUTS for path in Path(name).rglob(f"{PARTIAL}*")]:
        if partial.is_dir():
            shutil.rmtree(partial)
        else:
            partial.unlink(missing_ok=True)
    return lock
