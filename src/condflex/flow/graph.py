"""Write small ONNX graphs by hand, so that no exporter chooses the operators."""

from collections.abc import Mapping, Sequence

import numpy as np
import onnx
from numpy.typing import ArrayLike
from onnx import TensorProto, helper, numpy_helper

from condflex.arrays import Floats
from condflex.flow.model import Layer, Model
from condflex.version import __version__

OPSET, IR_VERSION = 17, 8


def placement(uncertain: Sequence[bool]) -> Floats:
    """The matrix that spreads a row of uncertain values over all outputs, with 0 for the rest."""
    return np.equal.outer(np.flatnonzero(uncertain), np.arange(len(uncertain))).astype(float)


class Graph:
    """A graph under construction, over the inputs `latent` and `context`.

    Tensors are referred to by name, and each method returns the name of what it adds.

    Examples
    --------
    y = context + latent, in two dimensions:

    >>> graph = Graph()
    >>> graph.node("Add", "context", "latent", output="y")
    'y'
    >>> proto = graph.finish(dimensions=2, features=2, outputs=2)
    """

    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.weights: list[TensorProto] = []
        self.layers: list[Layer] = []

    def constant(self, value: ArrayLike, name: str = "") -> str:
        """Store an array, rounded to float32."""
        name = name or f"w{len(self.weights)}"
        self.weights.append(numpy_helper.from_array(np.asarray(value, dtype=np.float32), name))
        return name

    def node(self, op: str, *inputs: str | ArrayLike, output: str = "") -> str:
        """Apply an ONNX operator to named tensors, or to arrays, which become constants."""
        output = output or f"t{len(self.nodes)}"
        names = [item if isinstance(item, str) else self.constant(item) for item in inputs]
        self.nodes.append(helper.make_node(op, names, [output], name=f"{op}_{len(self.nodes)}"))
        return output

    def linear(self, x: str | None, weight: ArrayLike, bias: str | ArrayLike) -> str:
        """x @ weight + bias, where None stands for an input without columns."""
        if x is None:
            return bias if isinstance(bias, str) else self.constant(np.atleast_2d(bias))
        return self.node("Add", self.node("MatMul", x, weight), bias)

    def layer(
        self, state: str, scale: str | None, shift: str | None, mix: ArrayLike | None = None
    ) -> str:
        """(state * scale + shift) @ mix, noted so that a reader can invert it (see `Layer`)."""
        matrix = None if mix is None else self.constant(mix)
        self.layers.append(Layer(before=state, scale=scale, shift=shift, mix=matrix))
        for op, operand in (("Mul", scale), ("Add", shift), ("MatMul", matrix)):
            if operand is not None:
                state = self.node(op, state, operand)
        return state

    def embed(self, model: Model, prefix: str, inputs: Mapping[str, str]) -> str:
        """Copy a model's graph, reading `inputs` in place of its own. Returns its output."""

        def inner(name: str) -> str:
            return inputs.get(name, f"{prefix}.{name}")

        for name, value in model.weights.items():
            self.constant(value, inner(name))
        for op, sources, output in model.nodes:
            self.nodes.append(helper.make_node(op, list(map(inner, sources)), [inner(output)]))
        for layer in model.about.layers:
            names = layer.model_dump(exclude_none=True)
            self.layers.append(Layer(**{part: inner(name) for part, name in names.items()}))
        return inner("y")

    def finish(self, dimensions: int, features: int, outputs: int) -> onnx.ModelProto:
        """The model, whose output is the tensor named `y`."""
        latent, context, y = (
            helper.make_tensor_value_info(name, TensorProto.FLOAT, ["batch", width])
            for name, width in (("latent", dimensions), ("context", features), ("y", outputs))
        )
        model = helper.make_model(
            helper.make_graph(self.nodes, "condflex", [latent, context], [y], self.weights),
            opset_imports=[helper.make_opsetid("", OPSET)],
            ir_version=IR_VERSION,
            producer_name="condflex",
            producer_version=__version__,
        )
        onnx.checker.check_model(model)
        return model
