"""Put changes of units around a model's graph, so that its file speaks the caller's units."""

from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats, as_stored
from condflex.errors import CondflexError
from condflex.flow.graph import Graph
from condflex.flow.model import Description, Model

RANGE = 1e-30, 1e30  # of the spreads and means that float32 weights can hold
FARTHEST = 1e11  # spreads from 0: a centre has 14 digits in a file, and this leaves three


class Standardisation(NamedTuple):
    """value = origin + unit * standard value"""

    origin: Floats
    unit: Floats

    @classmethod
    def of(cls, data: Floats) -> "Standardisation":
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


def in_units(model: Model, y: Standardisation, context: Standardisation | None = None) -> Model:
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


def check_storable(units: Standardisation, name: str) -> None:
    """Refuse a centre and spread that a model file's float32 weights would falsify."""
    origin, unit = units
    odd = (unit < RANGE[0]) | (np.maximum(unit, np.abs(origin)) > RANGE[1])
    if odd.any():
        raise CondflexError(
            f"{name}: y[{odd.argmax()}] is on a scale outside {RANGE[0]} to {RANGE[1]}; rescale it."
        )
    if (far := np.abs(origin) > FARTHEST * unit).any():
        raise CondflexError(
            f"{name}: the centre of y[{far.argmax()}] lies more than {FARTHEST:g} times that from "
            "0, so its changes are lost in rounding. Subtract the centre, and add it in g."
        )


def stretched(model: Model, above: Floats, below: Floats) -> Model:
    """The model of the latent point times `above` where it is positive, and else times `below`."""
    graph = Graph()
    if (above == below).all():
        latent = graph.node("Mul", "latent", above)
    else:
        up = graph.node("Mul", graph.node("Relu", "latent"), above)
        down = graph.node("Relu", graph.node("Mul", "latent", -np.ones(len(below))))
        latent = graph.node("Sub", up, graph.node("Mul", down, below))
    inputs = {"latent": latent, "context": "context"}
    return _finish(graph, model, graph.embed(model, "standard", inputs))


def linear_normal(factor: Floats) -> Model:
    """The model y = factor @ latent, without a context."""
    graph, k = Graph(), len(factor)
    graph.node("Identity", graph.layer("latent", None, None, factor.T), output="y")
    about = Description(set="ellipsoid", uncertain=[True] * k, layers=graph.layers)
    return Model(graph.finish(k, 0, k), about)
