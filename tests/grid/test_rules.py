"""The era5 and pypsa sources through the real workflow."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import yaml
from grid_support import noon_of
from workflow_support import Study

from condflex.data.demo.load import demo_load
from condflex.data.demo.weather import demo_cutout
from condflex.data.system import read_system
from condflex.paths import workflow_root

SYSTEM = "resources/synthetic/system.nc"


@pytest.fixture
def server(inputs):
    """The address of the input files, served on loopback."""
    handler = partial(SimpleHTTPRequestHandler, directory=inputs["grid"])
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as httpd:
        threading.Thread(target=httpd.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{httpd.server_port}"
        httpd.shutdown()


def test_era5_from_downloads_and_a_cutout_to_a_system(inputs, server, tmp_path):
    demo_cutout([2017], 0).sel(x=[13, 14]).to_netcdf(tmp_path / "2017.nc")
    load = demo_load([2017], 0).round()
    load.rename("DE").to_csv(tmp_path / "load.csv", index_label="utc_timestamp")
    era5 = inputs | {
        "plants": f"{server}/plants.csv",
        "load": "load.csv",
        "totals_mw": {"onshore": 1e-6, "solar": 40_000},
        "weather": {"cutouts": "{year}.nc"},
    }
    study = Study(
        tmp_path,
        data={"source": "era5", "era5": era5},
        period={"train": ["2017-01-01", "2017-09-30"], "test": ["2017-10-01", "2017-12-31"]},
        grid={"buses": 2},
    )
    study.run(SYSTEM)
    system = read_system(tmp_path / SYSTEM)
    solar = (system["cf"] * system["renewable_mw"]).sum("bus").to_series() / 40_000
    assert 0.09 < solar.mean() < 0.14
    assert noon_of(solar) == pytest.approx(12 - 13.4 / 15, abs=0.2)
    np.testing.assert_allclose(system["load_mw"].sum("bus"), load)
    assert system.attrs["outline"].startswith("MULTIPOLYGON") and not system.attrs["synthetic"]
    assert "Ignored: Hydro, 70 MW" in system.attrs["notes"]

    (tmp_path / "2017.nc").rename(tmp_path / "aside.nc")  # a cutout may go once it is converted
    assert not study.pending(SYSTEM)
    (tmp_path / "aside.nc").rename(tmp_path / "2017.nc")
    study.configure(grid={"buses": 3})
    steps = ("grid/clustered", "capacity_factors/2017", "system", "network")
    assert study.pending(SYSTEM) == {f"resources/synthetic/{step}.nc" for step in steps}


def test_a_run_without_an_account_stops_with_a_message_before_any_job(tmp_path, monkeypatch):
    monkeypatch.setenv("CDSAPI_RC", str(tmp_path / "absent"))
    monkeypatch.delenv("CDSAPI_KEY", raising=False)
    done = Study(tmp_path, data={"source": "era5"}).run("--dry-run", check=False)
    assert done.returncode and "needs an account" in done.stdout
    assert "Traceback" not in done.stdout


def test_the_pypsa_example_runs_to_a_report(real_data, tmp_path):
    example = yaml.safe_load((workflow_root() / "config/examples/pypsa.yaml").read_text())
    (name,) = example["data"]["pypsa"]["networks"]
    (tmp_path / name).symlink_to(real_data / "networks" / name)
    study = Study(tmp_path, **example)
    study.configure(period={"stride": 97}, run={"variants": ["cube"]})
    study.run()
    schedules = study.table()
    assert len(schedules) == 23 and "setpoint_IT0 3" in schedules
    assert (schedules["status"] != "skipped").all()
    assert "IT1 0" in (tmp_path / "results/pypsa/report.html").read_text(encoding="utf-8")
