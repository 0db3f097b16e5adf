"""`condflex schedule` and `condflex verify` on a finished run that was moved elsewhere."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from solver_support import plain_g
from workflow_support import Study

from condflex.cli import main
from condflex.flow.model import Model
from condflex.operate.run import FinishedRun, Forecaster
from condflex.power.grid import Grid

HOUR = "2018-01-01T09:00:00Z"
BUSES = ["north", "east", "south"]
SETPOINTS = [f"setpoint_{bus}" for bus in BUSES]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("operate")
    study = Study(folder, run={"variants": ["cube", "nf_rich"]}, training={"max_epochs": 10})
    study.configure(data={"tables": {"synthetic": True}})
    study.run()
    study.run_folder = shutil.copytree(folder / "results" / "synthetic", folder / "moved")
    shutil.rmtree(folder / "resources")
    study.series = pd.read_csv(folder / "timeseries.csv")
    study.rows = study.table().set_index(["variant", "time"])
    return study


@pytest.fixture
def call(study, capsys):
    def call(command, *options, run=study.run_folder):
        code = main([command, str(run), *map(str, options)])
        out, err = capsys.readouterr()
        return code, json.loads(out) if "--json" in options else out + err

    return call


def write_history(study, path, hours=60, coming=True):
    recent = study.series[study.series["time"] <= HOUR].tail(hours + 1).copy()
    recent.loc[recent["time"] == HOUR, [f"cf_{bus}" for bus in BUSES]] = np.nan
    (recent if coming else recent[:-1]).to_csv(path, index=False)
    return path


def load_at(study):
    return study.series.set_index("time").loc[HOUR, [f"load_{bus}" for bus in BUSES]].to_numpy()


@pytest.mark.parametrize("variant", ["cube", "nf_rich"])
@pytest.mark.parametrize("in_file", [True, False])
def test_schedule_gives_what_the_study_gave(study, call, tmp_path, variant, in_file):
    history = write_history(study, tmp_path / "recent.csv", coming=in_file)
    pairs = [f"{bus}={mw}" for bus, mw in zip(BUSES, load_at(study), strict=True)]
    load = [] if in_file else ["--load", *reversed(pairs)]
    code, answer = call("schedule", "--history", history, "--variant", variant, "--json", *load)
    stored = study.rows.loc[variant, HOUR]
    assert (code, answer["time"], answer["synthetic"]) == (0, HOUR, True)
    assert (answer["status"], answer["limiting"]) == (stored["status"], stored["limiting"])
    assert answer["delta"] == pytest.approx(stored["delta"])
    assert (answer["p_feasible"] or np.nan) == pytest.approx(stored["p_feasible"], nan_ok=True)
    assert list(answer["setpoints"].values()) == pytest.approx(list(stored[SETPOINTS]))


def test_schedule_prints_text_without_torch(study, tmp_path):
    words = [
        "schedule",
        str(study.run_folder),
        "--history",
        str(write_history(study, tmp_path / "h.csv")),
    ]
    program = (
        f"import sys; from condflex.cli import main; main({words}); print('torch' in sys.modules)"
    )
    out = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert f"{study.rows.loc[('nf_rich', HOUR), 'setpoint_east']:.1f} MW" in out
    assert out.endswith("False\n")


@pytest.mark.parametrize(
    ("history", "options", "message"),
    [
        ({"hours": 5}, [], "It looks back 49 hour(s), to 2017-12-30T08:00:00Z"),
        ({"coming": False}, [], f"no load for bus 'north' at {HOUR}"),
        ({}, ["--load", "north=1", "east=2"], "no value for south"),
        ({}, ["--load", "nort=1"], "Did you mean 'north'?"),
        ({}, ["--load", "north=much"], "is not BUS=MW"),
        ({}, ["--variant", "nf_rch"], "Did you mean 'nf_rich'?"),
        ({}, ["--time", "soon"], "is not a time"),
        ({}, ["--time", "2018-01-01T09:30Z"], "not the start of an hour"),
    ],
)
def test_schedule_names_a_mistake(study, call, tmp_path, history, options, message):
    path = write_history(study, tmp_path / "recent.csv", **history)
    code, text = call("schedule", "--history", path, *options)
    assert code == 1
    assert message in text


def test_verify_proves_every_stored_schedule(study, call):
    promised = study.rows["status"].isin(["optimal", "capped", "limit"]).sum()
    code, answer = call("verify", "--json")
    assert (code, answer["proven"], answer["failures"]) == (0, promised, [])
    assert promised > 40


def test_verify_finds_an_edited_row_of_the_run(study, call, tmp_path):
    copy = shutil.copytree(study.run_folder, tmp_path / "copy")
    table = pd.read_csv(copy / "schedules.csv")
    table.loc[(table["time"] == HOUR) & (table["variant"] == "cube"), "delta"] *= 1.1
    table.to_csv(copy / "schedules.csv", index=False)
    code, text = call("verify", run=copy)
    assert code == 3
    assert text.count("VIOLATED") == 1
    assert f"cube at {HOUR}" in text


def test_a_witness_lies_in_the_set_and_violates(study, call, tmp_path):
    stored = study.rows.loc["nf_rich", HOUR]
    x = 0.8 * stored[SETPOINTS].to_numpy(float)
    own = pd.DataFrame([x], columns=SETPOINTS).assign(time=HOUR, variant="NF_Rich")
    own.to_csv(tmp_path / "own.csv", index=False, sep=";", decimal=",")
    code, answer = call("verify", "--setpoints", tmp_path / "own.csv", "--json")
    (failure,) = answer["failures"]
    assert (code, failure["delta"]) == (3, pytest.approx(stored["delta"]))

    run = FinishedRun(study.run_folder)
    grid, y = Grid.of(run.system, run.config.grid), np.array(list(failure["witness"].values()))
    found = plain_g(grid, x, grid.renewable * y - load_at(study).astype(float))
    assert found == pytest.approx(failure["violation_mw"], abs=0.01)
    assert found > 25
    hour = pd.Timestamp(HOUR).tz_localize(None)
    context = Forecaster(run, "nf_rich", run.history(None), pd.DatetimeIndex([hour])).context(hour)
    size = Model.load(study.run_folder / "models" / "nf_rich.onnx").size_of(y[None], context[None])
    assert size[0] <= stored["delta"] * (1 + 1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"setpoint_east": 1e6}, "row 2, column 'setpoint_east'"),
        ({"setpoint_west": 1}, "unknown bus 'west'"),
        ({"time": "2018-01-20T00:00:00Z"}, "give --delta"),
        ({"variant": "nf"}, "no variant 'nf'"),
    ],
)
def test_verify_names_a_mistake(call, tmp_path, change, message):
    row = {"time": HOUR, **dict.fromkeys(SETPOINTS, 1000), **change}
    pd.DataFrame([row]).to_csv(tmp_path / "own.csv", index=False)
    code, text = call("verify", "--setpoints", tmp_path / "own.csv")
    assert code == 1
    assert message in text
