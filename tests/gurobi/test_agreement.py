"""Unit commitment by Gurobi, against sampling and the native solver."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from solver_support import Case, plain_g, random_case, random_flow, random_system

from condflex.config.load import load_config
from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.data.tables import read_tables
from condflex.flow.contexts import build_contexts, load_scales
from condflex.flow.steps import make_model
from condflex.power.grid import Grid
from condflex.power.gurobi.agreement import cross_check
from condflex.power.gurobi.formulation import GurobiParticipation
from condflex.power.scheduler import Scheduler
from condflex.solve.gurobi import model_size


def hour_of(case):
    return GurobiParticipation(case.scheduler.uncertainty, case.scheduler.solver), case.task


def agreed(session, law, task):
    native, gurobi = law.index(task), law.gurobi_index(session, task)
    assert cross_check(session, law, task, native, gurobi).faults == []
    assert native.status == gurobi.status
    return native, gurobi


def small_flow_case(seed, **solver):
    case = random_case(seed, 2, "flow")
    model = random_flow(np.random.default_rng(seed), 2, blocks=2, units=3)
    shift = model.forward(np.zeros((1, 2)), case.context)[0]
    shift -= case.scheduler.model.forward(np.zeros((1, 2)), case.context)[0]
    scheduler = Scheduler(model, case.grid, Solver(**solver))
    return Case(scheduler, case.context, case.load + shift * case.grid.renewable)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["cube", "ellipsoid"])
def test_the_largest_g_is_that_of_a_plain_dispatch(session, kind, seed):
    """With cut windows, unequal participation and a failing balance."""
    case, size = random_case(seed, 3, kind), 0.05 if kind == "cube" else 4.0
    x = np.random.default_rng(seed).choice([0.02, 0.5, 0.99], 3) * case.grid.rating
    case.load += case.grid.participation * (x.sum() + case.injections(0.0, 8)[0].sum())
    case.grid.capacity[:] *= 0.3
    sampled = plain_g(case.grid, x, case.injections(size, 4000)).max()
    law, task = hour_of(case)
    value, bound, _ = law.largest_violation(session, task, x, size, gap_mw=0.1)
    assert sampled - 0.2 <= value <= sampled + 30
    assert bound == pytest.approx(value, abs=0.2)


@pytest.mark.parametrize("seed", [0, 2])
@pytest.mark.parametrize("kind", ["cube", "ellipsoid"])
def test_random_hours(session, kind, seed):
    case = random_case(seed, 3, kind)
    _, gurobi = agreed(session, *hour_of(case))
    if gurobi.delta > 0:
        assert plain_g(case.grid, gurobi.x, case.injections(gurobi.delta, 2000)).max() <= 25.1


@pytest.mark.parametrize("form", ["compact", "full"])
def test_both_forms_of_a_small_flow(session, form):
    native, gurobi = agreed(session, *hour_of(small_flow_case(1, gurobi={"form": form})))
    assert gurobi.status == "optimal"
    assert gurobi.delta == pytest.approx(native.delta, rel=0.05)


def test_no_tolerance(session):
    native, gurobi = agreed(session, *hour_of(random_case(1, 3, "ellipsoid", tolerance_mw=0)))
    assert 0 < gurobi.delta <= native.delta_upper and native.delta <= gurobi.delta_upper


def test_uncertain_demand(session):
    grid = Grid.of(random_system(np.random.default_rng(0), 2), Operation())
    model = random_case(0, 3, "ellipsoid").scheduler.model
    centre = model.affine(np.zeros(2))[0]
    scale = (grid.renewable @ centre[:2] + grid.rating.sum() / 2) / centre[2]
    model = model.described(
        load_scale_mw=[scale], recipe={"forecast": {"uncertain_demand": "total"}}
    )
    case = Case(
        Scheduler(model, grid, Solver()), np.zeros(2), grid.renewable * centre[:2] + grid.rating / 2
    )
    assert agreed(session, *hour_of(case))[1].status == "optimal"


@pytest.mark.parametrize("buses", [1, 3])
def test_a_single_bus_or_one_without_plant(session, buses):
    case = random_case(0, buses, "cube")
    system = random_system(np.random.default_rng(0), buses, capacity=(2e4, 3e4))
    system["conventional_mw"][1:2] = 0.0
    grid = Grid.of(system, Operation())
    scheduler = Scheduler(case.scheduler.model, grid, Solver())
    load = scheduler.uncertainty.shape(case.context).centre * grid.renewable + grid.rating / 2
    assert agreed(session, *hour_of(Case(scheduler, case.context, load)))[1].delta > 0


def test_the_cross_check_exposes_false_claims(session):
    hour = hour_of(random_case(1, 3, "ellipsoid"))
    native, gurobi = agreed(session, *hour)

    def fault(first, second):
        return " ".join(cross_check(session, *hour, first, second).faults)

    assert "in the native set" in fault(replace(native, delta=2 * native.delta), gurobi)
    assert "cannot prove" in fault(native, replace(gurobi, delta=2 * gurobi.delta))
    assert "refute the native" in fault(replace(native, delta_upper=native.delta / 2), gurobi)
    assert "refute the Gurobi" in fault(native, replace(gurobi, delta_upper=native.delta * 0.9))
    assert "at the centre" in fault(replace(native, status="infeasible"), gurobi)


@pytest.fixture(scope="module")
def germany(session, real_data):
    """The paper's 4 x 12 flow, trained briefly."""
    folder = real_data / "germany-3bus"
    tables = {name: str(folder / f"{name}.csv") for name in ("buses", "lines", "timeseries")}
    config = load_config(
        {
            "data": {"source": "tables", "tables": tables},
            "period": {"train": ["2017-01-01", "2017-12-31"]},
            "training": {"max_epochs": 30, "batch_size": 512},
        }
    )
    system, recipe = read_tables(config.data.tables), config.recipe("nf_td")
    scales = load_scales(system, recipe.forecast, config.period.train)
    contexts = build_contexts(system, recipe.context, recipe.forecast, scales)
    return system, contexts, make_model(contexts, recipe, config.period.train, None)


def test_the_papers_flow_leaves_room_within_the_bundled_licence(germany):
    size = model_size(germany[2], "compact")
    assert size["integer_variables"] == 4 * 12 + 6
    assert size["continuous_variables"] + size["integer_variables"] <= 150


@pytest.mark.parametrize(
    ("time", "line_scale", "status", "congested"),
    [
        ("2018-06-05 08:00", 1.0, "optimal", False),
        ("2018-06-27 16:00", 0.2, "optimal", True),
        ("2018-02-07 21:00", 0.2, "infeasible", True),
    ],
)
def test_real_hours(session, germany, time, line_scale, status, congested):
    system, contexts, model = germany
    scheduler = Scheduler(model, Grid.of(system, Operation(line_scale=line_scale)), Solver())
    context = contexts["context"].sel(time=pd.Timestamp(time)).to_numpy().astype(float)
    case = Case(scheduler, context, system["load_mw"].sel(time=pd.Timestamp(time)).to_numpy())
    native, gurobi = agreed(session, *hour_of(case))
    assert gurobi.status == status
    assert (gurobi.values[case.task.hour.table.on_line].max() > -100) == congested
    assert gurobi.delta == pytest.approx(native.delta, rel=0.1)
