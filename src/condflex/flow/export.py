"""A torch network to its ONNX graph, checked against torch."""

import numpy as np
import onnxruntime
import torch
from torch import nn

from condflex.arrays import Floats
from condflex.flow.graph import Graph
from condflex.flow.model import Description, Model
from condflex.flow.network import Coupling, RealNVP

AGREEMENT = 1e-4  # float32 against float32, relative to 1 + |y|


def _weights(layer: nn.Module) -> tuple[Floats, Floats]:
    assert isinstance(layer, nn.Linear)
    return layer.weight.detach().numpy().T, layer.bias.detach().numpy()


def _coupling(graph: Graph, block: Coupling, state: str, context: str | None) -> str:
    """Selection and insertion of coordinates are matrix products, as in the paper."""
    kept, moved = len(block.kept), len(block.moved)
    identity = np.eye(kept + moved)
    weight, bias = _weights(block.hidden[0])
    offset = bias if context is None else graph.linear(context, weight[kept:], bias)
    h = graph.node("Relu", graph.linear(state, identity[:, block.kept] @ weight[:kept], offset))
    for layer in block.hidden[1:]:
        h = graph.node("Relu", graph.linear(h, *_weights(layer)))
    weight, bias = _weights(block.head)
    insert = identity[block.moved]
    shift = graph.linear(h, weight[:, :moved] @ insert, bias[:moved] @ insert)
    scale = graph.node("Softplus", graph.linear(h, weight[:, moved:], bias[moved:]))
    scale = graph.node("Add", scale, block.flow.scale_floor)
    scale = graph.node("Clip", scale, 0.0, block.flow.scale_ceiling)
    return graph.layer(state, graph.linear(scale, insert, 1 - insert.sum(axis=0)), shift)


def _check(model: Model, network: RealNVP, context: Floats) -> None:
    context = context[:: max(len(context) // 512, 1)].astype(np.float32)
    latent = np.random.default_rng(0).standard_normal((len(context), model.dimensions), np.float32)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(model.proto.SerializeToString(), options)
    exported = session.run(["y"], {"latent": latent, "context": context})[0]
    with torch.no_grad():
        expected = network(torch.tensor(latent), torch.tensor(context)).numpy()
    error = np.max(np.abs(exported[:, model.about.uncertain] - expected) / (1 + np.abs(expected)))
    if not error <= AGREEMENT:
        raise RuntimeError(f"The exported graph differs from torch by {error:.3g}.")


def export(network: RealNVP, uncertain: list[bool], context: Floats) -> Model:
    """`context` holds the rows on which the graph is compared with the network."""
    graph, flow, state = Graph(), network.flow, "latent"
    for block in network.couplings:
        state = _coupling(graph, block, state, "context" if network.features else None)
    unscale = graph.constant(1 / flow.data_scale), graph.constant(-flow.data_shift)
    state = graph.layer(state, *unscale)
    graph.node("MatMul", state, np.eye(len(uncertain))[uncertain], output="y")
    proto = graph.finish(network.dimensions, network.features, len(uncertain))
    model = Model(proto, Description(set="flow", uncertain=uncertain, layers=graph.layers))
    _check(model, network, context)
    return model
