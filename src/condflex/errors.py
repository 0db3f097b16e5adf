"""The one exception for mistakes a user can mend, and plain words for what the system refuses."""

import difflib
import errno
import os
from collections.abc import Iterable
from pathlib import Path

RESUMES = "The same command resumes the run and keeps the steps that had finished."
INTERRUPTED = f"Stopped by Ctrl-C. {RESUMES}"
INTERRUPTED_STATUS = 130  # as shells report a program that Ctrl-C ended
NO_ROOM = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your disk quota is used up",
    errno.EFBIG: "the file is larger than this system allows",
}
PROBE_BYTES = 65_536  # more than what is left of a file's last block


class CondflexError(Exception):
    """Bad input or settings. The message names the file, the place and the cause."""


def suggest(word: str, options: Iterable[str]) -> str:
    """A sentence that proposes the nearest option, or lists them all.

    Examples
    --------
    >>> suggest("windw", ["window", "buses"])
    "Did you mean 'window'?"
    """
    choices = sorted(options)
    near = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.6)
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(choices)}."


def check_room(scratch: Path) -> None:
    """Raise an OSError if this file, whose contents are no longer needed, has no room to grow.

    Call it when writing the file has failed. The netCDF library, for one, does not tell why.
    """
    try:
        with scratch.open("ab") as file:
            file.write(bytes(PROBE_BYTES))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        if error.errno in NO_ROOM:
            raise OSError(error.errno, error.strerror, str(scratch.parent)) from error


def refusal(error: OSError) -> str:
    """What the operating system refused, and what to do about it."""
    place = f"{error.filename}: " if error.filename else ""
    if error.errno in NO_ROOM:
        return f"{place}cannot write, as {NO_ROOM[error.errno]}. Make room. {RESUMES}"
    return f"{place}{error.strerror or error}. {RESUMES}"


def unreadable(path: str | Path, error: OSError) -> CondflexError:
    """The error for a file that the settings name, but that the system could not open or read."""
    if isinstance(error, FileNotFoundError):
        return CondflexError(f"{path}: no such file. Paths in the config start from {Path.cwd()}.")
    return CondflexError(f"{path}: cannot be read ({error.strerror or error}).")
