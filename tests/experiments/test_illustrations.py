"""The illustrative experiments, on flows too small and too briefly trained to be the paper's."""

import numpy as np
import pandas as pd
import pytest

from condflex import fit_flow, load_set
from condflex.experiments.coverage import best_seeds
from condflex.experiments.design import Fit, fits
from condflex.experiments.examples import EXAMPLES, annulus, himmelblau, write_flow
from condflex.experiments.illustrations import write_illustration
from condflex.experiments.sweeps import write_sweep


@pytest.fixture(scope="module")
def flows(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flows")
    wanted = [
        Fit("moons", 2, 3, 300, 0),
        Fit("moons", 2, 3, 300, 1),
        Fit("moons_mixed", 2, 3, 300, 0),
    ]
    for fit in wanted:
        write_flow(fit, folder / fit.name)
    return {fit: folder / fit.name for fit in wanted}


def table_of(write, experiment, flows, folder):
    write(experiment, flows, "native", folder / "table.csv", folder / "figure.png")
    assert (folder / "figure.png").read_bytes().startswith(b"\x89PNG")
    table = pd.read_csv(folder / "table.csv")
    assert set(table["data"]) == {"synthetic"}
    return table


def test_two_moons(flows, tmp_path):
    table = table_of(write_illustration, "two_moons", flows, tmp_path)
    assert set(table["status"]) == {"optimal"}
    cubes = table[table["set"] == "cube"].set_index("case")["coverage_empirical"]
    paper = {"unconditional": 0.69, "c=0": 0.40, "c=1": 0.52}
    assert cubes.to_dict() == pytest.approx(paper, abs=0.01)
    assert table.groupby(["case", "set"])["chosen"].sum().eq(1).all()
    learned = table[table["set"] == "flow"]
    assert (learned["probability_lower"] > learned["coverage"]).all()
    assert (learned["region_empirical"] > learned["coverage_empirical"]).all()
    # The index is the smallest latent size of any infeasible point.
    grid = np.array(np.meshgrid(np.linspace(-9, 7, 600), np.linspace(-5, 5, 600))).reshape(2, -1)
    failing, flow = grid.T[himmelblau(grid) > 0], load_set(flows[Fit("moons", 2, 3, 300, 1)])
    for case, context in EXAMPLES["moons"].cases.items():
        delta = table.loc[table["case"].eq(case) & table["seed"].eq(1), "delta"].item()
        assert delta <= flow.size_of(failing, context).min() <= 1.03 * delta


def test_annulus(tmp_path):
    y, _ = annulus(2000, 0)
    assert np.hypot(*y.T).mean() == pytest.approx(1, abs=0.02)
    fit_flow(y[y[:, 0] > 0.5], blocks=2, max_epochs=30).save(path := tmp_path / "arc.onnx")
    table = table_of(
        write_illustration, "annulus", {Fit("annulus", 2, 12, 2000, 0): path}, tmp_path
    )
    angles = np.linspace(0, 2 * np.pi, 2000)
    rim = load_set(path).size_of(0.5 * np.column_stack([np.cos(angles), np.sin(angles)]))
    assert table["delta"].item() == pytest.approx(rim.min(), rel=0.01)


@pytest.mark.parametrize("experiment", ["flow_size", "training_size", "solve_time"])
def test_sweeps(experiment, flows, tmp_path):
    conditional = {fit: path for fit, path in flows.items() if fit.example == "moons"}
    table = table_of(write_sweep, experiment, conditional, tmp_path)
    learned = table[table["set"] == "flow"]
    assert len(learned) == 4
    assert learned["coverage"].tolist() == pytest.approx(1 - np.exp(-learned["delta"] / 2))
    if experiment == "training_size":
        error = learned["coverage"] - learned["coverage_empirical"]
        assert learned["coverage_error"].tolist() == pytest.approx(error)
    if experiment == "solve_time":
        assert (learned["compact_variables"] < learned["full_variables"]).all()


def test_the_best_seed_is_judged_on_validation_data():
    table = pd.DataFrame(
        {
            "example": "moons",
            "set": ["flow"] * 4 + ["cube"],
            "case": ["c=0", "c=1", "c=0", "c=1", "c=0"],
            "coverage_validation": [0.9, 0.2, 0.6, 0.6, 0.1],
            "coverage_empirical": [0.1, 0.9, 0.9, 0.1, 0.1],
        }
    )
    assert best_seeds(table).tolist() == [True, False, False, True, True]


def test_the_full_sweep_is_the_paper_s_and_shares_its_flows():
    sweep = fits("flow_size", "full")
    assert len(set(sweep)) == 4 * 5 * 5
    assert {fit for fit in fits("two_moons", "quick") if fit.example == "moons"} < set(sweep)
    assert all(Fit.named(fit.name) == fit for fit in fits("two_moons", "full"))
