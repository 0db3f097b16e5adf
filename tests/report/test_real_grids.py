"""The report of runs with units, reserves, outages and costs, and of large grids."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from page_support import Page, reported
from report_support import PERIOD, finished_run, solved_run
from scipy.spatial.distance import pdist

from condflex.config.schedule import Scheduling
from condflex.report import one_hour
from condflex.report.console import closing_lines
from condflex.report.figures import costs, grid, index
from condflex.report.figures.layout import schematic
from condflex.report.page import render
from condflex.report.results import Results
from condflex.report.style import save, styled

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

FEW_HOURS = {"period": PERIOD | {"stride": 7}}
SECURE = {"response": "reserves", "curtailment": True, "outages": "all"}


@pytest.fixture(scope="module")
def cheapest(tmp_path_factory):
    schedule = {"objective": "cost", "reliability": [0.95, 0.6]}
    settings = FEW_HOURS | {"grid": SECURE, "schedule": schedule}
    folder = solved_run(tmp_path_factory.mktemp("cheapest"), ["ellipsoid"], settings, [6.0, 1.0])
    return folder, Results.read(folder), *reported(folder)


def row_of(page, table, at=1):
    return dict(zip(page.tables[table][0], page.tables[table][at], strict=True))


def test_costs_reserves_and_curtailment_are_those_of_the_schedules(cheapest):
    folder, results, page, figures = cheapest
    hours, shown = pd.read_csv(folder / "schedules.csv"), row_of(page, "costs")
    premium = 100 * (hours["cost"].sum() / hours["cost_deterministic"].sum() - 1)
    assert premium > 0
    assert shown["Premium %"] == f"{premium:.1f}"
    assert shown["Cost"] == f"{hours['cost'].mean():,.0f}"
    assert shown["Curtailed %"] == f"{100 * hours['curtailed_mw'].mean() / (0.3 * 900):.1f}"
    assert costs.curtailed_by_bus(results, "ellipsoid").sum() == pytest.approx(
        hours["curtailed_mw"].mean()
    )
    gas, coal = row_of(page, "units"), row_of(page, "units", 2)
    assert (gas["Carrier"], gas["Units"], gas["Cost per MWh"]) == ("gas", "2", "48.57")
    held = float(gas["Reserve up MW"]) + float(coal["Reserve up MW"])
    assert held == pytest.approx(hours["reserve_up_mw"].mean(), abs=1)
    assert {"cost_by_reliability", "reserves_by_hour", "curtailment", "one_hour"} <= set(figures)
    assert "p_proven" in figures["reliability"]
    assert f"{premium:.1f}" in closing_lines(folder).splitlines()[3].split()


def test_more_reliability_costs_more(cheapest):
    _, results, page, _ = cheapest
    assert [row_of(page, "curve", at)["Asked %"] for at in (1, 2)] == ["60", "95"]
    with styled():
        curve = costs.cost_by_reliability(results).axes[0].lines[0].get_xydata()
    assert (np.diff(curve, axis=0) > 0).all()
    assert curve[1, 0] == pytest.approx(100 * results.hours["feasible"].mean())


def test_the_limiting_lines_and_outages_are_named(cheapest):
    _, results, page, figures = cheapest
    pairs = results.hours[["limiting_line", "limiting_outage"]]
    line, outage = pairs.value_counts().idxmax()
    assert line and outage
    shown = row_of(page, "line_limits")
    assert (shown["Line"], shown["After the loss of"]) == (line, outage)
    assert {line, f"loss of {outage}", "DC link"} <= set(figures["grid"])
    assert row_of(page, "lines", 4)["Rating MW"] == "no limit"
    assert re.search(r"1 outage is not checked.*: stub\.", page.html)


def test_the_words_fit_the_run(cheapest):
    page = cheapest[2]
    text = "".join(text for place, text in page.texts.items() if place != "settings")
    assert "even if any one line is lost" in text
    assert not re.search(r"paper|never curtailed|largest possible set|\bnan\b|\binf\b", text)


@pytest.mark.parametrize(
    ("schedule", "words"),
    [
        ({"objective": "given", "setpoints": "mine.csv"}, "set points that it was given"),
        ({"objective": "index"}, "may cost up to 5 % more"),
        ({"objective": "cost", "size": 6}, "is fixed at 6."),
    ],
)
def test_the_page_says_what_was_asked(cheapest, schedule, words):
    config = cheapest[1].config.model_copy(update={"schedule": Scheduling(**schedule)})
    assert words in render(replace(cheapest[1], config=config, reliability=None), {})


def test_an_hours_set_reaches_its_limits_and_stays_within_them(cheapest):
    """The solver buys no more reserve than the set needs, and the limiting line is full."""
    (picture,) = one_hour.pictures(cheapest[1])
    net_load, flow = picture.outline.T
    assert (net_load.min(), net_load.max()) == pytest.approx(picture.servable, abs=0.6)
    assert flow.max() == pytest.approx(picture.rating, abs=0.6)
    assert picture.rating == pytest.approx(198)
    assert np.ptp(flow) > 10
    stored = cheapest[1].schedules.sel(variant="ellipsoid", time=picture.time)
    system = cheapest[1].system.sel(time=picture.time)
    fed_in = float((system["cf"] * system["renewable_mw"] * stored["feed_in_share"]).sum())
    assert picture.came[0] == pytest.approx(600 - fed_in)
    assert picture.centre[0] == pytest.approx(float(stored["setpoint"].sum()))


def test_a_run_of_format_version_1(tmp_path):
    """Its cube and its flow are limited by the balance, within the tolerance of 25 MW."""
    folder = shutil.copytree(Path(__file__).parents[1] / "formats" / "v1", tmp_path / "v1")
    results = Results.read(folder)
    run = results.config.run.model_copy(update={"variants": ["cube", "nf_t"]})
    two = replace(results, config=results.config.model_copy(update={"run": run}))
    pictures = one_hour.pictures(two)
    assert [picture.variant for picture in pictures] == ["cube", "nf_t"]
    for picture in pictures:
        net_load = picture.outline[:, 0]
        assert (net_load.min(), net_load.max()) == pytest.approx(picture.servable, abs=45)
        held = results.schedules["feasible"].sel(variant=picture.variant, time=picture.time)
        assert (picture.servable[0] <= picture.came[0] <= picture.servable[1]) == held
    page = Page(render(results, {}))
    assert "costs" not in page.tables
    assert row_of(page, "index")["Median"] == "0.0624"
    assert "coverage %" in closing_lines(folder)


def test_the_index_is_spread_over_the_day_and_the_test_period(tmp_path):
    period = {"period": PERIOD | {"test": ["2018-01-01", "2018-03-11"]}}
    results = Results.read(finished_run(tmp_path, {"nf": "."}, settings=period))
    times = results.hours["time"].dt
    results.hours["delta"] = times.hour + 100.0 * ((times.day_of_year - 1) // 7)
    with styled():
        day, weeks = (axes.lines[0].get_ydata() for axes in index.index_spread(results).axes)
    np.testing.assert_allclose(day, 450 + np.arange(24))
    np.testing.assert_allclose(weeks, 11.5 + 100 * np.arange(10))


def test_a_large_grid_gives_a_small_page(tmp_path):
    buses, settings = [f"bus {i}" for i in range(1400)], {"period": PERIOD | {"stride": 48}}
    settings["period"]["train"] = ["2017-12-30", "2017-12-31"]
    results = Results.read(finished_run(tmp_path, {"cube": ".l"}, buses, settings))
    with styled():
        save(grid.grid(results), tmp_path / "grid.svg", synthetic=False)
    page = Page(render(results, {}))
    assert len(page.html) + (tmp_path / "grid.svg").stat().st_size < 700_000
    assert "150 of 1,399 lines" in page.html
    assert page.tables["lines"][1][0] == "from bus 0"  # the one that limits


@pytest.mark.parametrize("side", [4, 12])
def test_a_schematic_unfolds_a_mesh(side):
    number = np.random.default_rng(0).permutation(side**2).reshape(side, side)
    pairs = [(number[1:], number[:-1]), (number[:, 1:], number[:, :-1])]
    ends = np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])
    places = schematic(side**2, ends)[number.ravel()]
    true = np.indices((side, side)).reshape(2, -1).T
    assert np.corrcoef(pdist(places), pdist(true))[0, 1] > 0.99
