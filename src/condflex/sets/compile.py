"""From a model file to the set of each context."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from condflex.arrays import Floats
from condflex.flow.model import Model
from condflex.sets import expression
from condflex.sets.expression import Expression, Recorder, Value
from condflex.sets.shapes import Box, Ellipsoid, Image, Shape

Symbols = NDArray[Any]


def _add(a: Value, b: Value) -> Value:
    total = a + b
    return total.anchored() if isinstance(total, Expression) else total


def _matmul(a: Symbols, b: Symbols) -> Symbols:
    def column(j: int) -> Value:
        return sum((a[0, i] * b[i, j] for i in np.flatnonzero(b[:, j])), 0.0)

    return np.array([[column(j) for j in range(b.shape[1])]], dtype=object)


SYMBOLIC: dict[str, Callable[..., Any]] = {
    "Add": np.frompyfunc(_add, 2, 1),
    "Clip": np.frompyfunc(expression.clip, 3, 1),
    "Exp": np.frompyfunc(expression.exp, 1, 1),
    "Identity": lambda x: x,
    "MatMul": _matmul,
    "Mul": np.multiply,
    "Relu": np.frompyfunc(expression.relu, 1, 1),
    "Softplus": np.frompyfunc(expression.softplus, 1, 1),
    "Sub": np.subtract,
}


class Images:
    """A model's graph as a tape, for any context.

    Whatever depends on the context alone is computed once per hour and folded into the biases,
    so a context network costs the solver nothing.
    """

    def __init__(self, model: Model, lower: float = -np.inf) -> None:
        """Outputs are clipped from below at `lower`."""
        self.model = model
        varying = {"latent"}
        steps = []
        for node in model.nodes:
            if varying.intersection(node.inputs):
                varying.add(node.output)
                steps.append(node)
        read = dict.fromkeys(name for node in steps for name in node.inputs)
        self.folded = [name for name in read if name not in varying and name not in model.weights]
        self.plan = model.plan(self.folded, ["context"])
        sample = model.run(self.plan, {"context": np.zeros((1, model.features))})
        recorder = Recorder(model.dimensions, sum(sample[name].size for name in self.folded))
        values: dict[str, Symbols] = {**model.weights, "latent": np.array([recorder.inputs])}
        unused = iter(recorder.parameters)
        for name in self.folded:
            symbols = [next(unused) for _ in range(sample[name].size)]
            values[name] = np.array(symbols).reshape(sample[name].shape)
        for op, inputs, output in steps:
            values[output] = SYMBOLIC[op](*[values[name] for name in inputs])
        self.family = recorder.finish([expression.clip(y, lower, np.inf) for y in values["y"][0]])

    def at(self, context: Floats) -> Image:
        """The sets of one row of context."""
        values = self.model.run(self.plan, {"context": context[None]})
        parameters = np.concatenate([np.zeros(0), *(values[name].ravel() for name in self.folded)])
        return Image(self.family.at(parameters), ball=self.model.about.set != "cube")


def shapes_of(model: Model, upper: Floats) -> Callable[[Floats], Shape]:
    """A function from a context to its nested sets, for outputs that are not negative.

    Parameters
    ----------
    model
        A flow, an ellipsoid or a cube.
    upper
        For each output, where a cube ends: 1 for a capacity factor, infinite for a load.

    Examples
    --------
    >>> shape = shapes_of(Model.load("nf_td.onnx"), np.ones(3))(context)  # doctest: +SKIP
    """
    if model.about.set == "flow":
        return Images(model, lower=0.0).at
    if model.about.set == "ellipsoid":
        return lambda context: Ellipsoid(*model.affine(context))
    origin = np.zeros((1, model.dimensions))
    top = np.where(model.about.uncertain, upper, 0.0)
    return lambda context: Box(model.forward(origin, context)[0], np.zeros_like(top), top)
