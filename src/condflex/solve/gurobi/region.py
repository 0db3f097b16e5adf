"""The sets of one context, and the walk of the ONNX graph that embeds them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from condflex.arrays import Floats
from condflex.errors import CondflexError
from condflex.flow.model import OPERATORS, Model
from condflex.sets.expression import Expression, Value, clip, exp, relu, softplus
from condflex.sets.shapes import radius_for
from condflex.sets.tape import LINEAR

STEPS: dict[str, Callable[..., Any]] = {
    "Add": np.add,
    "Clip": np.frompyfunc(clip, 3, 1),
    "Exp": np.frompyfunc(exp, 1, 1),
    "Identity": np.copy,
    "MatMul": np.dot,
    "Mul": np.multiply,
    "Relu": np.frompyfunc(relu, 1, 1),
    "Softplus": np.frompyfunc(softplus, 1, 1),
    "Sub": np.subtract,
}


def _kept(value: Value, op: str, compact: bool) -> Value:
    """Full space: a node for each result. Compact: only for a block's, which tightens bounds."""
    if not isinstance(value, Expression):
        return value
    if compact:
        return value.anchored() if op == "Add" else value
    return value if op in ("Exp", "Relu", "Softplus") else value.apply(LINEAR)


def walk(model: Model, context: Floats, latent: Sequence[Value], compact: bool) -> list[Value]:
    """The model's outputs. Nodes that do not depend on the latent are computed, not embedded."""
    tensors: dict[str, Any] = {**model.weights, "context": context[None]}
    tensors["latent"] = np.array([latent], dtype=object)
    for node in model.proto.graph.node:
        op, arguments = node.op_type, [tensors[name] for name in node.input]
        if all(argument.dtype != object for argument in arguments):
            result = np.asarray(OPERATORS[op](*arguments))
        elif op in STEPS:
            result = np.frompyfunc(_kept, 3, 1)(STEPS[op](*arguments), op, compact)
        else:
            raise CondflexError(
                f"The model's node '{node.name}' uses the operator {op}; the Gurobi formulation "
                f"embeds only {', '.join(STEPS)}."
            )
        tensors[node.output[0]] = result
    return list(tensors["y"][0])


@dataclass(frozen=True)
class Region:
    """The model's image of a latent ball or cube, clipped to [lower, upper]."""

    model: Model
    context: Floats
    lower: Floats | float = -math.inf
    upper: Floats | float = math.inf

    @property
    def ball(self) -> bool:
        return self.model.about.set != "cube"

    def radius(self, size: float) -> float:
        return radius_for(size, self.ball)

    def sizes(self, latent: Floats) -> Floats:
        """The smallest index whose set holds each point."""
        return (latent**2).sum(axis=1) if self.ball else np.abs(latent).max(axis=1)

    def on_edge(self, latent: Floats, size: float) -> Floats:
        """The points moved along their rays to the edge of the set. The origin stays."""
        norms = np.linalg.norm(latent, ord=2 if self.ball else np.inf, axis=1, keepdims=True)
        return latent * (self.radius(size) / np.where(norms > 0, norms, 1.0))

    def at(self, latent: Floats) -> Floats:
        return np.clip(self.model.forward(latent, self.context), self.lower, self.upper)

    def write(self, latent: Sequence[Value], compact: bool) -> list[Value]:
        y = np.array(walk(self.model, self.context, latent, compact), dtype=object)
        return list(STEPS["Clip"](y, self.lower, self.upper))
