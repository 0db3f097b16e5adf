"""A full disk and Ctrl-C: what happened is said plainly, and the same command resumes."""

import errno
import os
import resource
import signal
import subprocess
import sys
import time

import psutil
import pytest
from workflow_support import CONDFLEX, SNAKEMAKE, Study

from condflex.errors import RESUMES
from condflex.workflow.messages import EXPLAINED_STATUS, logged_reason

SYSTEM = "resources/synthetic/system.nc"
FAILING_JOB = """
import types
from condflex.workflow.job import job
with job(types.SimpleNamespace(log=["job.log"], threads=1, params={{}}, input=[], rule="train")):
    raise {}
"""


def last_words(output):
    assert not any(word in output for word in ("Traceback", "Exception", "a fault")), output
    return output.partition("\nError: ")[2].strip()


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (f"OSError({errno.ENOSPC}, '', 'a.nc')", "a.nc: cannot write, as the disk is full."),
        (f"OSError({errno.EDQUOT}, '')", "cannot write, as your disk quota is used up."),
        (f"OSError({errno.EROFS}, 'Read-only', 'a.nc')", "a.nc: Read-only."),
        ("MemoryError", "train ran out of memory."),
        ("KeyboardInterrupt", "Stopped by Ctrl-C."),
        ("ValueError", None),
    ],
)
def test_only_a_fault_is_called_one(tmp_path, error, reason):
    command = [sys.executable, "-c", FAILING_JOB.format(error)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    logged = logged_reason(tmp_path / "job.log")
    if reason:
        assert (done.returncode, done.stderr) == (EXPLAINED_STATUS, "")
        assert logged.startswith(reason) and logged.endswith(RESUMES)
    else:
        assert (done.returncode, logged) == (1, "") and "a fault in condflex" in done.stderr


def test_no_room_for_a_netcdf_file_is_told_as_such_and_the_run_resumes(tmp_path):
    """A limit on the size of files stands for the full disk. HDF5 hides the cause of either."""
    study, most_bytes = Study(tmp_path), 100_000
    done = subprocess.run(
        [*CONDFLEX, SYSTEM],
        cwd=tmp_path,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes)),
    )
    message = last_words(done.stderr)
    assert message.startswith("resources/synthetic: cannot write") and message.endswith(RESUMES)
    assert done.returncode == 1 and not list(tmp_path.rglob("*.nc"))
    study.run(SYSTEM)
    assert (tmp_path / SYSTEM).stat().st_size > most_bytes


@pytest.mark.parametrize(
    ("command", "send"), [(CONDFLEX, os.killpg), (SNAKEMAKE, os.kill)], ids=["group", "process"]
)
def test_ctrl_c_ends_a_job_that_is_still_importing(tmp_path, command, send):
    Study(tmp_path)
    with subprocess.Popen(
        [*command, SYSTEM], cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        while not (jobs := scripts_of(run)):
            assert run.poll() is None, run.stderr.read()
            time.sleep(0.02)
        send(run.pid, signal.SIGINT)
        output = run.stderr.read()
    assert last_words(output) == f"Stopped by Ctrl-C. {RESUMES}"
    assert run.returncode == (130 if command == CONDFLEX else 1)
    assert not (tmp_path / SYSTEM).exists() and not any(job.is_running() for job in jobs)


def scripts_of(run):
    """The jobs that have got as far as loading a library."""
    try:
        children = psutil.Process(run.pid).children(recursive=True)
        scripts = [it for it in children if it.cmdline()[1:] and it.cmdline()[1].endswith(".py")]
        return [it for it in scripts if it.cpu_times().user > 0.2]
    except psutil.Error:
        return []
