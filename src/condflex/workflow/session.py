"""What the Snakefile does before its rules, and when jobs start and end."""

import atexit
import gc
import os
import shlex
import sys
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from condflex.config.layers import checked_overrides
from condflex.workflow import folder
from condflex.workflow.console import Console
from condflex.workflow.job import PARENT
from condflex.workflow.plan import Plan
from condflex.workflow.resources import WHOLE_GATE


def _spare_python_from_the_shell() -> None:
    """Snakemake does not quote the path of Python, so one with a space has to go by name."""
    python = Path(sys.executable)
    if shlex.quote(str(python)) != str(python):
        os.environ["PATH"] = os.pathsep.join([str(python.parent), os.environ.get("PATH", "")])
        sys.executable = python.name


class Session:
    """On a cluster each job reads the Snakefile again, and so has a session of its own."""

    brief = False  # `condflex run` sets this

    def __init__(self, workflow: Any) -> None:
        gc.set_threshold(100_000)  # thousands of jobs are many objects, and little garbage
        os.environ[PARENT] = str(os.getpid())
        os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")  # each file has one writer
        _spare_python_from_the_shell()
        workflow.register_resource("gate", WHOLE_GATE)
        self.main = workflow.is_main_process
        self.console = Console(workflow, self.brief and not workflow.output_settings.verbose)
        if self.main:
            for handler in logger.handlers:
                if handler.name == "DefaultStreamHandler":
                    handler.filters.insert(0, self.console)  # ahead of --quiet
            atexit.register(self.console.close)
            folder.recover()
        given = workflow.config_settings
        workflow.config.update(checked_overrides(given.configfiles, given.config or {}))
        self.plan = Plan(workflow.config)
        self.console.runs = list(self.plan.runs)

    def start(self) -> None:
        if self.main:
            folder.claim()

    def succeed(self) -> None:
        self.console.succeeded = True
