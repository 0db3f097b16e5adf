"""The last words of a run: why it stopped, in plain words, or else its summary.

The logger plugin, snakemake_logger_plugin_condflex, hides the errors that are explained here.
"""

import errno
import logging
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from snakemake.exceptions import LockException
from snakemake_interface_logger_plugins.common import LogEvent

from condflex.errors import NO_ROOM, CondflexError, check_room, refusal
from condflex.report.console import closing_lines
from condflex.workflow.folder import BUSY
from condflex.workflow.messages import logged_reason
from snakemake_logger_plugin_condflex import EXPLAINED


def explain(error: BaseException | None) -> str | None:
    """The message for an exception, or for one behind it, that is no fault of condflex."""
    while error is not None:
        if isinstance(error, CondflexError):
            return str(error)
        if isinstance(error, LockException):
            return f"{BUSY} If none is, add --unlock once."
        if isinstance(error, OSError) and error.errno in (*NO_ROOM, errno.EACCES, errno.EROFS):
            return refusal(error)
        error = error.__cause__ or error.__context__
    return None


def _full_disk(log: str) -> str | None:
    """On a full disk, a job may not even have been able to say so in its log."""
    probe = Path(log).with_suffix(".room")
    try:
        check_room(probe)
    except OSError as error:
        return refusal(error)
    finally:
        with suppress(OSError):
            probe.unlink()
    return None


class Console(logging.Filter):
    """A filter for Snakemake's logger that drops nothing, but marks the errors that it explains."""

    def __init__(self) -> None:
        super().__init__()
        self.reasons: dict[str, None] = {}  # in order, each once
        self.stopping = False

    def stop(self, reason: str) -> None:
        """Give the reason for ending the run. All errors from here on follow from it."""
        self.reasons[reason] = None
        self.stopping = True

    def filter(self, record: logging.LogRecord) -> bool:
        event, reason = getattr(record, "event", None), None
        if self.stopping:
            setattr(record, EXPLAINED, True)
        elif event == LogEvent.ERROR:
            reason = explain(sys.exception())
        elif event == LogEvent.JOB_ERROR:
            for log in map(str, vars(record)["log"]):
                reason = reason or logged_reason(log) or _full_disk(log)
        if reason:
            self.reasons[reason] = None
            setattr(record, EXPLAINED, True)
        return True

    def print_reasons(self) -> None:
        for reason in self.reasons:
            print(f"\nError: {reason}", file=sys.stderr)


def print_summaries(folders: Iterable[Path]) -> None:
    """The main figures of each of these results folders."""
    for folder in folders:
        if (folder / "summary.csv").is_file():
            print(f"\n{closing_lines(folder)}")
