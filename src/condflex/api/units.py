"""Put changes of units around a model's graph, so that its file speaks the caller's units."""

from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats, as_stored
from condflex.flow.graph import Graph
from condflex.flow.model import Model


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
        return as_stored(self.origin), self.origin - as_stored(self.origin)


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
    state = graph.embed(model, "standard", {"latent": "latent", "context": standard})
    large, small = y.origin_parts
    state = graph.layer(state, graph.constant(y.unit), graph.constant(small))
    return _finish(graph, model, graph.layer(state, None, graph.constant(large)))


def stretched(model: Model, factors: Floats) -> Model:
    """The model of latent * factors."""
    graph = Graph()
    inputs = {"latent": graph.node("Mul", "latent", factors), "context": "context"}
    return _finish(graph, model, graph.embed(model, "standard", inputs))
