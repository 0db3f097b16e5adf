"""Under the SLURM profile, the rules that stay on the login node keep to its two cores."""

import os
import subprocess
import sys

import pytest

from condflex.paths import workflow_root

SLURM = [
    *("--profile", workflow_root() / "profiles" / "slurm"),
    *("--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"),
]
# Six jobs that ask for the login node as ours do (see test_structure.py), and count each other.
HOST = """
from condflex.workflow import SNAKEFILE

module condflex:
    snakefile: SNAKEFILE

use rule download from condflex

rule six:
    default_target: True
    input: expand("seen/{n}", n=range(6))

rule on_login_node:
    output: "seen/{n}"
    localrule: True
    resources: local_cores=1
    shell: "mkdir -p live/{wildcards.n}; sleep 1; ls live > {output}; rmdir live/{wildcards.n}"
"""


def test_two_local_jobs_run_at_once(tmp_path):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    (tmp_path / "Snakefile").write_text(HOST)
    for program in ("sbatch", "sinfo", "sacct", "sacctmgr", "squeue", "scontrol"):
        (tmp_path / program).write_text("#!/bin/sh\n")  # nothing is submitted
        (tmp_path / program).chmod(0o755)
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", *SLURM],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert max(len(path.read_text().split()) for path in (tmp_path / "seen").iterdir()) == 2
