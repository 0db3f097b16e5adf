"""A model file: an ONNX graph y = f(latent, context) and its description."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import onnx
from google.protobuf.message import DecodeError
from onnx import helper, numpy_helper
from pydantic import BaseModel, ValidationError

from condflex.arrays import Floats
from condflex.errors import CondflexError
from condflex.files import atomic, check_stamp, stamp

Operators = dict[str, Callable[..., Floats]]
OPERATORS: Operators = {
    "Add": np.add,
    "Clip": np.clip,
    "Exp": np.exp,
    "Identity": lambda x: x,
    "MatMul": np.matmul,
    "Mul": np.multiply,
    "Relu": lambda x: np.maximum(x, 0.0),
    "Softplus": lambda x: np.logaddexp(x, 0.0),
    "Sub": np.subtract,
}


def _row_by_row(rows: Floats, matrix: Floats) -> Floats:
    """rows @ matrix. One product of matrices would round a row differently in another batch."""
    return np.matmul(np.ascontiguousarray(rows)[:, None], matrix)[:, 0]


ROW_BY_ROW = OPERATORS | {"MatMul": _row_by_row}


class Node(NamedTuple):
    """One operation of the graph: a key of OPERATORS, and the names of its tensors."""

    op: str
    inputs: tuple[str, ...]
    output: str


class Layer(BaseModel):
    """Tensor names of one step `(before * scale + shift) @ mix`; any of the three may be absent.

    Scale and shift read only coordinates that the step leaves alone, so it can be undone.
    """

    before: str
    scale: str | None = None
    shift: str | None = None
    mix: str | None = None  # a constant square matrix


class InverseStep(NamedTuple):
    """What it takes to undo one layer."""

    layer: Layer
    plan: list[Node]  # gives its scale and shift
    unmix: Floats | None  # the inverse of its mix


class Description(BaseModel):
    """What a model file says about itself. docs/variants.md explains each field."""

    set: Literal["flow", "cube", "ellipsoid"]
    uncertain: list[bool]  # per output; the others are always 0
    layers: list[Layer] = []  # from latent to data; not needed if y is affine in the latent
    outputs: list[str] = []
    features: list[str] = []
    load_scale_mw: list[float] = []
    recipe: dict[str, Any] = {}
    synthetic: bool = False
    seed: int | None = None
    train_loss: list[float] = []
    validation_loss: list[float] = []
    held_out_sizes: list[float] = []  # sorted `Model.size_of` the held-out hours


class Model:
    """A trained flow, an ellipsoid or a cube: the map from a latent point and a context to y.

    The uncertainty set of index delta is the image of the latent ball of squared radius delta, or
    for a cube that of the latent cube of half-width delta. In a study, y holds each bus's capacity
    factor, then any uncertain loads as shares of their peaks. The graph is evaluated in float64,
    with its float32 weights taken as exact.

    Parameters
    ----------
    proto
        The ONNX graph, with the inputs `latent` and `context` and the output `y`.
    about
        Its description.
    origin
        Names it in error messages.

    Attributes
    ----------
    dimensions, features
        The lengths of a latent point and of a context.

    Examples
    --------
    ::

        model = Model.load("results/default/models/nf_rich.onnx")
        forecast = model.forward(np.zeros((1, model.dimensions)), context)
    """

    def __init__(self, proto: onnx.ModelProto, about: Description, origin: str = "model") -> None:
        self.proto, self.about = proto, about
        graph = proto.graph
        self.weights = {w.name: numpy_helper.to_array(w).astype(float) for w in graph.initializer}
        self.nodes = [Node(n.op_type, tuple(n.input), n.output[0]) for n in graph.node]
        for node in graph.node:
            if node.op_type not in OPERATORS:
                raise CondflexError(
                    f"{origin}: node '{node.name}' uses the operator {node.op_type}; condflex "
                    f"reads only {', '.join(OPERATORS)}."
                )
        self.dimensions = sum(about.uncertain)
        self._uncertain = np.flatnonzero(about.uncertain)
        self.features = graph.input[1].type.tensor_type.shape.dim[1].dim_value

    @classmethod
    def load(cls, path: str | Path) -> "Model":
        """Read a file that `save` wrote; a CondflexError says what is wrong with any other."""
        try:
            proto = onnx.load_model_from_string(Path(path).read_bytes())
        except (OSError, DecodeError) as error:
            raise CondflexError(f"{path}: cannot be read as ONNX ({error}).") from error
        found = {entry.key: entry.value for entry in proto.metadata_props}
        check_stamp(found, "model", path)
        try:
            about = Description.model_validate_json(found.get("description", ""))
        except ValidationError as error:
            raise CondflexError(f"{path}: its `description` is missing or damaged.") from error
        return cls(proto, about, str(path))

    def save(self, path: str | Path) -> None:
        """Write an ONNX file, with the description among its metadata."""
        found = stamp("model") | {"description": self.about.model_dump_json()}
        helper.set_model_props(self.proto, {key: str(value) for key, value in found.items()})
        with atomic(path) as partial:
            partial.write_bytes(self.proto.SerializeToString())

    def described(self, **facts: Any) -> "Model":
        """The same graph, with these fields of its description replaced."""
        return Model(self.proto, Description.model_validate(self.about.model_dump() | facts))

    def plan(self, wanted: Sequence[str], given: Sequence[str]) -> list[Node]:
        """The nodes that lead from the `given` tensors to the `wanted` ones, in order."""
        needed, steps = set(wanted), []
        for node in reversed(self.nodes):
            if node.output in needed and node.output not in given:
                steps.append(node)
                needed.update(node.inputs)
        return steps[::-1]

    def run(
        self, plan: Sequence[Node], given: Mapping[str, Floats], operators: Operators = OPERATORS
    ) -> dict[str, Floats]:
        """Evaluate the nodes of a `plan`. Returns every tensor by its name."""
        values = {**self.weights, **given}
        for op, inputs, output in plan:
            values[output] = operators[op](*[values[name] for name in inputs])
        return values

    def forward(self, latent: Floats, context: Floats) -> Floats:
        """Map latent points (batch, dimensions) to y (batch, outputs), without clipping.

        `context` has a row for each point, or one row for all of them.
        """
        return self.run(self.nodes, {"latent": latent, "context": np.atleast_2d(context)})["y"]

    def affine(self, context: Floats) -> tuple[Floats, Floats]:
        """Centre and matrix of y = centre + matrix @ latent, for a cube or an ellipsoid.

        `context` is one row. The matrix has a row per output and a column per dimension.
        """
        layers, k = self.about.layers, self.dimensions
        if self.about.set != "ellipsoid" or not layers or layers[0].before != "latent":
            y = self.forward(np.eye(k + 1, k, -1), context)
            return y[0], (y[1:] - y[0]).T
        # Multiplying out the layers takes one product of k by k matrices, however many buses.
        given = {"latent": np.zeros((1, k)), "context": np.atleast_2d(context)}
        values = self.run(self.nodes, given)
        slopes = np.ones(k)  # a diagonal matrix, until the first layer that mixes
        for layer in layers:
            if layer.scale:
                slopes = slopes * values[layer.scale].ravel()
            if layer.mix:
                mix = values[layer.mix]
                slopes = slopes[:, None] * mix if slopes.ndim == 1 else slopes @ mix
        matrix = np.zeros((len(self.about.uncertain), k))
        matrix[self._uncertain] = np.diag(slopes) if slopes.ndim == 1 else slopes.T
        return values["y"][0], matrix

    def inverse(self, y: Floats, context: Floats, operators: Operators = OPERATORS) -> Floats:
        """The latent points that map to y (batch, outputs), with one row of context each."""
        uncertain = self._uncertain
        state = y[:, uncertain]
        if self.about.set == "cube":
            origin = {"latent": np.zeros_like(state), "context": np.atleast_2d(context)}
            return state - self.run(self.nodes, origin, operators)["y"][:, uncertain]
        if self.about.set == "ellipsoid" and not self.about.layers:
            maps = (self.affine(row) for row in context)
            solved = [
                np.linalg.solve(matrix[uncertain], point - centre[uncertain])
                for (centre, matrix), point in zip(maps, state, strict=True)
            ]
            return np.reshape(solved, state.shape)
        known = {"context": context}
        for layer, plan, unmix in self._inverse_steps:
            state = state if unmix is None else operators["MatMul"](state, unmix)
            known = self.run(plan, {**known, layer.before: state}, operators)
            state = state - known[layer.shift] if layer.shift else state
            state = state / known[layer.scale] if layer.scale else state
        return state

    @cached_property
    def _inverse_steps(self) -> list[InverseStep]:
        """From the last layer back to the first. No node is planned twice."""
        steps, known = [], ["context"]
        for layer in reversed(self.about.layers):
            known.append(layer.before)
            plan = self.plan([name for name in (layer.scale, layer.shift) if name], known)
            known += [node.output for node in plan]
            unmix = np.linalg.inv(self.weights[layer.mix]) if layer.mix else None
            steps.append(InverseStep(layer, plan, unmix))
        return steps

    def size_of(self, y: Floats, context: Floats, row_by_row: bool = False) -> Floats:
        """For each row of y (batch, outputs), the smallest index whose set holds it.

        With `row_by_row`, not even the rounding of a result depends on the other rows. That is
        slower for a large model.
        """
        operators = ROW_BY_ROW if row_by_row else OPERATORS
        latent = np.ascontiguousarray(self.inverse(y, context, operators))
        return np.abs(latent).max(axis=1) if self.about.set == "cube" else (latent**2).sum(axis=1)

    def coverage(self, delta: Floats | float) -> Floats:
        """The model's own probability of the set of index delta; NaN for a cube, which has none."""
        if self.about.set == "cube":
            return np.full(np.shape(delta), np.nan)
        from scipy.special import chdtr  # slow to import, and training does not need it

        return np.asarray(chdtr(self.dimensions, delta))

    def calibrated_coverage(self, delta: Floats | float) -> Floats:
        """The share of the calibration hours that a set of index delta would have held.

        As in split conformal prediction, n hours count as n + 1, so the share stays below 1.
        """
        sizes = self.about.held_out_sizes
        return np.asarray(np.searchsorted(sizes, delta, side="right") / (len(sizes) + 1))
