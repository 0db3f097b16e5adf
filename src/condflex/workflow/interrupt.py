"""Ctrl-C ends the run and its jobs at once, with one message and no traceback."""

import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from types import FrameType

import psutil
from snakemake.shell import shell

from condflex.errors import INTERRUPTED_STATUS

SCRIPTS = ".snakemake/scripts/"  # a job runs a copy of its script from here
SWEEP_SECONDS = 0.1


def _end_jobs() -> None:
    """Runs until the process ends, since Snakemake may just have been starting another job."""
    while True:
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                if SCRIPTS in " ".join(child.cmdline()):
                    child.terminate()
        time.sleep(SWEEP_SECONDS)


def on_interrupt(notify: Callable[[], None]) -> None:
    """From now on, Ctrl-C calls `notify`, ends the local jobs and lets Snakemake wind up."""

    def handle(number: int, frame: FrameType | None) -> None:
        notify()
        threading.Thread(target=_end_jobs, daemon=True).start()
        raise SystemExit(INTERRUPTED_STATUS)  # to Snakemake the same as a KeyboardInterrupt

    if threading.current_thread() is threading.main_thread():  # only it may handle signals
        signal.signal(signal.SIGINT, handle)
        # The terminal sends Ctrl-C to the jobs too. One that is still importing its libraries
        # would print a traceback, so they ignore it. The rest is Snakemake's usual prefix.
        shell.prefix("trap '' INT; set -euo pipefail; ")


def keep_interruptible() -> None:
    """Call it before the first job, or Ctrl-C has no effect until some job ends.

    Snakemake imports polars, if it is there, when it starts a script. That import has the system
    resume a wait that Ctrl-C breaks into. So it is done here already, and that is undone.
    """
    with suppress(ImportError):
        import_module("polars")
    signal.siginterrupt(signal.SIGINT, True)
