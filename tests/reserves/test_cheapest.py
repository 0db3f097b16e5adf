"""The cheapest proven schedule, against a conic solver, PyPSA, published costs and sampling."""

from itertools import product

import numpy as np
import pandas as pd
import pypsa
import pytest
from reserves_support import conic_optimum, grid_case, meshed_system
from solver_support import FEATURES, linear_model, random_flow

from condflex.config.matpower import Matpower
from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.data.matpower import read_case
from condflex.data.system import Origin, line_table, make_system, unit_table
from condflex.power.grid import Grid
from condflex.power.hour import Hour
from condflex.power.proof import SetTester, Verdict
from condflex.power.reserves.law import cheapest_dispatch
from condflex.power.response import Task
from condflex.power.scheduler import Scheduler
from condflex.solve.problem import Limits

SIZES = {"cube": 0.06, "ellipsoid": 6.0, "flow": 6.0}


def cost(case, solution):
    return case.grid.cost @ solution.schedule.setpoints


def test_the_cost_is_that_of_a_conic_solve():
    statuses = []
    for seed, outages in product(range(8), ("none", "all")):
        case = grid_case(seed, outages=outages)
        solution, expected = case.solve(6.0), conic_optimum(case, 6.0)
        statuses.append(solution.status)
        assert solution.status == ("infeasible" if expected is None else "optimal")
        if expected is not None:
            assert cost(case, solution) == pytest.approx(expected, rel=1e-3)
            assert solution.cost_deterministic == pytest.approx(conic_optimum(case, 0.0), rel=1e-5)
    assert statuses.count("optimal") >= 6 and "infeasible" in statuses


@pytest.mark.parametrize(("kind", "curtailment"), list(product(SIZES, (False, True))))
def test_no_sampled_point_of_a_proven_set_violates_under_any_outage(kind, curtailment):
    tight = 0
    for seed in range(8):
        case = grid_case(seed, kind, n=5 + seed % 2, curtailment=curtailment)
        solution = case.solve(SIZES[kind])
        worst = case.violations(solution.schedule, case.points(SIZES[kind])).max()
        if solution.status == "optimal":
            assert solution.delta == SIZES[kind] and worst <= 0.01
            tight += solution.limiting.name.startswith("line:")
        else:
            assert solution.delta == 0 and 0.5 < solution.unmet_mw >= worst - 0.1
    assert tight >= 2


def test_curtailment_never_costs_more_and_serves_hours_that_had_no_schedule():
    rescued = 0
    for seed in range(12):
        case, curtailing = grid_case(seed), grid_case(seed, curtailment=True)
        without, solution = case.solve(12.0), curtailing.solve(12.0)
        if without.status == "optimal":
            assert cost(case, solution) <= cost(case, without) * 1.001
        else:
            rescued += solution.status == "optimal"
            assert solution.schedule.feed_in.min() < 1 or solution.status != "optimal"
    assert rescued >= 2


def test_a_farm_behind_a_weak_line_feeds_in_the_share_that_fits():
    """Bus 4 hangs on a line of 20 MW. With no load there, its flow is its output."""
    system = meshed_system(np.random.default_rng(0), extras=False, line_mw=(5000, 6000))
    system["capacity_mw"][-1] = system["emergency_mw"][-1] = 20.0
    system["load_mw"][:, 4] = 0.0
    case = grid_case(0, system=system, curtailment=True)
    centre, matrix = case.scheduler.model.affine(case.context)
    highest = case.grid.renewable[4] * (centre[4] + 2 * np.linalg.norm(matrix[4]))
    solution = case.solve(4.0)
    assert solution.schedule.feed_in == pytest.approx([1, 1, 20 / highest], rel=2e-3)
    assert solution.limiting.line == case.grid.lines[-1]


def test_an_hour_without_a_schedule_gets_the_least_overload_and_its_name():
    compared = 0
    for seed in range(8):
        case = grid_case(
            seed,
            line_scale=1.0,
            system=meshed_system(np.random.default_rng(seed), line_mw=(40, 90)),
        )
        solution, least = case.solve(1.0), conic_optimum(case, 1.0, least_overload=True)
        if least > 1:
            assert solution.status == "infeasible" and solution.limiting.line in case.grid.lines
            assert solution.unmet_mw == pytest.approx(least, abs=0.1, rel=2e-3)
            compared += 1
    assert compared >= 4


def test_too_little_reserve_is_named_with_its_megawatts():
    system = meshed_system(np.random.default_rng(0), extras=False, line_mw=(5000, 6000))
    system["unit_reach_mw"][:] = 2.0
    case = grid_case(0, system=system)
    swing = 3 * np.linalg.norm(case.grid.renewable @ case.scheduler.model.affine(case.context)[1])
    solution = case.solve(9.0)
    assert (solution.status, solution.limiting.name) == ("infeasible", "balance")
    assert solution.unmet_mw == pytest.approx(swing - 2 * len(case.grid.units), abs=0.1)


@pytest.mark.parametrize("limit", [{"max_iterations": 2}, {"max_boxes": 3}])
def test_a_work_limit_claims_only_what_is_proven(limit):
    statuses = set()
    for seed in range(6):
        case = grid_case(seed, "flow", solver=limit, curtailment=bool(seed % 2))
        solution = case.solve(6.0)
        statuses.add(solution.status)
        if solution.delta > 0:
            assert case.violations(solution.schedule, case.points(solution.delta)).max() <= 0.5
    assert "limit" in statuses


@pytest.mark.parametrize("kind", ["ellipsoid", "flow"])
def test_an_uncertain_load_is_never_curtailed(kind):
    rng = np.random.default_rng(3)
    system = meshed_system(rng, line_mw=(300, 400))
    grid = Grid.of(system, Operation(response="reserves", curtailment=True))
    centre = np.array([0.9, 0, 0.9, 0, 0.9, 0.5])
    model = (
        linear_model(centre, 0.02 * np.eye(6), kind)
        if kind != "flow"
        else random_flow(rng, 6, centre=centre)
    )
    model = model.described(
        load_scale_mw=[1000.0], recipe={"forecast": {"uncertain_demand": "total"}}
    )
    scheduler = Scheduler(model, grid, Solver())
    task = Task(np.zeros(FEATURES), scheduler.uncertainty.hour(np.ones(5)), 4.0)
    solution, y = scheduler.law.solve(task), scheduler.uncertainty.centre(task.context)
    supplied = solution.schedule.setpoints @ grid.supply
    wind = grid.renewable[grid.sources] * solution.schedule.feed_in @ y[:3]
    assert solution.status == "optimal" and solution.schedule.feed_in.max() < 1.0 + 1e-12
    assert supplied + wind == pytest.approx(1000 * y[3], abs=0.05)
    assert wind < 0.5 * grid.renewable[grid.sources] @ y[:3]


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_at_size_zero_the_cost_is_pypsas_secure_optimum():
    system = meshed_system(np.random.default_rng(2), 6, extras=False, line_mw=(130, 220))
    case = grid_case(2, n=6, system=system, curtailment=True)
    lines, units, grid = line_table(system), unit_table(system), case.grid
    wind = grid.renewable * case.scheduler.model.affine(case.context)[0]
    network = pypsa.Network()
    network.add("Bus", grid.buses)
    ends = {side: lines[side] for side in ("bus0", "bus1")}
    network.add(
        "Line", lines.index, x=1e3 / lines["admittance_mw"], s_nom=lines["capacity_mw"], **ends
    )
    network.add(
        "Generator",
        units.index,
        bus=units["bus"],
        p_nom=units["rating_mw"],
        marginal_cost=units["cost_per_mwh"],
    )
    network.add("Generator", grid.buses, bus=grid.buses, p_nom=wind)
    network.add("Load", grid.buses, bus=grid.buses, p_set=case.load)
    network.optimize.optimize_security_constrained(branch_outages=lines.index[:-1])
    solution = case.solve(0.0)
    assert cost(case, solution) == pytest.approx(network.objective, rel=1e-6)
    intact = grid_case(2, n=6, system=system, curtailment=True, outages="none")
    assert cost(intact, intact.solve(0.0)) < 0.999 * network.objective


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("5_pjm", 17_479.9),
        ("14_ieee", 2051.5),
        ("118_ieee", 93_132.7),
        ("300_ieee", 517_585.5),
        ("1354_pegase", 1_218_096.9),
    ],
)
def test_at_size_zero_the_cost_is_that_of_matpowers_dc_optimum(real_data, name, expected):
    path = real_data / "pglib" / f"pglib_opf_case{name}.m"
    case = read_case(Matpower(case=str(path), renewable_mw={"3": 1.0}))
    load = (case.buses["demand_mw"] + case.buses["constant_mw"]).to_frame(pd.Timestamp("2020")).T
    origin = Origin("matpower", "")
    system = make_system(case.buses, case.lines, 0 * load, load, origin, units=case.units)
    hour = Hour.of(Grid.of(system, Operation(response="reserves")), load.to_numpy()[0])
    assert cheapest_dispatch(hour, np.zeros(1), Limits(0.5, 1.0)) == pytest.approx(
        expected, abs=0.1
    )


def test_a_proof_that_runs_out_of_work_still_tells_a_violation():
    case = grid_case(0, "flow", curtailment=True)
    solution, shape = case.solve(SIZES["flow"]), case.scheduler.uncertainty.shape(case.context)
    exposure = case.scheduler.law.exposure(case.task().hour, solution.schedule)
    assert case.violations(solution.schedule, case.points(4 * solution.delta)).max() > 1
    for size, verdict in ((1, Verdict.UNDECIDED), (4, Verdict.VIOLATED)):
        tester = SetTester(shape, precision=0.005, max_boxes=0)
        assert tester.prove(exposure, np.sqrt(size * solution.delta), tolerance=0.5) == verdict
