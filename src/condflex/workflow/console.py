"""What the terminal shows: a user's mistakes as plain messages, and the summary at the end.

Snakemake's own log, under .snakemake/log, stays complete.
"""

import logging
import re
import sys
from pathlib import Path
from typing import Any

from snakemake.common import NOTHING_TO_BE_DONE_MSG
from snakemake.exceptions import LockException, MissingInputException
from snakemake_interface_logger_plugins.common import LogEvent

from condflex.errors import CondflexError
from condflex.report.console import closing_lines
from condflex.workflow.folder import BUSY
from condflex.workflow.job import MISTAKE_STATUS, logged_mistake

AFTERMATH = (
    "At least one job did not complete",
    "Exiting because a job execution failed",
    "Shutting down, this might take some time",
    "Will exit after finishing currently running jobs",
)


def explain(error: BaseException | None) -> str | None:
    """The message for an exception that a user's mistake caused."""
    while error is not None:
        if isinstance(error, CondflexError):
            return str(error)
        # Of an exception in a rule's function, Snakemake keeps only the text.
        if found := re.search(r"CondflexError: (.*?)\n\s*Wildcards:", str(error), re.DOTALL):
            return found[1]
        if isinstance(error, LockException):
            return f"{BUSY} If none is, add --unlock once."
        if isinstance(error, MissingInputException):
            paths = str(error).partition("affected files:")[2].strip().splitlines()
            lines = [f"{path.strip()}: no such file." for path in paths]
            return "\n".join([*lines, f"Relative paths in the settings start from {Path.cwd()}."])
        error = error.__cause__ or error.__context__
    return None


class Console(logging.Filter):
    """A filter for Snakemake's terminal output. With `brief`, each job gets just one line."""

    def __init__(self, workflow: Any, brief: bool) -> None:
        super().__init__()
        self.workflow, self.brief = workflow, brief
        self.folder = Path.cwd()  # with --directory, Snakemake leaves it again before the end
        self.executing = self.succeeded = False
        self.done = 0
        self.runs: list[str] = []
        self.mistakes: dict[str, None] = {}  # in order, each once

    def filter(self, record: logging.LogRecord) -> bool:
        event, text = getattr(record, "event", None), str(record.msg)
        if event == LogEvent.WORKFLOW_STARTED:
            self.executing = not self.workflow.output_settings.dryrun
        elif event == LogEvent.PROGRESS:
            self.done = vars(record)["done"]
        elif text == NOTHING_TO_BE_DONE_MSG:
            self.succeeded = self.executing
            return True
        if self._about_a_mistake(record, event, text):
            return False
        if not (self.brief and self.executing) or record.levelno > logging.INFO:
            return True
        if event == LogEvent.JOB_INFO and not self.workflow.output_settings.quiet:
            job = " ".join([vars(record)["rule_name"], *vars(record)["wildcards"].values()])
            print(f"[{self.done}/{len(self.workflow.dag)} done] {job}", file=sys.stderr)
        return "has been submitted" in text

    def _about_a_mistake(self, record: logging.LogRecord, event: Any, text: str) -> bool:
        found = None
        if event == LogEvent.ERROR:
            found = explain(sys.exception())
        elif event == LogEvent.JOB_ERROR:
            found = next(filter(None, map(logged_mistake, vars(record)["log"])), None)
        if found:
            self.mistakes[found] = None
            return True
        if self.mistakes and any(phrase in text for phrase in AFTERMATH):
            return True
        return bool(re.search(rf"\.py'?' returned non-zero exit status {MISTAKE_STATUS}\.", text))

    def close(self) -> None:
        """The last words, after all of Snakemake's."""
        if not self.succeeded:
            for mistake in self.mistakes:
                print(f"\nError: {mistake}", file=sys.stderr)
            return
        made = {Path(path) for job in self.workflow.dag.jobs for path in job.output}
        for run in self.runs:
            summary = Path("results", run, "summary.csv")
            if summary in made and (self.folder / summary).is_file():
                print(f"\n{closing_lines(self.folder / summary.parent)}")
