import base64
import re

import numpy as np
import pandas as pd
import pytest
import yaml
from matplotlib.image import imread
from page_support import Page, reported
from report_support import CENTRE, PERIOD, SPREAD, finished_run

from condflex.config.load import load_config
from condflex.report import paper
from condflex.report.figures import learning, operation
from condflex.report.page import render
from condflex.report.results import Results
from condflex.report.scenarios import write_scenarios

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

BUSES = ["<script>a&b</script>", r"$\frac{x$", "_Köln", "{{ 7*7 }}"]
STORIES = {"_mine": "..sc-", "007": "..pe.l.", "NA": ".u..."}
CATALOGUE = {
    "_mine": {"training": {"max_epochs": 4}},
    "007": {"set": "ellipsoid"},
    "NA": {"set": "cube", "centre": "_mine"},
}
OUTLINE = "MULTIPOLYGON (((5 47, 15 47, 15 55, 5 55, 5 47), (9 50, 10 50, 10 51, 9 50)))"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """Odd names, uncertain demand, a stride of 6, and skipped, capped and error hours."""
    folder = finished_run(
        tmp_path_factory.mktemp("awkward"),
        STORIES,
        BUSES,
        {
            "variants": CATALOGUE,
            "period": PERIOD | {"stride": 6},
            "forecast": {"uncertain_demand": "total"},
        },
        places={"x": [7, 9, 13, 11], "y": [49, 54, 52, 48]},
        synthetic=True,
        outline=OUTLINE,
        credits=["<b>Somebody</b>, CC BY 4.0"],
        notes=["First note", "Second note"],
    )
    return folder, *reported(folder)


def test_the_page_needs_nothing_else(awkward):
    folder, page, figures = awkward
    assert not {tag for tag, _ in page.tags} & {"script", "link", "iframe", "object"}
    assert not re.search(r"url\(|@import", page.html)
    sources = [tag["src"] for _, tag in page.tags if "src" in tag]
    assert {base64.b64decode(s.removeprefix("data:image/svg+xml;base64,")) for s in sources} == {
        (folder / "figures" / f"{name}.svg").read_bytes() for name in figures
    }
    assert len(figures) == len(list(folder.glob("figures/*.png"))) == 10
    links = {tag["href"][1:] for _, tag in page.tags if tag.get("href", "").startswith("#")}
    assert links <= {tag.get("id") for _, tag in page.tags}


def test_every_table_and_figure_says_synthetic(awkward):
    folder, page, figures = awkward
    assert all("synthetic data" in texts for texts in figures.values())
    assert all("synthetic" in page.texts[f"figure-{name}"] for name in figures)
    assert len(page.tables) == 12
    assert all("synthetic" in page.texts[f"title-{name}"] for name in page.tables)
    assert [set(pd.read_csv(path)["data"]) for path in folder.glob("*.csv")] == [{"synthetic"}] * 3


def test_names_stay_text(awkward):
    _, page, figures = awkward
    assert [row[0] for row in page.tables["buses"][1:]] == BUSES
    assert [row[0] for row in page.tables["summary"][1:]] == list(STORIES)
    assert set(BUSES) <= set(figures["grid"])
    assert {*BUSES[:3], "all buses"} <= set(figures["densities"])
    assert BUSES[3] not in figures["densities"]  # it has no renewables
    for name in ("summary", "feasibility_by_hour", "failures", "reliability"):
        assert set(STORIES) <= set(figures[name])
    assert "<b>Somebody</b>, CC BY 4.0" in page.texts["origin"]


def test_the_page_shows_the_runs_numbers_and_settings(awkward):
    """Of 16 hours, 4, 9 and 14 are skipped. The line limits hours 5 and 12 of one variant."""
    folder, page, _ = awkward
    shares = [f"{100 * good / 13:.1f}" for good in (10, 8, 10)]
    assert [row[1] for row in page.tables["summary"][1:]] == shares
    assert page.tables["lines"][1][-2:] == [f"{100 * 2 / 39:.1f}"] * 2
    assert "3 test hours are left out" in page.texts["title-summary"]
    assert "2 hour(s) failed numerically" in page.html
    assert "_mine stopped at training.max_epochs" in page.texts["figure-training"]
    assert "Paper: feasible" not in page.tables["summary"][0]
    settings = page.texts["settings"].partition("Made by")[0]
    assert yaml.safe_load(settings) == Results.read(folder).record["config"]


def test_the_same_results_give_the_same_bytes(awkward):
    folder = awkward[0]
    paths = [folder / "report.html", *(folder / "figures").iterdir()]
    before = [path.read_bytes() for path in paths]
    reported(folder)
    assert [path.read_bytes() for path in paths] == before


def test_no_figure_touches_its_left_or_right_edge(awkward):
    for path in (awkward[0] / "figures").glob("*.png"):
        pixels = imread(path)
        assert (pixels[:, :6] == 1).all() and (pixels[:, -6:] == 1).all(), path.name


def test_upright_labels_do_not_depend_on_the_browsers_fonts(awkward):
    svg = (awkward[0] / "figures" / "training.svg").read_text(encoding="utf-8")
    assert "Epoch" in awkward[2]["training"]
    assert "rotate(-90" not in svg


def test_empty_hours_of_the_day_leave_gaps(awkward):
    line = operation.feasibility_by_hour(Results.read(awkward[0])).axes[0].lines[0]
    assert np.flatnonzero(np.isfinite(line.get_ydata())).tolist() == [0, 6, 12, 18]


def test_the_set_point_difference_is_the_baseline_less_the_variant(awkward):
    results = Results.read(awkward[0])
    assert set(results.hours["total_mw"].dropna()) == {100 + 200 + 300 + 400}
    lowered = results.hours["variant"] == "007"
    results.hours.loc[lowered, "total_mw"] -= results.hours["time"].dt.hour
    assert operation.setpoint_differences(results).dropna().to_dict("list") == {
        "007": [0, 6, 12, 18],
        "NA": [0, 0, 0, 0],
    }


def test_densities_sample_the_model_and_read_only_the_given_hours(awkward):
    results = Results.read(awkward[0])
    times = pd.date_range("2017-12-01", periods=48, freq="h")
    contexts = results.contexts("007", times[0], times[-1])
    history, draws = learning.history_and_draws(results.models["007"], contexts, [0])
    np.testing.assert_array_equal(history[:, 0], results.system["cf"][1:48, 0])
    assert (draws[:, 0].mean(), draws[:, 0].std()) == pytest.approx((CENTRE, SPREAD), abs=0.002)


def test_one_cube_on_one_bus_for_one_hour(tmp_path):
    folder = finished_run(tmp_path, {"cube": "."}, ["only"], {"period": PERIOD | {"stride": 999}})
    page, figures = reported(folder)
    assert set(figures) == {
        "summary",
        "index_spread",
        "one_hour",
        "feasibility_by_hour",
        "reliability",
        "grid",
    }
    assert page.tables["summary"][1] == ["cube", "100.0", "20.7 to 100.0", "71", "100.0"]
    assert "lines" not in page.tables
    assert "The paper's data differ" in page.html
    assert "bus count 1 (paper: 3)" in page.html
    del page.texts["settings"]
    assert "synthetic" not in "".join([*page.texts.values(), *figures["summary"]])


def test_a_run_in_which_every_hour_is_an_error(tmp_path):
    page, figures = reported(finished_run(tmp_path, {"nf": "e", "cube": "e"}))
    assert "reliability" not in figures
    assert page.tables["causes"][1] == ["nf", "96"]
    assert not re.search(r"\bnan\b", "".join(page.texts.values()))


def test_fifty_buses_with_a_load_each(tmp_path):
    buses = [f"bus {i}" for i in range(50)]
    settings = {"forecast": {"uncertain_demand": "per_bus"}}
    results = Results.read(finished_run(tmp_path, {"nf": ".l"}, buses, settings))
    shown = learning.shown_outputs(results)
    assert set(shown[:6]) == set(np.argsort(results.system["renewable_mw"].to_numpy())[-6:])
    assert len(shown) == 9
    assert min(shown[6:]) >= 50


def test_scenarios_appear_only_if_the_record_lists_them(awkward, tmp_path):
    configs = {"a": {"grid": {"window": 0.05}}, "a-tight": {"grid": {"window": 0.02}}}
    folder = finished_run(tmp_path, {"cube": "."})
    summaries = {"a": folder / "summary.csv", "a-tight": awkward[0] / "summary.csv"}
    write_scenarios(configs, summaries, folder / "scenarios.csv")
    assert Results.read(folder).scenarios is None
    results = Results.read(finished_run(tmp_path, {"cube": "."}, extra=["scenarios.csv"]))
    rows = Page(render(results, {})).tables["scenarios"]
    assert rows[1] == ["(main) · grid.window: 0.05"]
    assert rows[3] == ["tight · grid.window: 0.02 · synthetic data"]
    assert rows[5][:3] == ["007", "13", "61.5"]


def test_a_redefined_variant_is_not_set_beside_the_paper():
    run = {"variants": ["cube", "nf", "nf_td", "cube_nf_td"]}
    config = load_config({"run": run, "variants": {"nf_td": {"context": {"lags": [1, 2]}}}})
    assert paper.comparable(paper.FEASIBLE, config) == {"cube": 0.71, "nf": 0.71}
