"""Write a trained network as an ONNX graph, and check that the two agree."""

from typing import Literal

import numpy as np
import onnxruntime

from condflex.arrays import Floats
from condflex.flow.graph import Graph, placement
from condflex.flow.layers import Block, Couplings, Parameter, Singles
from condflex.flow.model import Description, Model
from condflex.flow.network import LOG_SCALE_LIMIT, ContextFlow, FlowNetwork, RealNVP
from condflex.flow.scaling import Inputs

AGREEMENT = 1e-4  # float32 against float32, relative to |y| plus the larger of 1 and its mean
CHECKED_ROWS = 512


def _weights(layer: Parameter) -> tuple[Singles, Singles]:
    """Matrix and bias of a linear layer, for inputs with a row per sample."""
    return layer.value[:, :-1].T, layer.value[:, -1]


def _inputs(graph: Graph, inputs: Inputs) -> str | None:
    """The tensor that the network reads, if there are any features."""
    if not len(inputs.mean):
        return None
    if inputs.bounds is None and not inputs.mean.any() and (inputs.gain == 1).all():
        return "context"
    seen = graph.node("Mul", graph.node("Sub", "context", inputs.mean), inputs.gain)
    if inputs.bounds is None:
        return seen
    lower, upper = inputs.bounds  # ONNX's Clip takes only one bound for all features
    raised = graph.node("Relu", graph.node("Sub", seen, lower))
    return graph.node("Sub", upper, graph.node("Relu", graph.node("Sub", upper - lower, raised)))


def _coupling(
    graph: Graph, couplings: Couplings, block: Block, state: str, seen: str | None
) -> str:
    """Selection and insertion of coordinates are matrix products, as in the paper."""
    moved, kept = couplings.halves[block.side], couplings.halves[1 - block.side]
    identity, count = np.eye(len(kept) + len(moved)), len(moved)
    weight, bias = _weights(block.network.layers[0])
    offset = graph.linear(seen, weight[len(kept) :], bias)
    h = graph.node("Relu", graph.linear(state, identity[:, kept] @ weight[: len(kept)], offset))
    for layer in block.network.layers[1:-1]:
        h = graph.node("Relu", graph.linear(h, *_weights(layer)))
    weight, bias = _weights(block.network.layers[-1])
    insert = identity[moved]
    shift = graph.linear(h, weight[:, :count] @ insert, bias[:count] @ insert)
    scale = graph.node("Softplus", graph.linear(h, weight[:, count:], bias[count:]))
    scale = graph.node("Add", scale, couplings.flow.scale_floor)
    scale = graph.node("Clip", scale, 0.0, couplings.flow.scale_ceiling)
    return graph.layer(state, graph.linear(scale, insert, 1 - insert.sum(axis=0)), shift)


def _couplings(graph: Graph, couplings: Couplings, seen: str | None) -> str:
    state = "latent"
    for block in couplings.blocks:
        state = _coupling(graph, couplings, block, state, seen)
    return state


def _real_nvp(graph: Graph, network: RealNVP) -> str:
    state, flow = _couplings(graph, network.couplings, _inputs(graph, network.inputs)), network.flow
    return graph.layer(state, graph.constant(1 / flow.data_scale), graph.constant(-flow.data_shift))


def _context_flow(graph: Graph, network: ContextFlow) -> str:
    """The context network's outputs are k shifts, k outer and k inner log scales, then features."""
    baseline, k = network.baseline, network.dimensions
    h = seen = _inputs(graph, baseline.inputs)
    for layer in network.front.layers[:-1]:
        h = graph.node("Relu", graph.linear(h, *_weights(layer)))
    weight, bias = _weights(network.front.layers[-1])

    def part(start: int, stop: int | None) -> str:
        return graph.linear(h, weight[:, start:stop], bias[start:stop])

    def scale(start: int) -> str:
        logs = graph.node("Clip", part(start, start + k), -LOG_SCALE_LIMIT, LOG_SCALE_LIMIT)
        return graph.node("Exp", logs)

    state = _couplings(
        graph, network.couplings, part(3 * k, None) if network.block_features else None
    )
    mix = np.linalg.inv(network.unmix.value.astype(float)).T
    state = graph.layer(state, scale(2 * k), None, mix)
    state = graph.layer(state, scale(k), part(0, k), baseline.covariance_root)
    forecast = graph.linear(seen, baseline.weight, baseline.bias)
    centred = seen and graph.node("Sub", "context", baseline.inputs.mean)
    return graph.layer(state, None, graph.linear(centred, baseline.leading_weight, forecast))


def check_export(model: Model, network: FlowNetwork, context: Floats) -> None:
    """Raise unless ONNX Runtime, on the model's graph, gives what the network gives."""
    rows = context[:: max(len(context) // CHECKED_ROWS, 1)].astype(np.float32)
    latent = np.random.default_rng(0).standard_normal((len(rows), model.dimensions), np.float32)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(model.proto.SerializeToString(), options)
    exported = session.run(["y"], {"latent": latent, "context": rows})[0]
    expected = network.generate(latent.astype(float), rows.astype(float))
    size = np.abs(expected) + np.maximum(np.abs(expected).mean(axis=0), 1.0)
    error = np.max(np.abs(exported[:, model.about.uncertain] - expected) / size)
    if not error <= AGREEMENT:
        raise RuntimeError(f"The exported graph differs from the trained network by {error:.3g}.")


def export(
    network: FlowNetwork,
    uncertain: list[bool],
    context: Floats,
    kind: Literal["flow", "ellipsoid"] = "flow",
) -> Model:
    """The network as a model, with outputs of 0 where `uncertain` is false.

    `context` holds the rows on which the graph is compared with the network.
    """
    graph = Graph()
    if isinstance(network, ContextFlow):
        state = _context_flow(graph, network)
    else:
        assert isinstance(network, RealNVP)
        state = _real_nvp(graph, network)
    graph.node("MatMul", state, placement(uncertain), output="y")
    proto = graph.finish(network.dimensions, network.features, len(uncertain))
    model = Model(proto, Description(set=kind, uncertain=uncertain, layers=graph.layers))
    check_export(model, network, context)
    return model
