"""Every use of Snakemake that its documentation does not promise.

Each says what it stands in for. pyproject.toml holds Snakemake to the minor version that these
were tested with; before widening that, run tests/workflow/.
"""

import os
import shlex
import shutil
import sys
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.persistence import RECORD_FORMAT_VERSION, MetadataRecord
from snakemake.persistence.file import FilePersistence

STATE = Path(".snakemake")
OUTPUTS = ("resources/", "results/")
# `--max-checksum-file-size` in bytes, which a Snakefile cannot ask for: as profiles/default has it,
# and as a host workflow has it by default.
COMPARED_BYTES, COMPARED_BYTES_IN_HOST = 100_000_000, 1_000_000


def module_prefix(workflow: Any) -> str | None:
    """None in a main Snakefile. In an imported one, the `prefix:` of its `module`, or ""."""
    if workflow.modifier.is_main_snakefile():
        return None
    return str(Path(workflow.modifier.modify_path("resources")).parent)


def limit_resource(workflow: Any, name: str, amount: int) -> None:
    """As `--resources name=amount`, unless the user gave that.

    A profile will not do. A host workflow does not read ours, and any `--resources` replaces it.
    """
    if name not in workflow.global_resources:
        workflow.register_resource(name, amount)


def wrap_input_functions(workflow: Any, wrap: Callable[[Any], Any]) -> None:
    """Replace each input function of our rules by `wrap(function)`."""
    for rule in workflow.modifier.rules:
        for at, item in enumerate(rule.input):
            if not hasattr(item, "is_callable"):  # a plain function, not one of Snakemake's files
                rule.input[at] = wrap(item)
            elif item.is_callable():  # inside `unpack`
                item._file.callable = wrap(item._file.callable)
        rule.input._take_names(list(rule.input._get_names()))  # named ones are kept a second time


def has_rule_for(workflow: Any, path: str) -> bool:
    """Whether any rule, of a host workflow too, can make this file."""
    return any(rule.is_producer(path) for rule in workflow.rules)


def outputs_if_complete(workflow: Any) -> set[str] | None:
    """The outputs behind the targets, if Snakemake has just made them or found them up to date.

    `onsuccess` will not do. It is not called if nothing was left to do, but is after `--touch`.
    """
    if workflow.scheduler is None or workflow.dryrun or workflow.touch:
        return None
    if any(True for _ in workflow.dag.needrun_jobs()):
        return None
    return {str(path) for job in workflow.dag.jobs for path in job.output}


def remove_locks() -> None:
    """As `--unlock`, which would take a second start of Snakemake."""
    shutil.rmtree(STATE / "locks", ignore_errors=True)


def spare_python_from_the_shell() -> None:
    """Snakemake does not quote the path of Python, so one with a space has to go by name."""
    python = Path(sys.executable)
    if shlex.quote(str(python)) != str(python):
        os.environ["PATH"] = os.pathsep.join([str(python.parent), os.environ.get("PATH", "")])
        sys.executable = python.name


class Records:
    """Snakemake's records of how our outputs were made. It offers no way to restore them.

    Attributes
    ----------
    folders
        Where the outputs are.
    largest_compared
        The size in bytes up to which Snakemake compares the contents of an input that looks newer.
    """

    def __init__(self, workflow: Any) -> None:
        # Downloads and cutouts have no `code`. Their path says what they hold, whoever made them.
        ours = [rule for rule in workflow.modifier.rules if rule.params.get("code")]
        self._patterns = [output.regex() for rule in ours for output in rule.output]
        self._others = {rule.name for rule in workflow.rules} - {rule.name for rule in ours}
        self.folders = [str(workflow.modifier.modify_path(folder)) for folder in OUTPUTS]
        imported = module_prefix(workflow) is not None
        self.largest_compared = COMPARED_BYTES_IN_HOST if imported else COMPARED_BYTES

    @cached_property  # it makes folders, which a command that finds no outputs should not
    def _store(self) -> FilePersistence:
        return FilePersistence()

    def covers(self, path: str) -> bool:
        """Whether one of our rules makes this path, and not a rule of a host workflow."""
        if not any(pattern.match(path) for pattern in self._patterns):
            return False
        record = self._store._read_record(path)
        return record is None or record.rule not in self._others

    def has(self, output: str) -> bool:
        """Whether Snakemake has any record of this output."""
        return self._store._read_record(output) is not None

    def correct(
        self, output: str, params: Sequence[str], inputs: Sequence[tuple[str, str | None]]
    ) -> None:
        """Record that the output was made with these parameters, and inputs with these hashes."""
        record = self._store._read_record(output) or MetadataRecord()
        wanted = {
            "record_format_version": RECORD_FORMAT_VERSION,
            "params": sorted(params),
            "input": sorted(path for path, _ in inputs),
            "input_checksums": {path: f"sha256:{digest}" for path, digest in inputs if digest},
        }
        if any(record[field] != value for field, value in wanted.items()):
            self._store._write_record(output, MetadataRecord(**record.model_dump() | wanted))
