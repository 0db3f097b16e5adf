"""What the Snakefile does before and after its rules, and when jobs start and end."""

import atexit
import gc
import os
from typing import Any

from snakemake.logging import logger

from condflex.config.layers import checked_overrides
from condflex.workflow import folder, internals
from condflex.workflow.console import Console
from condflex.workflow.job import PARENT
from condflex.workflow.plan import Plan
from condflex.workflow.resources import WHOLE_GATE
from condflex.workflow.review import review


class Invocation:
    """One reading of the Snakefile. On a cluster each job reads it again.

    As a module of a host workflow, it takes its settings from the `config:` of the `module`
    statement alone, and leaves the terminal and the folder's locks to the host.

    Parameters
    ----------
    workflow, config
        The objects that a Snakefile has under these names.

    Attributes
    ----------
    plan
        The runs that the settings ask for.
    """

    brief = False  # `condflex run` sets this

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self.workflow = workflow
        os.environ[PARENT] = str(os.getpid())
        os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")  # each file has one writer
        internals.spare_python_from_the_shell()
        internals.limit_resource(workflow, "gate", WHOLE_GATE)
        if local_cores := workflow.resource_settings.local_cores:
            # Snakemake reads this setting, but does not hold a cluster's local rules to it.
            internals.limit_resource(workflow, "local_cores", local_cores)
        if (prefix := internals.module_prefix(workflow)) is not None:
            self.plan = Plan(config, "the config of the condflex module", prefix)
            return
        gc.set_threshold(100_000)  # thousands of jobs are many objects, and little garbage
        self.console = Console(workflow, self.brief and not workflow.output_settings.verbose)
        if workflow.is_main_process:
            for handler in logger.handlers:
                if handler.name == "DefaultStreamHandler":
                    handler.filters.insert(0, self.console)  # ahead of --quiet
            atexit.register(self.console.close)
            folder.recover()
        given = workflow.config_settings
        config.update(checked_overrides(given.configfiles, given.config or {}))
        self.plan = Plan(config)
        self.console.runs = list(self.plan.runs)

    def review_outputs(self) -> None:
        """Check the outputs that exist against their receipts. Call it after the last rule."""
        if self.workflow.is_main_process:
            review(internals.Records(self.workflow))

    def start(self) -> None:
        if self.workflow.is_main_process:
            folder.claim()

    def succeed(self) -> None:
        self.console.succeeded = True
