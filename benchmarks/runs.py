"""Run a whole study in a scratch folder, and read what its jobs cost."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import yaml


class Run(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    output: str


def run_study(folder: Path, settings: dict[str, Any], *options: str, cold: bool = False) -> Run:
    """With `cold`, the solver's kernels are compiled again, as on a new machine."""
    (folder / "config").mkdir(parents=True, exist_ok=True)
    (folder / "config" / "config.yaml").write_text(yaml.safe_dump(settings))
    cache = {"NUMBA_CACHE_DIR": str(folder / "kernels")} if cold else {}
    start, before = time.perf_counter(), os.times()
    done = subprocess.run(
        [sys.executable, "-m", "condflex", "run", *options],
        cwd=folder,
        env=os.environ | cache,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    wall, after = time.perf_counter() - start, os.times()
    if done.returncode:
        sys.exit(done.stdout)
    cpu = after.children_user + after.children_system
    return Run(wall, cpu - before.children_user - before.children_system, done.stdout)


def cost_by_rule(folder: Path) -> pd.DataFrame:
    """Jobs, their summed wall time and the largest one's memory, which Snakemake samples."""
    rows = []
    for path in (folder / "logs").rglob("*.tsv"):
        parts = path.relative_to(folder / "logs").with_suffix("").parts
        record = pd.read_csv(path, sep="\t", na_values="-").iloc[0]
        rule = parts[:2][-1]  # logs/<rule>, or logs/<run>/<rule>/...
        rows.append({"rule": rule, "s": record["s"], "mb": record["max_rss"]})
    jobs = pd.DataFrame(rows).groupby("rule")
    return jobs.agg(jobs=("s", "size"), seconds=("s", "sum"), peak_mb=("mb", "max"))
