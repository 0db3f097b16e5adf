"""CPU time of whole studies with this checkout, as a share of that with an earlier commit.

    python benchmarks/against_release.py [--commit e00a33f] [--data FOLDER] [--only year|demo]

`year` is the paper's five variants on every hour of 2018; FOLDER, by default CONDFLEX_TEST_DATA,
holds germany-3bus/ with its tables. `demo` is the default run. Both versions use this Python's
libraries, start in an empty folder, and take turns. The time is that of all processes.

The kernels are compiled once for each machine, so that is timed apart and the share is given both
ways. Run it on an otherwise idle machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from study import measured

ROOT = Path(__file__).resolve().parents[1]
TARGETS = {"year": 0.4, "demo": 0.5}
KERNELS_ONLY = ("resources/kernels.txt", "--forceall")


def check_out(commit: str, folder: Path) -> Path:
    folder.mkdir()
    files = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x"], cwd=folder, input=files.stdout, check=True)
    return folder


def cpu_seconds(checkout: Path, folder: Path, settings: dict[str, Any], *options: str) -> float:
    """Of `condflex run` in `folder`. The folders of one version share their compiled kernels."""
    (folder / "config").mkdir(parents=True, exist_ok=True)
    (folder / "config" / "config.yaml").write_text(yaml.safe_dump(settings))
    places = {"PYTHONPATH": checkout / "src", "NUMBA_CACHE_DIR": folder.parent / "kernels"}
    before = os.times()
    done = subprocess.run(
        [sys.executable, "-m", "condflex", "run", *options],
        cwd=folder,
        env=os.environ | {name: str(path) for name, path in places.items()},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    after = os.times()
    if done.returncode or str(checkout / "profiles") not in done.stdout:
        sys.exit(f"The run of {checkout} failed, or was not of that checkout:\n{done.stdout}")
    cpu = after.children_user + after.children_system
    return cpu - before.children_user - before.children_system


def compile_seconds(checkout: Path, folder: Path) -> float:
    """What the first run on a machine takes beyond any later one."""
    first, second = (cpu_seconds(checkout, folder, {}, *KERNELS_ONLY) for _ in range(2))
    return first - second


def jobs(folder: Path) -> pd.DataFrame:
    """Wall time and memory by rule, as Snakemake sampled them."""
    rows = []
    for path in (folder / "logs").rglob("*.tsv"):
        parts = path.relative_to(folder / "logs").with_suffix("").parts
        record = pd.read_csv(path, sep="\t", na_values="-").iloc[0]
        rows.append({"rule": parts[:2][-1], "s": record["s"], "mb": record["max_rss"]})
    by_rule = pd.DataFrame(rows).groupby("rule")
    return by_rule.agg(jobs=("s", "size"), wall_seconds=("s", "sum"), peak_mb=("mb", "max"))


def compare(
    name: str, studies: dict[str, Path], cpu: dict[str, float], compiling: dict[str, float]
) -> None:
    """Print one study's figures. The dictionaries hold the earlier version first."""
    costs = {version: jobs(folder) for version, folder in studies.items()}
    print(f"\n=== {name}\n{pd.concat(costs, axis=1).round(1).to_string(na_rep='')}\n")
    for version, folder in studies.items():
        summary = pd.read_csv(next(folder.glob("results/*/summary.csv")), index_col="variant")
        shares = ", ".join(f"{it} {share:.1%}" for it, share in summary["feasible_share"].items())
        largest = costs[version].loc["solve_hours", "peak_mb"]
        print(f"{version}: {cpu[version]:.1f} CPU s; largest solve job {largest:.0f} MB; {shares}")
    (old, new), (old_compiling, new_compiling) = cpu.values(), compiling.values()
    print(
        f"Share: {new / old:.1%}, or {(new + new_compiling) / (old + old_compiling):.1%} with the "
        f"compilation. The target is at most {TARGETS[name]:.0%}.",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--commit", default="e00a33f", help="the version to compare with")
    parser.add_argument("--data", type=Path, default=os.environ.get("CONDFLEX_TEST_DATA"))
    parser.add_argument("--only", choices=TARGETS)
    parser.add_argument("--cores", default="2")
    parser.add_argument("--config", nargs="+", default=[], help="more settings, for a quick trial")
    given = parser.parse_args()
    names = [given.only] if given.only else list(TARGETS)
    if "year" in names and not given.data:
        parser.error("give --data or --only demo, or set CONDFLEX_TEST_DATA")
    options = ["--cores", given.cores, *(["--config", *given.config] if given.config else [])]
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch).resolve()
        versions = {given.commit: check_out(given.commit, work / "earlier"), "this checkout": ROOT}
        homes = {version: work / f"studies-{i}" for i, version in enumerate(versions)}
        compiling = {it: compile_seconds(versions[it], homes[it] / "first") for it in versions}
        for version, seconds in compiling.items():
            print(f"{version}: {seconds:.1f} CPU s to compile the kernels", flush=True)
        for name in names:
            settings = measured(given.data, stride=1) if name == "year" else {}
            studies = {version: home / name for version, home in homes.items()}
            cpu = {it: cpu_seconds(versions[it], studies[it], settings, *options) for it in studies}
            compare(name, studies, cpu, compiling)


if __name__ == "__main__":
    main()
