"""The walk of the ONNX graph, its bounds and its size."""

import sys

import numpy as np
import pytest
from solver_support import FEATURES, random_flow, random_model, run_onnx

from condflex.errors import CondflexError
from condflex.flow.graph import Graph
from condflex.flow.model import Description, Model
from condflex.sets.compile import Images
from condflex.sets.expression import Recorder
from condflex.solve.gurobi import model_size
from condflex.solve.gurobi.program import GurobiProgram
from condflex.solve.gurobi.region import walk
from condflex.solve.gurobi.translate import translate
from condflex.solve.kernels.enclose import HIGH, LOW, enclose, workspace


def embedded(model, context, compact, radius=2.0):
    recorder, program = Recorder(model.dimensions), GurobiProgram()
    tape = recorder.finish(walk(model, context, recorder.inputs, compact)).tape
    latent = [program.variable(-radius, radius) for _ in recorder.inputs]
    return program, latent, translate(program, tape, latent, compact)


def with_context_network(rng, units):
    """y = relu(exp(latent) * scale(context) - shift(context))"""
    graph = Graph()
    hidden = graph.node("Relu", graph.linear("context", rng.normal(size=(FEATURES, units)), 0.1))
    scale, shift = (graph.linear(hidden, rng.normal(size=(units, 2)) / units, 1.0) for _ in "ab")
    scaled = graph.node("Mul", graph.node("Exp", "latent"), graph.node("Softplus", scale))
    graph.node("Relu", graph.node("Sub", scaled, shift), output="y")
    return Model(graph.finish(2, FEATURES, 2), Description(set="flow", uncertain=[True, True]))


@pytest.mark.parametrize("compact", [True, False])
@pytest.mark.parametrize("kind", ["flow", "cube", "ellipsoid", "context network"])
def test_a_fixed_latent_leaves_only_the_output_of_onnx_runtime(session, kind, compact):
    rng = np.random.default_rng(1)
    model = with_context_network(rng, 64) if " " in kind else random_model(rng, 2, kind)
    for context, point in zip(rng.normal(size=(3, 2)), rng.uniform(-2, 2, (3, 2)), strict=True):
        program, latent, y = embedded(model, context, compact)
        for variable, value in zip(latent, point, strict=True):
            program.equal(variable, value)
        for term, expected in zip(y, run_onnx(model, point[None], context)[0], strict=True):
            for sign in (1, -1):
                with session.maximising(program, term.value * sign) as search:
                    assert search.run(1000).bound == pytest.approx(sign * expected, abs=2e-4)


@pytest.mark.parametrize("seed", range(5))
def test_the_compact_form_gets_the_bounds_of_the_native_solver(seed):
    rng = np.random.default_rng(seed)
    model, context = random_flow(rng, 3, blocks=4, units=12), rng.normal(size=FEATURES)
    tape = Images(model).at(context).tape
    table, forms = workspace(tape)
    assert enclose(tape, np.full(3, -2.0), np.full(3, 2.0), table, forms)
    ours = [(term.lower, term.upper) for term in embedded(model, context, True)[2]]
    np.testing.assert_allclose(ours, table[tape.outputs][:, [LOW, HIGH]], rtol=1e-6)


def test_an_unsupported_node_is_refused_by_name():
    model = random_flow(np.random.default_rng(0), 2)
    node = next(node for node in model.proto.graph.node if node.op_type == "Softplus")
    node.op_type = "Tanh"
    with pytest.raises(CondflexError, match=f"'{node.name}' uses the operator Tanh"):
        model_size(model, "compact")


def test_sizes_need_no_gurobipy_and_no_licence(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    blocks, units = 8, 40
    model = random_flow(np.random.default_rng(0), 2, blocks, units)
    compact, full = model_size(model, "compact"), model_size(model, "full")
    # Each block moves one coordinate, but this builder also computes an unused second scale.
    assert compact["integer_variables"] == blocks * (units + 2)
    assert compact["general_constraints"] == blocks * 2
    assert compact["quadratic_constraints"] == full["quadratic_constraints"] == blocks
    assert full["general_constraints"] >= blocks * (units + 2 + 2)
    assert full["continuous_variables"] > 3 * blocks * units > compact["continuous_variables"]


def test_a_context_network_adds_nothing():
    small, large = (with_context_network(np.random.default_rng(0), units) for units in (2, 256))
    assert model_size(small, "full") == model_size(large, "full")
