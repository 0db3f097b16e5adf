"""A whole study with units, curtailment and outages, then `schedule` and `verify`."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from reserves_support import placement, plain_overload
from workflow_support import Study

from condflex.cli import main
from condflex.config.study import Operation
from condflex.config.tables import Reading
from condflex.data.system import read_system
from condflex.errors import CondflexError
from condflex.power.given_input import write_dispatch

HOUR = "2018-01-01T09:00:00Z"
UNITS = pd.DataFrame(
    {
        "unit": ["coal", "hydro", "gas", "peaker", "lignite"],
        "bus": ["north", "north", "east", "south", "south"],
        "rating_mw": [20e3, 5e3, 20e3, 10e3, 20e3],
        "reach_mw": [1e3, 2e3, 3e3, 3e3, 500],
        "cost_per_mwh": [30, 0, 70, 120, 20],
    }
)
GIVEN = dict(zip("setpoint_" + UNITS["unit"], [9e3, 1e3, 13e3, 2e3, 12e3], strict=True))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = Study(
        folder := tmp_path_factory.mktemp("reserves"),
        run={"variants": ["ellipsoid"], "chunk_hours": 24},
        data={"tables": {"units": "units.csv"}},
        grid={"response": "reserves", "curtailment": True, "outages": "all", "line_scale": 0.4},
        schedule={"objective": "cost", "reliability": [0.9, 0.6], "calibration_hours": 30},
        scenarios={"own": {"schedule": {"objective": "given", "setpoints": "own.csv"}}},
    )
    UNITS.to_csv(folder / "units.csv", index=False)
    series = pd.read_csv(folder / "timeseries.csv")
    series["available_hydro"] = 2000 + 100 * (series.index % 24)
    series.to_csv(folder / "timeseries.csv", index=False)
    pd.DataFrame([{"time": HOUR, **GIVEN}]).to_csv(folder / "own.csv", index=False)
    study.run("results/synthetic/report.html", "results/synthetic-own/run.json", cores=2)
    study.results, study.series = folder / "results" / "synthetic", series
    study.stored = xr.load_dataset(study.results / "schedules.nc").sel(variant="ellipsoid")
    return study


def call(capsys, *words):
    code = main([str(word) for word in words])
    out, err = capsys.readouterr()
    return code, json.loads(out) if "--json" in words else out + err


def test_the_stored_schedules_explain_every_column(study):
    stored, rows = study.stored, study.table()
    system = read_system(study.results / "system.nc", stored.indexes["time"])
    x, up, down = (
        stored[name].to_numpy() for name in ("unit_setpoint", "reserve_up", "reserve_down")
    )
    assert (rows["status"] == "optimal").all() and rows["limiting_outage"].notna().any()
    assert np.all(x + up <= system["available_mw"].to_numpy() + 1e-6) and np.all(x >= down - 1e-6)
    np.testing.assert_allclose(rows["cost"], x @ UNITS["cost_per_mwh"])
    np.testing.assert_allclose(rows["setpoint_south"], x[:, 3:].sum(axis=1))
    assert (rows["cost"] >= rows["cost_deterministic"]).all()
    wind = (system["cf"] * system["renewable_mw"] * stored["feed_in_share"]).to_numpy()
    injected = wind - system["load_mw"].to_numpy() + x @ placement(system)
    short = -injected.sum(axis=1, keepdims=True)
    called = np.where(short > 0, up, down)
    injected += short * called / called.sum(axis=1, keepdims=True) @ placement(system)
    overload = plain_overload(
        system.assign(capacity_mw=0.4 * system["capacity_mw"]), "all", injected
    )
    worst = np.maximum(overload, np.abs(short[:, 0]) - called.sum(axis=1))
    np.testing.assert_allclose(rows["violation_mw"], np.maximum(worst, 0), atol=1e-5)
    assert rows["feasible"][rows["inside"]].all()


def test_a_higher_reliability_takes_a_larger_set_and_costs_more(study):
    curve, summary = study.table("reliability"), study.table("summary").iloc[0]
    assert curve["reliability"].tolist() == [0.6, 0.9]
    assert (curve["held_out_share"] >= curve["reliability"]).all()
    assert (curve[["size", "mean_cost"]].diff().iloc[1] > 0).all()
    for column in ("feasible_share", "mean_cost", "cost_premium"):
        assert curve[column].iloc[1] == pytest.approx(summary[column])


def test_a_given_dispatch_is_measured_where_there_is_one(study):
    rows = study.table(run="synthetic-own").set_index("time")
    assert (rows["status"] != "skipped").tolist() == (rows.index == HOUR).tolist()
    assert rows.loc[HOUR, "cost"] == pytest.approx(UNITS["cost_per_mwh"] @ list(GIVEN.values()))
    assert rows.loc[HOUR, "cost_deterministic"] == study.table()["cost_deterministic"][9]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"setpoint_hydro": 4000}], "'hydro' is set to 4000 MW, but can only run from 0 to 2900"),
        ([{}, {}], "row 3: this hour has a dispatch already"),
        ([{"time": "2017-01-01T00:00Z"}], "no complete dispatch for any test hour"),
        ([{"setpoint_north": 1}], "unknown unit 'north'"),
        ([{"feed_in_east": 80}], "a share from 0 to 1"),
    ],
)
def test_a_mistake_in_a_given_dispatch_is_named(study, tmp_path, rows, message):
    table = tmp_path / "own.csv"
    pd.DataFrame([{"time": HOUR, **GIVEN, **row} for row in rows]).to_csv(table, index=False)
    system, times = study.results / "system.nc", study.stored.indexes["time"]
    with pytest.raises(CondflexError, match=message):
        write_dispatch(system, table, Reading(), Operation(), times, tmp_path / "out.nc")


def test_schedule_gives_what_the_study_gave(study, capsys, tmp_path):
    recent = study.series[study.series["time"] <= HOUR].tail(60).copy()
    recent.loc[recent["time"] == HOUR, recent.columns.str.startswith("cf_")] = np.nan
    local = pd.to_datetime(recent["time"]) + pd.Timedelta(hours=1)
    recent.assign(time=local.dt.tz_localize(None)).to_csv(
        history := tmp_path / "h.csv", index=False
    )
    words = "schedule", study.results, "--history", history, "--reading.time_zone", "Europe/Berlin"
    (code, answer), stored = call(capsys, *words, "--json"), study.stored.isel(time=9)
    assert (code, answer["time"], answer["cost"]) == (0, HOUR, pytest.approx(float(stored["cost"])))
    assert list(answer["reserve_up"].values()) == pytest.approx(stored["reserve_up"].to_numpy())
    assert "set point hydro" in call(capsys, *words)[1]


def test_verify_proves_the_run_and_refutes_a_larger_set(study, capsys):
    assert call(capsys, "verify", study.results, "--json")[1]["proven"] == 24
    larger = 1.2 * float(study.stored["delta"][0])
    code, answer = call(
        capsys, "verify", study.results, "--delta", larger, "--time", HOUR, "--json"
    )
    assert (code, answer["proven"]) == (3, 0)
    assert answer["left_out"] == {"another hour than --time": 23}


def own_table(study, path, reserves=True, **changes):
    stored, columns = study.stored.isel(time=9), {"time": HOUR}
    names = {"unit_setpoint": "setpoint", "feed_in_share": "feed_in"}
    for name in [*names, *["reserve_up", "reserve_down"] * reserves]:
        columns |= stored[name].to_series().add_prefix(f"{names.get(name, name)}_").to_dict()
    pd.DataFrame([columns | changes]).to_csv(path, index=False)
    return "verify", study.results, "--setpoints", path


@pytest.mark.parametrize("reserves", [True, False])
def test_verify_proves_a_table_with_or_without_reserves(study, capsys, tmp_path, reserves):
    code, text = call(capsys, *own_table(study, tmp_path / "own.csv", reserves))
    assert code == 0 and "no `delta`, so 1 row(s) got the run's index" in text


def test_verify_refutes_a_reserve_beyond_a_units_reach(study, capsys, tmp_path):
    code, answer = call(
        capsys, *own_table(study, tmp_path / "own.csv", reserve_up_gas=3500), "--json"
    )
    (failure,) = answer["failures"]
    assert (code, failure["constraint"], failure["violation_mw"]) == (3, "unit:gas", 500)


@pytest.mark.parametrize("column", ["detla", "Delta (index)", "flexibility_index", "size"])
def test_verify_refuses_a_misnamed_delta(study, capsys, tmp_path, column):
    words = own_table(study, tmp_path / "own.csv", **{column: 50})
    code, text = call(capsys, *words)
    assert code == 1 and f"column '{column}'" in text and "name it `delta`" in text
    assert call(capsys, *words, "--delta", 0.1)[0] == 0


def test_verify_says_which_rows_promise_nothing(study, capsys, tmp_path):
    code, text = call(capsys, *own_table(study, tmp_path / "own.csv", status="Infeasible"))
    assert code == 1 and "1 for status infeasible" in text


@pytest.mark.parametrize("name", ["models/ellipsoid.onnx", "schedules.nc", "system.nc"])
def test_a_file_of_another_run_is_named(study, capsys, tmp_path, name):
    copy = shutil.copytree(study.results, tmp_path / "copy")
    with (copy / name).open("ab") as file:
        file.write(b"\0")
    code, text = call(capsys, "verify", copy)
    assert code == 1 and f"{name}: does not belong to this run" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--time", "9999-01-01T00:00Z"], "--time|out of its reach"),
        (["--load", "north=1e300"], "is beyond 5,000,000 MW"),
        (["--reading.time_zone", "Mars"], "--reading.time_zone: 'Mars' is no time zone"),
    ],
)
def test_schedule_refuses_options_beyond_their_limits(study, capsys, options, message):
    history = study.folder / "timeseries.csv"
    hour = [] if "--time" in options else ["--time", HOUR]
    code, text = call(capsys, "schedule", study.results, "--history", history, *hour, *options)
    assert code == 1 and any(words in text for words in message.split("|"))
