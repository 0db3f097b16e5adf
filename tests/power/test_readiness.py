"""What is said before any training."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from solver_support import random_system

from condflex.config.load import load_config
from condflex.data.system import write_system
from condflex.errors import CondflexError
from condflex.flow.contexts import write_contexts
from condflex.power.readiness import check_study

TRAIN = date(2018, 1, 1), date(2018, 1, 20)


def check(folder, buses, variant, start="2018-01-21", **settings):
    system, contexts = folder / "system.nc", folder / "contexts.nc"
    config = load_config(settings)
    recipe, times = config.recipe(variant), pd.date_range(start, periods=24, freq="h")
    write_system(random_system(np.random.default_rng(0), buses, hours=24 * 21), system)
    write_contexts(system, recipe.context, recipe.forecast, TRAIN, contexts)
    variants, operation = {variant: (contexts, recipe)}, config.grid.operation()
    check_study(
        system,
        variants,
        operation,
        config.solver,
        config.schedule,
        TRAIN,
        times,
        folder / "checked.txt",
    )


@pytest.mark.parametrize(
    ("buses", "variant", "warned"), [(9, "nf", False), (10, "nf", True), (10, "ellipsoid", False)]
)
def test_only_an_oversized_flow_is_pointed_to_the_ellipsoid(
    tmp_path, caplog, buses, variant, warned
):
    check(tmp_path, buses, variant)
    assert ("Use the `ellipsoid` variant" in caplog.text) == warned


def test_a_test_period_outside_the_data_is_refused(tmp_path):
    with pytest.raises(
        CondflexError, match=r"period\.test .* data run from 2018-01-01 to 2018-01-21"
    ):
        check(tmp_path, 2, "nf", start="2019-01-01")


def test_the_papers_tolerance_on_weak_lines_is_warned_of(tmp_path, caplog):
    check(tmp_path, 3, "cube")
    assert "over 2 %" not in caplog.text
    check(tmp_path, 3, "cube", grid={"line_scale": 0.1})
    assert "over 2 % of the rating of" in caplog.text
    caplog.clear()
    check(tmp_path, 3, "cube", grid={"line_scale": 0.1, "response": "reserves"})
    assert not caplog.text


def test_a_large_grid_under_the_papers_response_is_pointed_to_reserves(tmp_path, caplog):
    check(tmp_path, 40, "cube")
    assert "`grid.response: reserves` is made for such grids" in caplog.text
    with pytest.raises(CondflexError, match=r"5,000 at most.*reserves"):
        check(tmp_path, 40, "cube", grid={"outages": "all"})


def test_the_cheapest_schedule_needs_costs(tmp_path):
    with pytest.raises(CondflexError, match="needs units with costs"):
        check(tmp_path, 3, "cube", grid={"response": "reserves"}, schedule={"objective": "cost"})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"grid": {"curtailment": True}}, "curtailment needs `response: reserves`"),
        ({"schedule": {"objective": "cost"}}, "cost needs `grid.response: reserves`"),
        ({"schedule": {"objective": "given"}}, "needs a table in schedule.setpoints"),
        ({"schedule": {"size": 4, "reliability": 0.9}}, "set one of them to null"),
        ({"schedule": {"reliability": 95}}, "less than 1"),
        ({"grid": {"response": "reserves"}, "solver": {"name": "gurobi"}}, "only the paper's"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(settings, message):
    with pytest.raises(CondflexError, match=message):
        load_config(settings)
