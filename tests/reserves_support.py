"""Random grids with units, and their power flow and cheapest schedule written from scratch."""

from dataclasses import dataclass

import clarabel
import numpy as np
import pandas as pd
from scipy import sparse
from solver_support import FEATURES, latent_samples, random_model, run_onnx

from condflex.config.schedule import Scheduling
from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.data.system import Origin, line_table, link_table, make_system, unit_table
from condflex.power.grid import Grid
from condflex.power.response import Task
from condflex.power.scheduler import Scheduler


def meshed_system(rng, n=5, hours=2, extras=True, line_mw=(90, 240)):
    """A ring with chords, and one spur without a unit. With `extras` it has a DC link, a phase
    shifter, a series capacitor, a line without a limit and a unit with a minimum."""
    buses = [f"b{i}" for i in range(n)]
    ring = [(i, (i + 1) % (n - 1)) for i in range(n - 1)]
    pairs = [*ring, *((i, i + 2) for i in range(0, n - 3, 2)), (0, 1), (1, n - 1)]
    lines = pd.DataFrame([(buses[a], buses[b]) for a, b in pairs], columns=["bus0", "bus1"])
    lines["capacity_mw"] = rng.uniform(*line_mw, len(pairs))
    lines["admittance_mw"] = rng.uniform(500, 2000, len(pairs))
    lines["emergency_mw"] = lines["capacity_mw"] * (1.25 if extras else 1.0)
    lines = lines.rename(index="l{}".format)
    units = pd.DataFrame({"bus": [*buses[:-1], buses[0], buses[2]]}).rename(index="u{}".format)
    units["rating_mw"] = rng.uniform(200, 450, len(units))
    units["reach_mw"] = units["rating_mw"] * rng.uniform(0.1, 0.4, len(units))
    units["cost_per_mwh"] = rng.uniform(10, 90, len(units))
    links = None
    if extras:
        lines.loc["l1", "shift_rad"], lines.loc["l2", "capacity_mw"] = 0.05, np.inf
        lines.loc["l2", "emergency_mw"], lines.loc[lines.index[-2], "admittance_mw"] = np.inf, -150
        units.loc["u1", "minimum_mw"] = 40.0
        link = {"bus0": buses[0], "bus1": buses[3], "lowest_mw": -30.0, "highest_mw": 60.0}
        links = pd.DataFrame(link, ["dc"])
    table = pd.DataFrame(
        {"renewable_mw": rng.uniform(400, 1100, n) * (np.arange(n) % 2 == 0)}, buses
    )
    table["conventional_mw"] = units.groupby("bus")["rating_mw"].sum().reindex(buses, fill_value=0)
    times = pd.date_range("2018-01-01", periods=hours, freq="h")
    cf = pd.DataFrame(rng.uniform(0.1, 0.3, (hours, n)), times, buses)
    load = pd.DataFrame(rng.uniform(120, 380, (hours, n)), times, buses)
    load[buses[-1]] /= 3
    origin = Origin("tables", "random", synthetic=True)
    return make_system(table, lines, cf, load, origin, units=units, links=links).copy(deep=True)


def plain_flows(system, injected, without=None):
    """Flows (..., lines) from the bus angles; None if the grid is split `without` that line."""
    lines, buses = line_table(system), system["bus"].to_numpy()
    ends = (lines["bus0"].to_numpy()[:, None] == buses) * 1.0
    ends -= lines["bus1"].to_numpy()[:, None] == buses
    admittance = np.where(lines.index == without, 0.0, lines["admittance_mw"])
    shift, matrix = lines["shift_rad"].to_numpy(), ends.T @ (admittance[:, None] * ends)
    if np.linalg.matrix_rank(matrix) < len(buses) - 1:
        return None
    angles = (injected + (admittance * shift) @ ends) @ np.linalg.pinv(matrix, rcond=1e-10)
    return admittance * (angles @ ends.T - shift)


def states(system, outages):
    """The line lost and the ratings: for the intact grid, then each loss that leaves it whole."""
    lines, nothing = line_table(system), np.zeros(system.sizes["bus"])
    yield None, lines["capacity_mw"].to_numpy()
    for lost in lines.index if outages == "all" else []:
        if plain_flows(system, nothing, lost) is not None:
            yield lost, lines["emergency_mw"].to_numpy()


def placement(system):
    """(controls, buses): where each unit and link feeds in."""
    buses, links = system["bus"].to_numpy(), link_table(system)
    units, sending, receiving = (
        (column.to_numpy()[:, None] == buses) * 1.0
        for column in (unit_table(system)["bus"], links["bus0"], links["bus1"])
    )
    return np.vstack([units, receiving - sending])


def plain_overload(system, outages, injected):
    overloads = [
        (np.abs(plain_flows(system, injected, lost)) - ratings).max(axis=-1)
        for lost, ratings in states(system, outages)
    ]
    return np.max(overloads, axis=0)


@dataclass
class GridCase:
    system: object
    scheduler: Scheduler
    context: np.ndarray

    @property
    def grid(self):
        return self.scheduler.grid

    @property
    def load(self):
        return self.system["load_mw"].to_numpy()[0]

    def task(self, size=None, given=None):
        return Task(self.context, self.scheduler.uncertainty.hour(self.load), size, given)

    def solve(self, size=None, given=None):
        with self.scheduler.law.engine() as solve:
            return solve(self.task(size, given))

    def points(self, size, count=1500):
        """Capacity factors sampled from the set, by ONNX Runtime."""
        model = self.scheduler.model
        kind = model.about.set
        latent = latent_samples(
            np.random.default_rng(0), model.dimensions, size, count, kind != "cube"
        )
        ends = {"flow": (0, np.inf), "cube": (0, 1), "ellipsoid": (-np.inf, np.inf)}[kind]
        return np.clip(run_onnx(model, latent, self.context), *ends)

    def violations(self, schedule, cf):
        """At each row of capacity factors, the largest violation under the `reserves` response."""
        (setpoints, up, down, feed_in), grid = schedule, self.grid
        assert np.all(setpoints + up <= grid.rating + 1e-9) and np.all(up <= grid.reach + 1e-9)
        assert np.all(setpoints - down >= grid.minimum - 1e-9) and np.all(down <= grid.reach + 1e-9)
        fed = grid.renewable.copy()
        fed[fed > 0] *= feed_in
        injected = cf * fed - self.load + setpoints @ placement(self.system)
        short = -injected.sum(axis=1, keepdims=True)
        rising, falling = (it / it.sum() if it.any() else it for it in (up, down))
        injected += short * np.where(short > 0, rising, falling) @ placement(self.system)
        unmet = np.maximum(short - up.sum(), -short - down.sum())[:, 0]
        return np.maximum(unmet, plain_overload(self.system, grid.operation.outages, injected))


def grid_case(seed, kind="ellipsoid", n=5, scheduling=None, solver=None, system=None, **operation):
    rng = np.random.default_rng(seed)
    system = meshed_system(rng, n) if system is None else system
    grid = Grid.of(system, Operation(**{"response": "reserves", "outages": "all"} | operation))
    model = random_model(rng, n, kind)
    scheduler = Scheduler(model, grid, Solver(**solver or {}), Scheduling(**scheduling or {}))
    return GridCase(system, scheduler, rng.normal(size=FEATURES).astype(np.float32).astype(float))


def conic_optimum(case, size, least_overload=False):
    """The cheapest schedule on an ellipsoid, or its least largest overload, by Clarabel. None if
    there is none.

    The variables are set points, shares of a shortfall and of a surplus, an overload, and for each
    flow and each half of the ball a multiplier m >= 0: over the half where d . z >= 0, the largest
    v . z is the least radius * |v + m d|.
    """
    system, grid, radius = case.system, case.grid, np.sqrt(size)
    centre, matrix = case.scheduler.model.affine(case.context)
    wind, place, n = grid.renewable[:, None] * matrix, placement(system), len(grid.rating)
    rest, d = grid.renewable * centre - case.load, -wind.sum(axis=0)
    flows = []
    for lost, ratings in states(system, grid.operation.outages):
        loop = plain_flows(system, 0 * rest, lost)
        factors = plain_flows(system, np.eye(len(rest)), lost) - loop
        for line in np.flatnonzero(np.isfinite(ratings)):
            for sign in (1, -1):
                flows.append((sign * factors[:, line], ratings[line] - sign * loop[line]))
    unit = np.eye(3 * n + 1 + 2 * len(flows))
    (p, up, down), over, multipliers = (
        unit[: 3 * n].reshape(3, n, -1),
        unit[3 * n],
        unit[3 * n + 1 :],
    )
    swing, supply = radius * np.linalg.norm(d), place.sum(axis=1)
    equal = [(supply @ p, -rest.sum()), (supply @ up, 1), (supply @ down, 1)]
    equal += [] if least_overload else [(over, 0)]
    below = [(p + swing * up, grid.rating), (swing * down - p, -grid.minimum)]
    below += [(swing * up, grid.reach), (swing * down, grid.reach), (-unit[n:], 0)]
    blocks = [(clarabel.ZeroConeT, *it) for it in equal]
    blocks += [(clarabel.NonnegativeConeT, *it) for it in below]
    for i, (factors, limit) in enumerate(flows):
        for m, shares, side in ((multipliers[2 * i], up, 1), (multipliers[2 * i + 1], down, -1)):
            slopes = -radius * np.outer(d, place @ factors @ shares + side * m)
            known = np.append(limit - factors @ rest, radius * factors @ wind)
            blocks.append(
                (clarabel.SecondOrderConeT, np.vstack([place @ factors @ p - over, slopes]), known)
            )
    rows = [np.atleast_2d(left) for _, left, _ in blocks]
    known = [np.broadcast_to(block[2], len(left)) for block, left in zip(blocks, rows, strict=True)]
    cones = [block[0](len(left)) for block, left in zip(blocks, rows, strict=True)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    problem = sparse.csc_matrix(np.vstack(rows)), np.concatenate(known) * 1.0, cones, settings
    weights = over if least_overload else grid.cost @ p
    found = clarabel.DefaultSolver(sparse.csc_matrix(unit.shape), weights, *problem).solve()
    if "Infeasible" in str(found.status):
        return None
    assert "Solved" in str(found.status), found.status
    return found.obj_val
