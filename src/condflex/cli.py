"""The `condflex` command."""

import os
import sys

from condflex.paths import workflow_root


def main() -> None:
    command, *options = sys.argv[1:]
    assert command == "run"
    snakefile = str(workflow_root() / "Snakefile")
    arguments = ["-m", "snakemake", "--snakefile", snakefile, "--cores", "all", *options]
    os.execv(sys.executable, [sys.executable, *arguments])
