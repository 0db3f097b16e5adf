"""Run one study through SLURM and locally, and compare. Started by .ci/slurm."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pandas.testing import assert_frame_equal
from workflow_support import CONDFLEX, Study

from condflex.solve.kernels.jit import CACHE

SETTINGS = {
    "run": {"variants": ["cube", "nf"], "chunk_hours": 12},
    "training": {"max_epochs": 60},
}
SLURM = [
    *("--profile", "slurm", "--slurm-no-account"),
    *("--slurm-status-command", "squeue"),  # there is no accounting database
    *("--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"),
]


def jobs(states: str = "all") -> list[list[str]]:
    """Id, rule, state, memory and time limit of each job, oldest first."""
    command = ["squeue", "--noheader", f"--states={states}", "--sort=i", "--format=%i|%k|%T|%m|%l"]
    listed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [line.split("|") for line in listed.splitlines()]


def compiled() -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in CACHE.rglob("*.nbc")}


def main(work: Path) -> None:
    local, cluster = Study(work / "local", **SETTINGS), Study(work / "cluster", **SETTINGS)
    local.run()
    kernels = compiled()
    with ThreadPoolExecutor() as pool:
        running = pool.submit(cluster.run, *SLURM, command=["timeout", "900", *CONDFLEX])
        killed = None
        while killed is None and not running.done():  # as if it had run out of memory
            time.sleep(0.5)
            if killed := next((job for job in jobs("RUNNING") if "solve_hours" in job[1]), None):
                subprocess.run(["scancel", "--signal=KILL", "--full", killed[0]], check=True)
        running.result()

    for job in jobs():
        print(*job, sep="  ")
    assert killed, "no solve job went through SLURM"
    attempts = [job[2:] for job in jobs() if job[1] == killed[1]]
    assert attempts[0][1:] == ["600M", "1:00:00"], attempts
    assert attempts[1:] == [["COMPLETED", "1200M", "2:00:00"]], attempts
    assert kernels and compiled() == kernels, "a job compiled the kernels again"
    for name in ("schedules", "summary", "feasibility_by_hour"):
        assert_frame_equal(cluster.table(name), local.table(name), check_exact=True)
    print("SLURM gave the local run's tables, after retrying a killed job with twice the memory.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
