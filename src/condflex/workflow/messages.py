"""How a job and the Snakemake process that started it tell each other what they must know."""

from pathlib import Path

PARENT = "CONDFLEX_PARENT"  # holds the id of the Snakemake process that starts the scripts
EXPLAINED_STATUS = 65  # EX_DATAERR, the exit status for bad input
REASON_MARK = "The job stopped for this reason:\n"


def logged_reason(log: str) -> str:
    """Why the job with this log stopped, unless that was a fault in condflex or is not known."""
    try:
        return Path(log).read_text("utf-8", errors="replace").partition(REASON_MARK)[2].strip()
    except OSError:
        return ""
