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
