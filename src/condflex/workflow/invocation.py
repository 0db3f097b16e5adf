"""What the Snakefile does before and after its rules, and when Snakemake ends."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from condflex.config.layers import check_not_repeated, checked_layers, checked_overrides
from condflex.errors import INTERRUPTED, CondflexError
from condflex.workflow import folder, internals
from condflex.workflow.console import Console, print_summaries
from condflex.workflow.inputs import check_present
from condflex.workflow.interrupt import keep_interruptible, on_interrupt
from condflex.workflow.messages import PARENT
from condflex.workflow.plan import Plan
from condflex.workflow.resources import WHOLE_GATE
from condflex.workflow.review import review
from condflex.workflow.sizing import cautions, check_job_count

# Python's default is 700 new objects between collections. Thousands of jobs are many objects, and
# little garbage.
OBJECTS_BETWEEN_COLLECTIONS = 100_000


@cache  # a host workflow reads our Snakefile once for each of its `use rule` statements
def console() -> Console:
    """The one console of this process."""
    logger.addFilter(made := Console())
    return made


@cache
def _warn_once(text: str) -> None:
    logger.warning(f"Warning: {text}")


class Invocation:
    """One reading of the Snakefile. On a cluster each job reads it again.

    As a module of a host workflow, it takes its settings from the `config:` of the `module`
    statement alone, and leaves Ctrl-C, the folder's locks and the closing summary to the host.

    Parameters
    ----------
    workflow, config
        The objects that a Snakefile has under these names.

    Attributes
    ----------
    plan
        The runs that the settings ask for.
    """

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self.workflow, self.main = workflow, workflow.is_main_process
        self.folder = Path.cwd()  # with --directory, Snakemake leaves it again before the end
        self.summarised: list[str] = []
        prefix = internals.module_prefix(workflow)
        self._prepare_jobs()
        if self.main:
            self.console = console()
            atexit.register(self._close)
        if prefix is None:
            self._take_over_the_process()
            given = workflow.config_settings
            config.update(checked_overrides(given.configfiles, given.config or {}))
            self.plan = Plan(config)
            self.summarised = list(self.plan.runs)
        else:
            self.plan = Plan(checked_layers([("config of module", config)]), prefix=prefix)
        if self.main:
            check_job_count(self.plan.runs)
            for caution in cautions(self.plan.runs):
                _warn_once(caution)

    def _prepare_jobs(self) -> None:
        os.environ[PARENT] = str(os.getpid())
        os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")  # each file has one writer
        internals.spare_python_from_the_shell()
        internals.limit_resource(self.workflow, "gate", WHOLE_GATE)
        if local_cores := self.workflow.resource_settings.local_cores:
            # Snakemake reads this setting, but does not hold a cluster's local rules to it.
            internals.limit_resource(self.workflow, "local_cores", local_cores)

    def _take_over_the_process(self) -> None:
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        if self.main:
            logging.raiseExceptions = False  # on a full disk, each line would print a traceback
            on_interrupt(lambda: self.console.stop(INTERRUPTED))
            if "snakemake" in Path(sys.argv[0]).parts[-2:]:  # `condflex run` has joined them
                check_not_repeated(sys.argv[1:])
            folder.recover()

    def after_rules(self) -> None:
        """See to it that nothing stale passes for up to date. Call it after the last rule."""
        if self.main:
            internals.wrap_input_functions(self.workflow, self._stopping_on_mistakes)
            review(internals.Records(self.workflow))

    def _stopping_on_mistakes(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """A rule's input function, made to end the run on a mistake or a missing file.

        If the rule's output exists, Snakemake would instead drop the rule and go on with the old
        file, as though the changed settings had made it.
        """

        @wraps(function)
        def checked(*args: Any, **kwargs: Any) -> Any:
            try:
                files = function(*args, **kwargs)
                check_present(files, lambda path: internals.has_rule_for(self.workflow, path))
            except CondflexError as error:
                self.console.stop(str(error))
                logger.error(str(error))
                raise SystemExit(1) from None
            return files

        return checked

    def start(self) -> None:
        """Call it when Snakemake is about to run jobs."""
        if self.main:
            folder.claim()
            keep_interruptible()

    def _close(self) -> None:
        """The last words, after all of Snakemake's."""
        made = internals.outputs_if_complete(self.workflow)
        if made is None:
            self.console.print_reasons()
            self.console.reasons.clear()
        else:
            runs = [run for run in self.summarised if f"results/{run}/summary.csv" in made]
            print_summaries(self.folder / "results" / run for run in runs)
