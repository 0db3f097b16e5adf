"""Building cutouts when the Climate Data Store fails. Stand-ins on loopback play the store."""

import json
import logging
import re
import socket

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from atlite.datasets import era5
from grid_support import FakeStore
from server_support import Answer, serve

from condflex.config.weather import Weather
from condflex.data.weather import build, store
from condflex.errors import CondflexError

SETTINGS = Weather(bounds=(13, 52, 13.5, 52.5), resolution=0.25)
HOURS = pd.date_range("2017-01-31", "2017-02-01 23:00", freq="h", unit="ns")


@pytest.fixture(autouse=True)
def two_short_months(monkeypatch):
    monkeypatch.setattr(build, "whole_years", lambda years: HOURS)


@pytest.fixture
def build_from(monkeypatch, tmp_path):
    """Builds through the real cdsapi, and gives the refusal and the seconds it would have slept."""
    pauses = []
    monkeypatch.setattr("time.sleep", pauses.append)
    monkeypatch.setenv("CDSAPI_KEY", "made-up")

    def run(url):
        monkeypatch.setenv("CDSAPI_URL", url)
        with pytest.raises(CondflexError) as refusal:
            build.build_cutout(SETTINGS, 2017, tmp_path / "2017.nc")
        return str(refusal.value), sum(pauses)

    return run


def answer(status=200, **content):
    return Answer(json.dumps(content).encode(), status)


def test_a_store_that_cannot_be_reached_is_given_up_in_seconds(build_from):
    with socket.socket() as closed:  # ours, but it does not listen
        closed.bind(("127.0.0.1", 0))
        message, slept = build_from(f"http://127.0.0.1:{closed.getsockname()[1]}")
    assert "cannot be reached, so ERA5 for 2017-01" in message and "refused" in message
    assert 0 < slept < 10


@pytest.mark.parametrize(
    ("failure", "cause", "most_seconds"),
    [
        (Answer(status=503), "cannot be reached.*503.*connection", 120),
        (answer(403, title="licences not accepted"), "licences not accepted.*your key", 0),
        (answer(400, title="request too large"), "request too large.*lists your requests", 0),
    ],
)
def test_a_failed_request_names_its_cause(build_from, failure, cause, most_seconds):
    with serve(lambda path, _: answer() if "messages" in path else failure) as (url, _):
        message, slept = build_from(url)
    assert re.search(cause, message) and slept <= most_seconds


def test_the_state_of_a_queued_request_is_shown(build_from, caplog):
    states = ["accepted", "accepted", "running"]

    def respond(path, _):
        if path.endswith("/results"):
            return answer(title="the job ran out of memory")
        if "/jobs/" in path:
            return job(states.pop(0) if states else "failed")
        return answer(id="era5", links=[{"rel": "monitor", "href": f"{url}/jobs/1"}])

    def job(state):
        return Answer(json.dumps({"status": state}).encode())

    caplog.set_level(logging.INFO, store.logger.name)
    with serve(respond) as (url, _):
        message, _ = build_from(url)
    assert "ran out of memory" in message
    assert caplog.text.count("2017-01: status has been updated to") == 3


def test_finished_months_are_kept_and_the_cutout_has_ordinary_permissions(
    monkeypatch, tmp_path, caplog
):
    places = {"time": HOURS, "latitude": [52.5, 52.0], "longitude": [13.0, 13.5]}
    values = xr.DataArray(np.random.default_rng(0).uniform(1, 9, (len(HOURS), 2, 2)), places)
    names = ["u10", "v10", "u100", "v100", "fsr", "ssrd", "fdir", "t2m"]
    working = FakeStore(xr.Dataset(dict.fromkeys(names, values)))

    def failing(**request):
        if request["month"] == ["02"]:
            raise CondflexError("no February")
        return working(**request)

    path = tmp_path / "2017.nc"
    monkeypatch.setattr(era5, "retrieve_data", failing)
    with pytest.raises(CondflexError, match="no February"):
        build.build_cutout(SETTINGS, 2017, path)
    assert not path.exists()
    monkeypatch.setattr(era5, "retrieve_data", working)
    caplog.set_level(logging.INFO, build.logger.name)
    build.build_cutout(SETTINGS, 2017, path)
    assert working.requests == 3 * [("2017", "01")] + 3 * [("2017", "02")]
    assert "2017-01 (month 1 of 2): kept" in caplog.text
    assert list(tmp_path.iterdir()) == [path]
    found = xr.load_dataset(path)["temperature"].sel(x=13, y=52)
    np.testing.assert_array_equal(found, values.sel(longitude=13, latitude=52))
    (tmp_path / "ordinary").touch()
    assert path.stat().st_mode == (tmp_path / "ordinary").stat().st_mode
