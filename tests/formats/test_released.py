"""What an earlier release stored still opens whole, and still means the same.

Each folder here is a results folder of one format version, made from synthetic tables. Never
regenerate one; add a folder when `FORMAT_VERSION` rises.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import condflex
from condflex.cli import main
from condflex.files import FORMAT_VERSION
from condflex.operate.run import FinishedRun, Forecaster
from condflex.report.schedules import as_table, read_schedules, stored_schedules


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def folder(request):
    return Path(__file__).parent / f"v{request.param}"


def stored_rows(folder):
    return pd.read_csv(folder / "schedules.csv")


def test_the_stored_schedules_are_proven_again(folder, capsys):
    assert main(["verify", str(folder)]) == 0
    assert "20 of 20 schedules proven" in capsys.readouterr().out


def test_every_stored_column_is_read(folder):
    stored, table = stored_rows(folder), as_table(read_schedules(folder / "schedules.nc"))
    for column in stored.drop(columns="time").dropna(axis=1, how="all"):
        known = stored[column].notna()
        assert table[column][known].tolist() == pytest.approx(stored[column][known].tolist())


def test_the_units_schedules_add_up_to_the_stored_set_points(folder):
    run = FinishedRun(folder)
    setpoints = stored_schedules(run.schedules, run.grid).setpoints.reshape(20, -1)
    stored = stored_rows(folder).filter(like="setpoint_")
    np.testing.assert_allclose([run.grid.by_bus(row) for row in setpoints], stored)


def test_models_and_system_give_the_stored_sizes(folder):
    run = FinishedRun(folder)
    for variant, rows in stored_rows(folder).groupby("variant"):
        times = pd.DatetimeIndex(rows["time"]).tz_localize(None)
        forecaster = Forecaster(run, variant, run.history(None), times)
        contexts = [forecaster.context(time) for time in times]
        model = condflex.load_set(folder / "models" / f"{variant}.onnx")
        sizes = model.size_of(run.system["cf"].sel(time=times).to_numpy(), contexts)
        np.testing.assert_allclose(sizes, rows["delta_realised"], rtol=1e-5)
