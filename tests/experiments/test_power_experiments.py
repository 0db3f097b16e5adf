"""The two-bus and congested experiments: their runs, the merged grid, and their outputs."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from workflow_support import SETTINGS, Study, write_synthetic_tables

from condflex import CondflexError
from condflex.config.load import load_config, merge
from condflex.config.tables import Tables
from condflex.data.system import write_system
from condflex.data.tables import read_tables
from condflex.experiments.merging import two_buses
from condflex.experiments.power import Snapshot, write_congested, write_two_buses
from condflex.experiments.runs import VARIANTS, drawn_hour
from condflex.flow.contexts import write_contexts
from condflex.flow.steps import write_model
from condflex.workflow.plan import Plan


@pytest.fixture
def system(tmp_path, monkeypatch):
    write_synthetic_tables(tmp_path)
    monkeypatch.chdir(tmp_path)
    system = read_tables(Tables(synthetic=True)).copy(deep=True)
    system["admittance_mw"][:] = [1e5, 3e5, 2e5]  # north-south, east-north, south-east
    return system


def test_merging_joins_the_closest_buses_and_conserves_power(system):
    system["cf"][5, 0] = np.nan
    merged = two_buses(system)
    assert merged["bus"].values.tolist() == ["north+east", "south"]
    assert merged["conventional_mw"].values.tolist() == [45e3, 30e3]
    assert (merged["capacity_mw"].item(), merged["admittance_mw"].item()) == (24e3, 3e5)
    before, after = (
        (data["cf"] * data["renewable_mw"] - data["load_mw"]).values.sum(axis=1)
        for data in (system, merged)
    )
    assert after == pytest.approx(before, nan_ok=True)
    assert merged.attrs["synthetic"]
    assert "Merged" in merged.attrs["notes"]
    with pytest.raises(CondflexError, match="at least two buses"):
        two_buses(system.isel(bus=[0], line=[]))


@pytest.mark.parametrize("source", ["demo", "tables", "smard"])
def test_runs_share_what_they_can(source):
    plan = Plan({"data": {"source": source}})
    wide, tight, congested = (
        f"default.{n}" for n in ("two_buses.1", "two_buses.0.05", "congested.0.2")
    )
    assert list(plan.runs) == ["default"]
    assert plan.model(congested, "nf_td") == plan.model("default", "nf_td")
    assert plan.model(tight, "nf_td") == plan.model(wide, "nf_td") != plan.model("default", "nf_td")
    assert [plan[run].grid.line_scale for run in (wide, tight, congested)] == [1, 0.05, 0.2]
    assert Plan({"experiments": {"size": "full"}})[tight].test_hours == 8760


def test_the_drawn_hour():
    assert drawn_hour(load_config({})) == datetime(2018, 3, 24, 8)
    assert drawn_hour(load_config(SETTINGS)) == datetime(2018, 1, 1)
    zoned = load_config({"experiments": {"hour": "2018-06-01T12:00+02:00"}})
    assert drawn_hour(zoned) == datetime(2018, 6, 1, 10)
    with pytest.raises(CondflexError, match="not the start of an hour"):
        load_config({"experiments": {"hour": "2018-06-01T12:30"}})


def test_tables_and_figures(system, tmp_path):
    configs = [load_config(merge(SETTINGS, {"grid": {"line_scale": s}})) for s in (1, 0.05)]
    config, path = configs[0], tmp_path / "system.nc"
    write_system(two_buses(system), path)
    files = {name: (tmp_path / f"{name}.nc", tmp_path / f"{name}.onnx") for name in VARIANTS}
    for name, centre in zip(VARIANTS, (None, files["nf_td"][1]), strict=True):
        recipe, (contexts, model) = config.recipe(name), files[name]
        write_contexts(path, recipe.context, recipe.forecast, config.period.train, contexts)
        write_model(contexts, recipe, config.period.train, centre, model)
        snapshot = Snapshot.of(configs[1], path, contexts, model)
        assert -200 < snapshot.g(snapshot.outline).max() <= 25  # the set touches its region's edge
    shares = dict.fromkeys(["feasible_share_low", "feasible_share_high", "mean_coverage"], 0.5)
    rows = {"variant": VARIANTS, "hours": 24, "feasible_share": [0.5, 0.25], "data": "synthetic"}
    summary, table, figure = (tmp_path / name for name in ("summary.csv", "out.csv", "out.png"))
    pd.DataFrame(rows | shares | {"ceiling": 1, "status_limit": 0, "hour": 0}).to_csv(summary)
    write_two_buses(configs, [summary] * 2, path, files, table, figure)
    written = pd.read_csv(table)
    assert written["line_scale"].tolist() == [1, 1, 0.05, 0.05]
    assert written["feasible_share"].tolist() == [0.5, 0.25] * 2
    assert (written["delta"][:2].values >= written["delta"][2:].values).all()
    write_congested(0.2, summary, summary, table, figure)
    assert pd.read_csv(table)["paper_share"].tolist() == [0.37, 0.37]
    absent = load_config(merge(SETTINGS, {"experiments": {"hour": "2019-01-01T00:00"}}))
    with pytest.raises(CondflexError, match=r"experiments\.hour"):
        Snapshot.of(absent, path, *files["nf_td"])


def test_every_experiment_is_a_target(tmp_path):
    pending = Study(tmp_path).pending("experiments")
    generated = ["two_moons", "annulus", "flow_size", "training_size", "solve_time"]
    stems = [f"results/experiments/{name}" for name in generated]
    stems += [f"results/synthetic/experiments/{name}" for name in ("two_buses", "congested")]
    assert {f"{stem}.{kind}" for stem in stems for kind in ("csv", "png")} <= pending
    assert "results/synthetic/summary.csv" not in pending
