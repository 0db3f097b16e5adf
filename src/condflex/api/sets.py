"""Uncertainty sets as a caller sees them."""

from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from condflex.api.arguments import numbers, positive, rows
from condflex.api.units import Units, in_units, stretched
from condflex.arrays import Floats
from condflex.errors import CondflexError
from condflex.flow.cube import forecast_cube, linear_cube
from condflex.flow.model import Model


class UncertaintySet:
    """Nested sets y = f(latent, context), one for every index and context.

    The index is the squared radius of a ball of latent points; for a cube, its half-width.
    Get one from `fit_flow`, `make_cube` or `load_set`.
    """

    def __init__(self, model: Model) -> None:
        self._model = model

    def __repr__(self) -> str:
        sizes = f"{self.dimensions} dimension(s), {self.features} context feature(s)"
        return f"<UncertaintySet: {self.kind}, {sizes}>"

    @property
    def kind(self) -> str:
        """`flow`, `cube` or `ellipsoid`."""
        return self._model.about.set

    @property
    def dimensions(self) -> int:
        """The length of a latent point."""
        return self._model.dimensions

    @property
    def features(self) -> int:
        """The length of a context."""
        return int(self._model.features)

    def _contexts(self, context: ArrayLike | None, count: int) -> Floats:
        if not self.features:
            if context is not None and numbers(context, "context").size:
                raise CondflexError("context was given, but this set is not conditional.")
            return np.zeros((count, 0))
        if context is None:
            raise CondflexError(f"This set needs a context of {self.features} number(s).")
        values = rows(context, "context", self.features)
        if len(values) not in (1, count):
            wanted = "one" if count == 1 else f"one, or one for each of {count} points,"
            raise CondflexError(f"context has {len(values)} rows, where {wanted} is needed.")
        return np.broadcast_to(values, (count, self.features)).copy()

    def transform(self, latent: ArrayLike, context: ArrayLike | None = None) -> Floats:
        """y for each row of `latent`. Standard normal rows give samples of a flow."""
        points = rows(latent, "latent", self.dimensions)
        return self._model.forward(points, self._contexts(context, len(points)))

    def size_of(self, y: ArrayLike, context: ArrayLike | None = None) -> Floats:
        """For each row of `y`, the smallest index whose set holds it."""
        model, uncertain = self._model, self._model.about.uncertain
        points = rows(y, "y", len(uncertain))
        contexts = self._contexts(context, len(points))
        if self.kind == "cube":
            deviations = model.affine(np.zeros(self.features))[1].sum(axis=1)[uncertain]
            return np.abs(model.inverse(points, contexts) / deviations).max(axis=1)
        return model.size_of(points, contexts)

    def save(self, path: str | PathLike[str]) -> None:
        """Write an ONNX file with the inputs `latent` and `context` and the output `y`."""
        try:
            self._model.save(Path(path))
        except OSError as error:
            raise CondflexError(f"{path}: cannot be written ({error.strerror}).") from error


def load_set(path: str | PathLike[str]) -> UncertaintySet:
    """Read a file from `UncertaintySet.save`, or one of a study's `models/<variant>.onnx`."""
    return UncertaintySet(Model.load(Path(path)))


def make_cube(centre: ArrayLike | UncertaintySet, deviations: ArrayLike = 1.0) -> UncertaintySet:
    """The sets |y - centre| <= index * deviations.

    `centre` is a point, or a flow: then the cube follows that flow's centre for each context.
    `deviations` is one number, or one per dimension.
    """
    if isinstance(centre, UncertaintySet):
        cube = forecast_cube(centre._model)
    else:
        point = np.atleast_1d(numbers(centre, "centre"))
        if point.ndim > 1 or not point.size:
            raise CondflexError(f"centre must be one point, but its shape is {point.shape}.")
        k = len(point)
        cube = linear_cube(np.zeros((0, k)), np.zeros(k), [True] * k)
        cube = in_units(cube, Units(point, np.ones(k))).described(layers=[])
    return UncertaintySet(stretched(cube, positive(deviations, "deviations", cube.dimensions)))
