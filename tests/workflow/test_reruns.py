"""Nothing lost and nothing stale, through the real commands, on a small synthetic study."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import pytest
from pandas.testing import assert_frame_equal
from workflow_support import CONDFLEX, SNAKEMAKE, Study

from condflex.flow.model import Model

RUN = "Köln 1"
SETTINGS = {"run": {"name": RUN, "variants": ["nf"]}, "training": {"max_epochs": 40}}
SCHEDULES = f"results/{RUN}/schedules.csv"
SYSTEM = f"resources/{RUN}/system.nc"
MODEL = f"resources/{RUN}/models/nf.onnx"
CHUNK = f"resources/{RUN}/chunks/nf/0.nc"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("reruns") / "meine Studie ä", **SETTINGS)
    study.output = study.run().stdout
    return study


@pytest.fixture
def study(finished, tmp_path):
    return Study(shutil.copytree(finished.folder, tmp_path / "copy"), **SETTINGS)


def edit_keeping_size_and_time(path, old, new):
    before = path.stat()
    head, found, tail = path.read_text().rpartition(old)
    assert found and len(old) == len(new)
    path.write_text(head + new + tail)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_run_ends_with_its_summary_even_if_nothing_was_left(finished):
    again = finished.run(command=SNAKEMAKE).stdout
    assert "Nothing to be done" in again
    for output in (finished.output, again):
        assert "feasible %" in output
        assert output.strip().endswith(f"results/{RUN}/report.html")


def test_a_new_variant_or_scenario_leaves_the_rest_alone(study):
    study.configure(
        run={"variants": ["nf", "cube"]},
        solver={"gurobi": {"form": "full"}},
        scenarios={"tight": {"grid": {"line_scale": 0.2}}},
    )
    pending = study.pending()
    assert {path for path in pending if path.startswith("resources/")} == {
        f"resources/{RUN}/checked.txt",
        f"resources/{RUN}/contexts/cube.nc",
        f"resources/{RUN}/models/cube.onnx",
        f"resources/{RUN}/chunks/cube/0.nc",
        f"resources/{RUN}-tight/checked.txt",
        f"resources/{RUN}-tight/chunks/cube/0.nc",
        f"resources/{RUN}-tight/chunks/nf/0.nc",
    }
    assert SCHEDULES in pending


@pytest.mark.parametrize(
    ("change", "retrains"),
    [
        ("grid={line_scale: 0.5}", False),
        ("period={test: [2018-01-02, 2018-01-02]}", False),
        ("training={seed: 1}", True),
    ],
)
def test_a_changed_setting_reruns_what_depends_on_it(study, change, retrains):
    pending = study.pending("--config", change)
    assert {CHUNK, SCHEDULES} <= pending
    assert (MODEL in pending) == retrains


def test_an_edited_table_is_noticed_and_retrains_only_for_training_hours(study):
    model, system = study.folder / MODEL, study.folder / f"resources/{RUN}/system.nc"
    first, read = model.read_bytes(), system.stat().st_mtime_ns
    edit_keeping_size_and_time(study.folder / "lines.csv", "12000.0", "11000.0")
    study.run(MODEL)
    assert system.stat().st_mtime_ns > read
    assert model.read_bytes() == first
    assert "keeping the model" in (study.folder / f"logs/{RUN}/train_model/nf.log").read_text()
    assert CHUNK in study.pending()

    losses = Model.load(model).about.train_loss
    series = study.folder / "timeseries.csv"
    row = next(line for line in series.read_text().splitlines() if line.startswith("2017-12-01"))
    edit_keeping_size_and_time(series, row[:24], row[:23] + "9")
    study.run(MODEL)
    assert Model.load(model).about.train_loss != losses


def test_without_snakemakes_records_a_changed_setting_reruns_and_touched_files_do_not(study):
    shutil.rmtree(study.folder / ".snakemake")
    for path in (*study.folder.glob("*.csv"), study.folder / SYSTEM):
        path.touch()
    pending = study.pending("--config", "grid={line_scale: 0.5}")
    assert {CHUNK, SCHEDULES} <= pending and not {SYSTEM, MODEL} & pending


def test_touch_does_not_pass_old_results_off_as_those_of_new_settings(study):
    study.configure(grid={"line_scale": 0.5})
    assert "feasible %" not in study.run("--touch").stdout
    assert CHUNK in study.pending()


def test_an_output_that_was_replaced_or_has_no_receipt_is_made_again(study):
    """Such as one that a cluster job wrote after its run was killed, or one of an older version."""
    (study.folder / CHUNK).write_bytes(b"of other settings")
    (study.folder / f"resources/{RUN}/.receipts/checked.txt.json").unlink()
    remade = {path for path in study.pending() if path.startswith("resources/")}
    assert remade == {CHUNK, f"resources/{RUN}/checked.txt"}


@contextmanager
def stopped_in(study, command, log):
    """A run, frozen once the job with this log has started. What is left of it dies at the end."""
    with subprocess.Popen(
        [*command, SCHEDULES, "--cores", "1"], cwd=study.folder, start_new_session=True
    ) as process:
        try:
            while not (study.folder / log).exists():
                assert process.poll() is None
                time.sleep(0.005)
            os.killpg(process.pid, signal.SIGSTOP)
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def test_killed_runs_resume_and_give_the_same_table_with_other_chunks(finished, tmp_path):
    study = Study(tmp_path, **SETTINGS)
    study.configure(run={"chunk_hours": 13})
    with stopped_in(study, CONDFLEX, f"logs/{RUN}/train_model/nf.log"):
        second = study.run(SCHEDULES, check=False)
        assert second.returncode and "Another run is active" in second.stdout
    assert not (tmp_path / MODEL).exists()
    leftover = tmp_path / f"resources/{RUN}/contexts/.partial-0123456789ab-nf.nc"
    leftover.write_text("half")

    first_chunk = [*SNAKEMAKE, f"--prioritize={CHUNK}"]
    with stopped_in(study, first_chunk, f"logs/{RUN}/solve_hours/nf/1.log") as process:
        kept = {path: (tmp_path / path).stat().st_mtime_ns for path in (MODEL, CHUNK)}
    assert process.returncode == -signal.SIGKILL
    assert not leftover.exists()
    assert not (tmp_path / SCHEDULES).exists()
    assert CHUNK in study.pending("--config", "grid={line_scale: 0.5}")

    study.run(SCHEDULES)
    assert kept == {path: (tmp_path / path).stat().st_mtime_ns for path in kept}
    assert_frame_equal(study.table(), finished.table(), check_exact=True)
