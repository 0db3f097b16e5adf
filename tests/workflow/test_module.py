"""A host workflow imports ours as a module: examples/host, run for real."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

from condflex.paths import workflow_root
from condflex.provenance import sha256

NETWORK, SYSTEM = "resources/networks/base.nc", "flexibility/resources/base/system.nc"
CHUNK = "flexibility/resources/base/chunks/cube/0.nc"


def snakemake(folder, *options):
    command = [sys.executable, "-m", "snakemake", "--cores", "1", *options]
    return subprocess.run(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )


def pending(folder, *options):
    done = snakemake(folder, "--dry-run", *options)
    assert done.returncode == 0, done.stdout
    listed = re.findall(r"^ +output: (.*)$", done.stdout, re.M)
    return {path for line in listed for path in line.split(", ")}


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("module") / "host"
    shutil.copytree(workflow_root() / "examples" / "host", folder)
    (decoy := folder / "flexibility" / NETWORK).parent.mkdir(parents=True)
    decoy.write_text("not the network that the settings name")
    done = snakemake(folder)
    assert done.returncode == 0, done.stdout
    return folder


@pytest.fixture
def host(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "host")


def test_a_host_rules_network_feeds_a_study_whose_summary_feeds_a_host_rule(finished):
    assert re.search(r"held in \d+% of", (finished / "results/verdict.txt").read_text())
    with xr.open_dataset(finished / SYSTEM) as system:
        assert system["capacity_mw"].to_numpy().tolist() == [400]
        assert json.loads(system.provenance)["inputs"] == {NETWORK: sha256(finished / NETWORK)}
    outside = [path for name in ("resources", "results") for path in (finished / name).rglob("*.*")]
    assert outside == [finished / NETWORK, finished / "results/verdict.txt"]
    assert not (finished / "logs").exists()


def test_a_changed_setting_is_seen_without_snakemakes_records_and_a_touched_file_is_not(host):
    shutil.rmtree(host / ".snakemake")
    os.utime(host / NETWORK)
    with (host / "config/config.yaml").open("a") as file:
        file.write("  grid: {line_scale: 0.5}\n")
    rerun = pending(host)
    assert CHUNK in rerun and not {NETWORK, SYSTEM} & rerun


def test_each_side_keeps_its_conda_environment_and_its_default_target(host):
    edit(host / "Snakefile", '    script:\n        "build', '    conda: "own"\n    script: "build')
    with (host / "Snakefile").open("a") as file:
        file.write(
            "use rule solve_hours from condflex as condflex_solve_hours with:\n"
            "    resources: mem_mb=1234\n"
            "for it in workflow.rules:\n"
            "    print('conda', it.name, it.conda_env, it.basedir.get_path_or_uri(True))\n"
        )
    output = snakemake(host, "--dry-run", "--forcerun", "build_network").stdout
    found = {name: rest for name, *rest in re.findall(r"^conda (\S+) (\S+) (.*)$", output, re.M)}
    assert (found["build_network"][0], found["draw_conclusion"][0]) == ("own", "None")
    environment, folder = found["condflex_solve_hours"]
    assert Path(folder, environment).samefile(workflow_root() / "envs/environment.yaml")
    assert "mem_mb=1234" in output and "rule draw_conclusion:" in output
    assert "report.html" not in output


def test_a_file_that_nothing_makes_stops_the_run_although_old_results_exist(host):
    edit(host / "config/config.yaml", f"[{NETWORK}]", "[resources/networks/other.nc]")
    done = snakemake(host)
    assert done.returncode == 1 and "Traceback" not in done.stdout, done.stdout
    assert "\nError: resources/networks/other.nc: no such file." in done.stdout
