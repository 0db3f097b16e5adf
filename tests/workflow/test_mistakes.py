"""A user's mistake ends the run with its message, and nothing after it."""

import os
import re
import subprocess
import sys

import pytest
from workflow_support import CONDFLEX, SNAKEMAKE, Study

from condflex.workflow.messages import PARENT


def refusal(study, *options, **keywords):
    done = study.run(*options, check=False, **keywords)
    assert done.returncode == 1
    assert "Traceback" not in done.stdout and "Exception" not in done.stdout, done.stdout
    return done.stdout.partition("\nError: ")[2].strip()


@pytest.mark.parametrize("command", [CONDFLEX, SNAKEMAKE], ids=["condflex", "snakemake"])
def test_an_unknown_key(tmp_path, command):
    (tmp_path / "my settings.yaml").write_text("grid: {linescale: 0.2}")
    message = refusal(Study(tmp_path), "--configfile", "my settings.yaml", command=command)
    assert message.endswith(
        "my settings.yaml: grid: unknown key 'linescale'. Did you mean 'line_scale'?"
    )


def test_a_missing_table_even_without_a_home(tmp_path):
    study = Study(tmp_path, data={"tables": {"lines": "Leitungen ä.csv"}})
    plain = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    message = refusal(study, env=plain | {"HOME": str(tmp_path / "buses.csv" / "home")})
    assert message.startswith("Leitungen ä.csv: no such file.")


def test_a_mistake_found_by_a_job_stops_the_run_before_any_training(tmp_path):
    study = Study(tmp_path, period={"test": ["2019-01-01", "2019-01-02"]})
    targets = ["resources/synthetic/models/cube.onnx", "resources/synthetic/checked.txt"]
    message = refusal(study, *targets, command=SNAKEMAKE, cores=4)
    assert message.startswith("period.test (2019-01-01 to 2019-01-02) has no hour")
    assert "\n" not in message
    assert not (tmp_path / "logs/synthetic/train_model").exists()


def test_repeated_options_all_count_or_are_refused(tmp_path):
    study = Study(tmp_path)
    (tmp_path / "a.yaml").write_text("run: {name: first}")
    (tmp_path / "b.yaml").write_text("run: {variants: [nf]}")
    files = ["--configfile", "a.yaml", "--configfile", "b.yaml"]
    single = ["--config", "run={chunk_hours: 2}", "--config", "period={stride: 6}"]
    output = study.run(*files, *single, "--dry-run")
    chunks = set(re.findall(r"resources/\S+/chunks/\S+\.nc", output.stdout))
    assert chunks == {"resources/first/chunks/nf/0.nc", "resources/first/chunks/nf/1.nc"}
    assert output.stdout.count("Warning: period.stride: 6 sees only") == 1
    assert "keeps only the last" in refusal(study, *files, command=SNAKEMAKE)


def test_a_job_ends_with_the_run_that_started_it(tmp_path):
    script = """
import time, types
from condflex.workflow.job import job
with job(types.SimpleNamespace(log=["job.log"], threads=1, params={}, input=[])):
    print("started", flush=True)
    time.sleep(120)
    print("outlived")
"""
    with subprocess.Popen(["sleep", "600"]) as run:
        job = subprocess.Popen(
            [sys.executable, "-c", script],
            cwd=tmp_path,
            env=os.environ | {PARENT: str(run.pid)},
            stdout=subprocess.PIPE,
        )
        started = job.stdout.readline()
        run.kill()
    assert (started, job.communicate()[0], job.returncode) == (b"started\n", b"", 1)
