"""Snakemake's terminal output for condflex: `--logger condflex`, which profiles/default sets.

It leaves out Snakemake's account of a failure that condflex explains in its own words, and can
shorten each job to one line. Snakemake's own log, under .snakemake/log, stays complete.

Snakemake finds a plugin by the name of its package, and imports it whenever it starts, for any
workflow. So this package stands apart from condflex and imports none of it.
"""

import logging
import sys
from dataclasses import dataclass, field

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.settings import LogHandlerSettingsBase

EXPLAINED = "condflex_explained"  # an attribute of the log records that condflex explains itself
EXECUTORS = "snakemake_executor_plugin_"  # they tell of the jobs that they submit
COLOURS = {logging.INFO: "32", logging.WARNING: "33", logging.ERROR: "31"}  # ANSI codes


@dataclass
class LogHandlerSettings(LogHandlerSettingsBase):
    brief: bool = field(default=False, metadata={"help": "Show one line for each job."})


class LogHandler(LogHandlerBase):
    """Snakemake adds its usual filter (for `--quiet`) and its usual formatter."""

    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self.stream = sys.stdout if self.common_settings.stdout else sys.stderr
        self.brief = False  # until a workflow starts; `--list` and the like are shown in full
        self.done = self.total = 0
        self.explained = self.failed = False
        # One failure brings several errors, and not all of them can be traced to it. They are
        # held back until it is clear whether condflex explains the failure.
        self.held: list[logging.LogRecord] = []

    def handle(self, record: logging.LogRecord) -> bool:
        """Sees every record, also those that the filter will drop."""
        event, common = getattr(record, "event", None), self.common_settings
        if event == LogEvent.WORKFLOW_STARTED:
            wanted = getattr(self.settings, "brief", False)
            self.brief = wanted and not (common.dryrun or common.verbose)
        elif event == LogEvent.RUN_INFO and "stats" in vars(record):
            self.total = vars(record)["stats"]["total"]
        elif event == LogEvent.PROGRESS:
            self.done = vars(record)["done"]
        if record.levelno < logging.ERROR or common.verbose:
            return bool(super().handle(record))
        self.failed = True
        if getattr(record, EXPLAINED, False):
            self.explained = True
            self.held.clear()
        else:
            self.held.append(record)
            if event == LogEvent.JOB_ERROR:
                self._release_errors()
        return False

    def emit(self, record: logging.LogRecord) -> None:
        event = getattr(record, "event", None)
        if not self.brief or record.levelno > logging.INFO or EXECUTORS in record.pathname:
            text = self.format(record)
            if text and text != "None":  # a record without a message has passed through a queue
                self._print("\n" * (event == LogEvent.JOB_INFO) + text, record.levelno)
        elif event == LogEvent.JOB_INFO:
            job = " ".join([vars(record)["rule_name"], *vars(record)["wildcards"].values()])
            self._print(f"[{self.done}/{self.total} done] {job}")

    def close(self) -> None:
        if not self.explained:
            self._release_errors()
        if self.brief and not (self.total or self.failed or self.common_settings.quiet):
            self._print("Nothing to be done: all results are up to date.")
        self.brief = False  # the logging module closes its handlers a second time
        super().close()

    def _release_errors(self) -> None:
        while self.held:
            super().handle(self.held.pop(0))

    def _print(self, text: str, level: int = logging.NOTSET) -> None:
        if level in COLOURS and self.stream.isatty() and not self.common_settings.nocolor:
            text = f"\033[{COLOURS[level]}m{text}\033[0m"
        print(text, file=self.stream, flush=True)
