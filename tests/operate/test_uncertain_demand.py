"""A longer lead, an extra column and uncertain demand, from the config to both commands."""

import json

import pandas as pd
import pytest
from workflow_support import Study

from condflex.cli import main

HOUR, NEWEST = "2018-01-01T09:00:00Z", "2018-01-01T06:00:00Z"


def test_the_study_and_the_commands_agree(tmp_path, capsys):
    mine = {"set": "ellipsoid", "context": {"hour_harmonics": 1, "past_columns": ["gauge"]}}
    study = Study(
        tmp_path,
        run={"variants": ["mine"]},
        variants={"mine": mine},
        forecast={"lead_hours": 3, "uncertain_demand": True},
    )
    series = pd.read_csv(tmp_path / "timeseries.csv")
    series["gauge"] = 1000 * series["cf_north"].rolling(6, min_periods=1).mean()
    series.to_csv(tmp_path / "timeseries.csv", index=False)
    study.run()
    folder, recent = str(tmp_path / "results" / "synthetic"), str(tmp_path / "recent.csv")
    assert main(["verify", folder]) == 0
    assert "24 of 24" in capsys.readouterr().out

    series[series["time"] <= NEWEST].tail(2).to_csv(recent, index=False)
    assert main(["schedule", folder, "--history", recent, "--json"]) == 0
    answer, stored = json.loads(capsys.readouterr().out), study.table().set_index("time").loc[HOUR]
    assert (answer["time"], answer["delta"]) == (HOUR, pytest.approx(stored["delta"]))
    load = series.set_index("time").filter(like="load_").loc[HOUR].sum()
    assert answer["forecast"]["load"] == pytest.approx(load, rel=0.02)
