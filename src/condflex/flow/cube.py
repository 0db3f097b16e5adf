"""Cubes as models, y = centre(context) + latent, so that every variant is one ONNX file."""

import numpy as np
from numpy.typing import ArrayLike

from condflex.flow.graph import Graph, placement
from condflex.flow.model import Description, Model


def _around(graph: Graph, centre: str, uncertain: list[bool], features: int) -> Model:
    """Finish a graph whose tensor `centre` is the cube's centre."""
    offset = graph.node("MatMul", "latent", graph.constant(placement(uncertain)))
    graph.node("Add", centre, offset, output="y")
    proto = graph.finish(sum(uncertain), features, len(uncertain))
    return Model(proto, Description(set="cube", uncertain=uncertain))


def linear_cube(weight: ArrayLike, bias: ArrayLike, uncertain: list[bool]) -> Model:
    """Centred on context @ weight + bias, which has a value for every output."""
    graph, features = Graph(), np.shape(weight)[0]
    centre = graph.linear("context" if features else None, weight, bias)
    return _around(graph, centre, uncertain, features)


def forecast_cube(forecast: Model) -> Model:
    """Centred on another model's forecast, f(0, context)."""
    graph = Graph()
    origin = graph.constant(np.zeros((1, forecast.dimensions)), "centre.latent")
    centre = graph.embed(forecast, "centre", {"latent": origin, "context": "context"})
    return _around(graph, centre, forecast.about.uncertain, forecast.features)
