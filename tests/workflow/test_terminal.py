"""The logger plugin, fed with records as Snakemake makes them, and the lines of progress."""

import logging
import time
from types import SimpleNamespace

import pytest
from snakemake_interface_logger_plugins.common import LogEvent

from condflex.progress import progress
from snakemake_logger_plugin_condflex import EXPLAINED, LogHandler, LogHandlerSettings

STARTED = logging.INFO, "header", {"event": LogEvent.WORKFLOW_STARTED}
PLANNED = logging.INFO, "table", {"event": LogEvent.RUN_INFO, "stats": {"total": 2}}
CALL_FAILED = logging.ERROR, "exit status", {"event": LogEvent.ERROR}
MISTAKE = logging.ERROR, "job with a mistake", {"event": LogEvent.JOB_ERROR, EXPLAINED: True}
FAULT = logging.ERROR, "job with a fault", {"event": LogEvent.JOB_ERROR}
AFTERMATH = logging.ERROR, "not all jobs ran", {}


@pytest.fixture
def shown(capsys):
    def show(*records):
        common = SimpleNamespace(stdout=False, dryrun=False, verbose=False, quiet=None)
        handler = LogHandler(common, LogHandlerSettings(brief=True))
        for level, text, extra in records:
            handler.handle(logging.makeLogRecord({"levelno": level, "msg": text} | extra))
        handler.close()
        handler.close()
        return capsys.readouterr().err.splitlines()

    return show


def test_a_job_gets_one_line_and_its_submission_another(shown):
    job = {"event": LogEvent.JOB_INFO, "rule_name": "solve_hours", "wildcards": {"variant": "nf"}}
    assert shown(
        STARTED,
        PLANNED,
        (logging.INFO, "1 of 2", {"event": LogEvent.PROGRESS, "done": 1}),
        (logging.INFO, "all about the job", job),
        (logging.INFO, "id 7", {"pathname": "snakemake_executor_plugin_slurm/__init__.py"}),
        (logging.INFO, "selecting jobs", {}),
        (logging.WARNING, "mind this", {}),
    ) == ["[1/2 done] solve_hours nf", "id 7", "mind this"]


def test_errors_are_hidden_only_where_condflex_explains_them(shown):
    assert shown(STARTED, PLANNED, CALL_FAILED, MISTAKE, AFTERMATH) == []
    assert shown(STARTED, AFTERMATH) == ["not all jobs ran"]
    both = shown(STARTED, PLANNED, CALL_FAILED, MISTAKE, CALL_FAILED, FAULT, AFTERMATH)
    assert both == ["exit status", "job with a fault"]


def test_nothing_to_be_done_is_said_once(shown):
    assert [line[:18] for line in shown(STARTED)] == ["Nothing to be done"]


def test_progress_is_silent_at_first_and_then_logs_whole_lines(caplog):
    caplog.set_level(logging.INFO, "condflex.progress")
    assert list(progress(range(3), "quick")) == [0, 1, 2]
    for _ in progress(range(3), "slow", every=0.001):
        time.sleep(0.002)
    assert caplog.messages[0].startswith("slow: 1 of 3, about 00:0")
    assert len(caplog.messages) == 3
