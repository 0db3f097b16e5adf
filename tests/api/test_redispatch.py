"""The manual's examples of recourse; its hour of free redispatch against brute force."""

import re
import shutil
from datetime import date

import numpy as np
import pytest
import xarray as xr
from flow_support import contexts_of, model_of
from scipy import sparse
from scipy.optimize import linprog

from condflex import load_set
from condflex.config.load import load_config
from condflex.paths import workflow_root

HOUR, WINDOW, LINE_SCALE = "2018-01-01 12:00", 0.03, 0.01


@pytest.fixture(scope="module")
def manual():
    page = (workflow_root() / "docs" / "recourse.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names := {})
    return names


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The small synthetic 3-bus study, with a briefly trained `nf_td`."""
    folder = tmp_path_factory.mktemp("run")
    shutil.copy(workflow_root() / "tests" / "formats" / "v1" / "system.nc", folder)
    period = {"train": [date(2017, 12, 14), date(2017, 12, 31)], "test": [date(2018, 1, 1)] * 2}
    config = load_config({"period": period, "training": {"max_epochs": 60, "batch_size": 64}})
    system = xr.load_dataset(folder / "system.nc")
    (folder / "contexts").mkdir()
    contexts_of(system, config, "nf_td").to_netcdf(folder / "contexts" / "nf_td.nc")
    model_of(system, config, "nf_td").save(folder / "models" / "nf_td.onnx")
    return folder


def test_the_pump_s_comments_are_true(manual):
    result = manual["result"]
    assert (round(result.delta, 3), result.active) == (0.616, ("low", "z[0] <= 0.0577"))


def least_violation(grid, y, x=None):
    """In MW, by one LP over the set points, unless given, and the outputs at every row of y."""
    rating, count = grid["conventional_mw"].values, len(y)
    ends = np.array(
        [[(grid[s].values == bus) for bus in grid["bus"].values] for s in ("bus0", "bus1")]
    )
    incidence = (1.0 * ends[0] - ends[1]).T
    weighted = grid["admittance_mw"].values[:, None] * incidence
    factors = weighted @ np.linalg.pinv(incidence.T @ weighted)
    injected = np.maximum(y, 0) * grid["renewable_mw"].values - grid["load_mw"].values
    on_outputs = np.vstack((np.eye(3), factors, np.ones((1, 3))))
    on_x = np.tile(np.vstack((-np.eye(3), np.zeros((4, 3)))), (count, 1))
    fixed = np.hstack((np.zeros((count, 3)), injected @ on_outputs[3:].T)).ravel()
    room = np.tile([*WINDOW * rating, *LINE_SCALE * grid["capacity_mw"].values, 0], count)
    rows = sparse.hstack((on_x, sparse.kron(sparse.eye(count), on_outputs)))
    matrix = sparse.hstack((sparse.vstack((rows, -rows)), -np.ones((14 * count, 1))))
    bounds = [(0, top) for top in np.tile(rating, count + 1)] + [(0, None)]
    bounds[:3] = bounds[:3] if x is None else zip(x, x, strict=True)
    cost = np.append(np.zeros(len(bounds) - 1), 1)
    return linprog(cost, matrix, np.append(room - fixed, room + fixed), bounds=bounds).fun


def test_free_redispatch_agrees_with_brute_force(manual, run):
    result = manual["free_redispatch"](run, HOUR, WINDOW, LINE_SCALE)
    assert result.status == "optimal"
    grid, flow = (
        xr.load_dataset(run / "system.nc").sel(time=HOUR),
        load_set(run / "models/nf_td.onnx"),
    )
    context = xr.load_dataset(run / "contexts" / "nf_td.nc")["context"].sel(time=HOUR).values
    sphere = np.random.default_rng(0).normal(size=(600, 3))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)

    def edge(index):
        return flow.transform(np.sqrt(index) * sphere, context)

    inside = np.vstack((edge(result.delta), edge(result.delta / 2)[:100]))
    assert least_violation(grid, inside, result.x) <= result.tolerance.max() < 0.1
    assert least_violation(grid, edge(1.03 * result.delta_upper)) > 0.1
    assert any(name.startswith(("forward", "back")) for name in result.active)
    outputs = result.recourse(inside)[:, :3]
    net_load = grid["load_mw"].values.sum() - np.maximum(inside, 0) @ grid["renewable_mw"].values
    assert outputs.sum(axis=1) == pytest.approx(net_load)
