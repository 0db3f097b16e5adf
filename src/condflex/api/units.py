"""Put changes of units around a model's graph, so that its file speaks the caller's units."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from onnx import helper

from condflex.arrays import Floats
from condflex.flow.graph import Graph
from condflex.flow.model import Layer, Model


def _single(values: Floats) -> Floats:
    return values.astype(np.float32).astype(float)


class Units(NamedTuple):
    """value = origin + unit * standard value"""

    origin: Floats
    unit: Floats

    @classmethod
    def of(cls, data: Floats) -> "Units":
        """Mean and standard deviation by column; a constant column keeps its unit."""
        return cls(data.mean(axis=0), np.where(np.ptp(data, axis=0) > 0, data.std(axis=0), 1.0))

    def standard(self, values: Floats) -> Floats:
        return (values - self.origin) / self.unit

    @property
    def origin_parts(self) -> tuple[Floats, Floats]:
        """Weights are float32. Two of them hold an origin far larger than the unit."""
        return _single(self.origin), self.origin - _single(self.origin)


def _embed(graph: Graph, model: Model, inputs: Mapping[str, str]) -> str:
    """Copy the model's graph, reading `inputs` in place of its own. Returns its output."""

    def inner(name: str) -> str:
        return inputs.get(name, f"standard.{name}")

    for name, value in model.weights.items():
        graph.constant(value, inner(name))
    for op, sources, output in model.nodes:
        graph.nodes.append(helper.make_node(op, list(map(inner, sources)), [inner(output)]))
    for layer in model.about.layers:
        names = layer.model_dump(exclude_none=True)
        graph.layers.append(Layer(**{part: inner(name) for part, name in names.items()}))
    return inner("y")


def _finish(graph: Graph, model: Model, y: str) -> Model:
    graph.node("Identity", y, output="y")
    proto = graph.finish(model.dimensions, model.features, len(model.about.uncertain))
    return Model(proto, model.about.model_copy(update={"layers": graph.layers}))


def in_units(model: Model, y: Units, context: Units | None = None) -> Model:
    """The model of standardised data as one of the data themselves."""
    graph, standard = Graph(), "context"
    if context is not None and model.features:
        for part in context.origin_parts:
            standard = graph.node("Sub", standard, part)
        standard = graph.node("Mul", standard, 1 / context.unit)
    state = _embed(graph, model, {"latent": "latent", "context": standard})
    large, small = y.origin_parts
    state = graph.layer(state, graph.constant(y.unit), graph.constant(small))
    return _finish(graph, model, graph.layer(state, None, graph.constant(large)))


def stretched(model: Model, factors: Floats) -> Model:
    """The model of latent * factors."""
    graph = Graph()
    inputs = {"latent": graph.node("Mul", "latent", factors), "context": "context"}
    return _finish(graph, model, _embed(graph, model, inputs))
