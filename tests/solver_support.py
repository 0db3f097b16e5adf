"""Random flows and grids, and the power model written again as plainly as possible."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import onnxruntime
import pandas as pd

from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.data.system import Origin, make_system
from condflex.flow.cube import linear_cube
from condflex.flow.graph import Graph
from condflex.flow.model import Description, Model
from condflex.power.grid import Grid
from condflex.power.response import Task
from condflex.power.scheduler import Scheduler

FEATURES = 2


def _model(graph, state, k, kind):
    graph.node("Identity", state, output="y")
    about = Description(set=kind, uncertain=[True] * k, layers=graph.layers)
    return Model(graph.finish(k, FEATURES, k), about)


def random_flow(rng, k, blocks=3, units=6, spread=0.03, centre=None):
    graph, state = Graph(), "latent"
    for block in range(blocks):
        moved = (np.arange(k) % 2 == block % 2) * 1.0
        offset = graph.linear("context", rng.normal(size=(FEATURES, units)), rng.normal(size=units))
        weight = (1 - moved)[:, None] * rng.normal(size=(k, units)) / np.sqrt(k)
        hidden = graph.node("Relu", graph.linear(state, weight, offset))
        shift = graph.linear(hidden, 0.25 * rng.normal(size=(units, k)) * moved, np.zeros(k))
        raw = graph.linear(hidden, 0.2 * rng.normal(size=(units, k)), np.full(k, 0.5))
        scale = graph.node("Clip", graph.node("Add", graph.node("Softplus", raw), 0.001), 0.0, 1.6)
        state = graph.layer(state, graph.linear(scale, np.diag(moved), 1 - moved), shift)
    centre = rng.uniform(0.02, 0.4, k) if centre is None else centre
    state = graph.layer(state, graph.constant(spread), graph.constant(centre))
    return _model(graph, state, k, "flow")


def linear_model(centre, matrix, kind):
    graph = Graph()
    return _model(graph, graph.linear("latent", np.transpose(matrix), centre), len(centre), kind)


def random_model(rng, k, kind):
    if kind == "flow":
        return random_flow(rng, k)
    centre = rng.uniform(0.02, 0.4, k)
    if kind == "cube":
        return linear_cube(np.zeros((FEATURES, k)), centre, [True] * k)
    return linear_model(centre, 0.03 * (np.eye(k) + 0.4 * rng.normal(size=(k, k))), kind)


def latent_samples(rng, k, size, count, ball=True):
    """Half on the edge of the set, half inside; a cube's corners too."""
    points = rng.normal(size=(count, k))
    points /= np.linalg.norm(points, ord=2 if ball else np.inf, axis=1, keepdims=True)
    if not ball:
        points[: count // 8] = np.sign(points[: count // 8])
    points[count // 2 :] *= rng.uniform(size=(count - count // 2, 1)) ** (1 / k)
    return points * (np.sqrt(size) if ball else size)


def run_onnx(model, latent, context):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(model.proto.SerializeToString(), options)
    context = np.tile(context, (len(latent), 1))
    feed = {"latent": latent.astype(np.float32), "context": context.astype(np.float32)}
    return session.run(["y"], feed)[0].astype(float)


def random_system(rng, n, hours=2, capacity=(1500, 5000)):
    names = [f"b{i}" for i in range(n)]
    buses = pd.DataFrame(
        {"renewable_mw": rng.uniform(1e4, 5e4, n), "conventional_mw": rng.uniform(8e3, 3e4, n)},
        index=names,
    )
    tree = [(int(rng.integers(i)), i) for i in range(1, n)]
    loops = [pair for pair in combinations(range(n), 2) if pair not in tree]
    pairs = tree + [pair for pair in loops if rng.uniform() < 2 / n]
    lines = pd.DataFrame(
        {
            "bus0": [names[a] for a, _ in pairs],
            "bus1": [names[b] for _, b in pairs],
            "capacity_mw": rng.uniform(*capacity, len(pairs)),
            "admittance_mw": rng.uniform(5e3, 3e4, len(pairs)),
        },
        index=[f"l{i}" for i in range(len(pairs))],
    )
    times = pd.date_range("2018-01-01", periods=hours, freq="h")
    cf = pd.DataFrame(rng.uniform(0.05, 0.3, (hours, n)), times, names)
    load = pd.DataFrame(rng.uniform(8e3, 2e4, (hours, n)), times, names)
    origin = Origin("tables", "random", synthetic=True)
    return make_system(buses, lines, cf, load, origin).copy(deep=True)


def plain_dispatch(grid, x, net_load):
    """The paper's mid operator, by bisection. x: (..., buses); net_load: (...)."""
    share = grid.participation
    lower, upper = np.maximum(x - grid.reach, grid.minimum), np.minimum(x + grid.reach, grid.rating)
    low, high = np.full((2, *np.broadcast(x[..., 0], net_load).shape), 1e6) * np.reshape(
        [-1, 1], (2, *[1] * np.broadcast(x[..., 0], net_load).ndim)
    )
    for _ in range(42):
        middle = (low + high) / 2
        output = np.clip(x + share * middle[..., None], lower, upper)
        short = output.sum(axis=-1) < net_load
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return output + share * (net_load - output.sum(axis=-1))[..., None], lower, upper


def plain_g(grid, x, injected):
    net_load = -injected.sum(axis=-1)
    output, lower, upper = plain_dispatch(grid, x, net_load)
    overload = (np.abs((output + injected) @ grid.ptdf.T) - grid.capacity).max(-1, initial=-np.inf)
    return np.maximum(np.maximum(lower.sum(-1) - net_load, net_load - upper.sum(-1)), overload)


@dataclass
class Case:
    scheduler: Scheduler
    context: np.ndarray
    load: np.ndarray

    @property
    def grid(self):
        return self.scheduler.grid

    @property
    def task(self):
        return Task(self.context, self.scheduler.uncertainty.hour(self.load))

    def solve(self):
        return self.scheduler.law.index(self.task)

    def limiting(self, index):
        return self.scheduler.law.limiting(self.task.hour, index).name

    def injections(self, size, count, seed=0):
        """At sampled points of the set, computed by ONNX Runtime."""
        model, kind = self.scheduler.model, self.scheduler.model.about.set
        rng = np.random.default_rng(seed)
        latent = latent_samples(rng, model.dimensions, size, count, kind != "cube")
        limits = {"flow": (0, np.inf), "cube": (0, 1), "ellipsoid": (-np.inf, np.inf)}[kind]
        y = np.clip(run_onnx(model, latent, self.context), *limits)
        return y * self.grid.renewable - self.load


def random_case(seed, n, kind, **solver):
    """Lines are tight and loads uneven, so that many cases are congested or have cut windows."""
    rng = np.random.default_rng(seed)
    system, model = random_system(rng, n), random_model(rng, n, kind)
    operation = Operation(
        window=rng.choice([0.05, 0.1, 0.2]), participation=["capacity", "equal"][seed % 3 == 2]
    )
    grid, context = Grid.of(system, operation), rng.normal(size=FEATURES).astype(np.float32)
    centre = np.maximum(model.forward(np.zeros((1, n)), context.astype(float))[0], 0)
    output = rng.choice([0.0, 0.5, 1.0], n) * grid.rating
    output[0] = rng.uniform(0.1, 0.9) * grid.rating[0]
    load = centre * grid.renewable + output + rng.normal(0, 1500, n)
    return Case(Scheduler(model, grid, Solver(**solver)), context.astype(float), load)
