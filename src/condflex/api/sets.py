"""Uncertainty sets as a caller sees them."""

from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from condflex.api.arguments import numbers, positive, rows
from condflex.api.units import Standardisation, check_storable, in_units, linear_normal, stretched
from condflex.arrays import Floats
from condflex.errors import CondflexError
from condflex.flow.cube import forecast_cube, linear_cube
from condflex.flow.model import Model

ASYMMETRY = 1e-8  # of a correlation: more than rounding explains
LEAST_EIGENVALUE = 1e-10  # of a correlation matrix; below it, float32 weights lose the direction


class UncertaintySet:
    """Nested sets y = f(latent, context), one for every index and context.

    The index is the squared radius of a ball of latent points; for a cube, its half-width in
    deviations. Get one from `fit_flow`, `make_cube`, `make_ellipsoid` or `load_set`.

    Examples
    --------
    >>> make_cube([620.0, 388.0], deviations=10.0)
    <UncertaintySet: cube, 2 dimension(s), 0 context feature(s)>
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
        """The length of a context; 0 if the set is not conditional."""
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

    @cached_property
    def _deviations(self) -> tuple[Floats, Floats]:
        """Of a cube, upwards and downwards. A long step keeps the centre from blurring them."""
        step, context = 2.0**200, np.zeros(self.features)
        axes = step * np.eye(self.dimensions)
        up, down = (self._model.forward(way * axes, context) for way in (1.0, -1.0))
        centre, uncertain = self._model.forward(0 * axes, context), self._model.about.uncertain
        up, down = (np.abs((end - centre)[:, uncertain].diagonal()) / step for end in (up, down))
        return up, down

    def _solver_latent(self, y: Floats, context: Floats) -> Floats:
        """The latent points of `pose.nested_sets`: for a cube, in mean deviations."""
        latent = self._model.inverse(y, self._contexts(context, len(y)))
        return latent / np.mean(self._deviations, axis=0) if self.kind == "cube" else latent

    def transform(self, latent: ArrayLike, context: ArrayLike | None = None) -> Floats:
        """Map latent points to uncertain values.

        Parameters
        ----------
        latent
            A row of `dimensions` numbers for each point. Standard normal rows give samples of a
            flow or an ellipsoid. For a cube they count deviations from the centre.
        context
            For a conditional set: one row for all points, or one for each.

        Returns
        -------
        array
            A row of y for each point, in the units of the data.

        Examples
        --------
        >>> make_cube([10.0], deviations=2.0, below=1.0).transform([[-1.0], [1.0]]).tolist()
        [[9.0], [12.0]]
        """
        points = rows(latent, "latent", self.dimensions)
        return self._model.forward(points, self._contexts(context, len(points)))

    def size_of(self, y: ArrayLike, context: ArrayLike | None = None) -> Floats:
        """For each point, the smallest index whose set holds it.

        Parameters
        ----------
        y
            A row for each point, in the units of the data.
        context
            For a conditional set: one row for all points, or one for each.

        Returns
        -------
        array
            An index for each row; infinite on the side of a cube that has no deviation.

        Examples
        --------
        >>> make_cube([10.0], deviations=2.0).size_of([[13.0], [9.0]]).tolist()
        [1.5, 0.5]
        """
        points = rows(y, "y", len(self._model.about.uncertain))
        contexts = self._contexts(context, len(points))
        if self.kind != "cube":
            return self._model.size_of(points, contexts)
        offsets = self._model.inverse(points, contexts)
        deviations = np.where(offsets > 0, *self._deviations)
        # A stored centre has 14 digits, so the caller's own may lie just on the closed side.
        flat = np.where(
            np.abs(offsets) > 1e-13 * np.abs(points[:, self._model.about.uncertain]), np.inf, 0.0
        )
        return np.asarray(
            np.divide(np.abs(offsets), deviations, out=flat, where=deviations > 0).max(axis=1)
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write the set as one ONNX file, which `load_set` and ONNX Runtime read.

        Parameters
        ----------
        path
            The file. Its graph has the inputs `latent` and `context` and the output `y`, in the
            units of the data.

        Examples
        --------
        >>> make_cube([10.0]).save("cube.onnx")  # doctest: +SKIP
        """
        try:
            self._model.save(Path(path))
        except OSError as error:
            raise CondflexError(f"{path}: cannot be written ({error.strerror}).") from error


def load_set(path: str | PathLike[str]) -> UncertaintySet:
    """Read a stored set.

    Parameters
    ----------
    path
        A file from `UncertaintySet.save`, or one of a study's `models/<variant>.onnx`, whose y are
        capacity factors.

    Examples
    --------
    >>> load_set("results/default/models/nf_td.onnx").kind  # doctest: +SKIP
    'flow'
    """
    return UncertaintySet(Model.load(Path(path)))


def _point(centre: ArrayLike) -> Floats:
    point = np.atleast_1d(numbers(centre, "centre"))
    if point.ndim > 1 or not point.size:
        raise CondflexError(f"centre must be one point, but its shape is {point.shape}.")
    return point


def make_cube(
    centre: ArrayLike | UncertaintySet, deviations: ArrayLike = 1.0, below: ArrayLike | None = None
) -> UncertaintySet:
    """The boxes centre - index * below <= y <= centre + index * deviations.

    Parameters
    ----------
    centre
        A point, in the units of y. Or a flow: then the box follows its centre for each context.
    deviations
        How far the box of index 1 reaches upwards, in the units of y: one number, or one for each
        dimension.
    below
        How far it reaches downwards, where that differs. With it, one of the two may be 0.

    Examples
    --------
    >>> pressure = make_cube([800.0], deviations=200.0, below=550.0)
    >>> pressure.size_of([[900.0], [250.0]]).tolist()
    [0.5, 1.0]
    """
    if isinstance(centre, UncertaintySet):
        cube, point = forecast_cube(centre._model), np.zeros(centre.dimensions)
    else:
        k = len(point := _point(centre))
        cube = linear_cube(np.zeros((0, k)), np.zeros(k), [True] * k)
    above = down = positive(deviations, "deviations", len(point), or_zero=below is not None)
    if below is not None:
        down = positive(below, "below", len(point), or_zero=True)
        if not (above + down).all():
            raise CondflexError(
                f"deviations and below are both 0 for y[{(above + down).argmin()}]. Write a value "
                "that is certain into g as a number."
            )
    for name, values in (("deviations", above), ("below", down)):
        check_storable(Standardisation(point, np.where(values > 0, values, above + down)), name)
    if not isinstance(centre, UncertaintySet):
        cube = in_units(cube, Standardisation(point, np.ones(len(point)))).described(layers=[])
    return UncertaintySet(stretched(cube, above, down))


def make_ellipsoid(centre: ArrayLike, covariance: ArrayLike) -> UncertaintySet:
    """The ellipsoids (y - centre)' covariance^-1 (y - centre) <= index.

    The index is the squared radius. `coverage` and `probability` refer to the normal distribution
    with this mean and covariance.

    Parameters
    ----------
    centre
        The mean, in the units of y.
    covariance
        A symmetric, positive definite matrix, in the units of y squared. A vector stands for the
        variances of independent values, and one number for the variance of each.

    Examples
    --------
    >>> normal = make_ellipsoid([4.0, 5.0], [[4.0, 0.0], [0.0, 1.0]])
    >>> normal.size_of([8.0, 5.0]).tolist()
    [4.0]
    """
    point, matrix = _point(centre), numbers(covariance, "covariance")
    k = len(point)
    if matrix.ndim < 2:
        matrix = np.diag(positive(matrix, "covariance", k))
    if matrix.shape != (k, k):
        raise CondflexError(f"covariance must be {k} by {k}, but its shape is {matrix.shape}.")
    spread = np.sqrt(positive(matrix.diagonal(), "The diagonal of covariance", k))
    check_storable(Standardisation(point, spread), "the root of covariance")
    correlation = matrix / spread / spread[:, None]
    if np.abs(correlation - correlation.T).max() > ASYMMETRY:
        raise CondflexError("covariance must be symmetric.")
    if np.linalg.eigvalsh(correlation)[0] < LEAST_EIGENVALUE:
        raise CondflexError(
            "covariance must be positive definite. If some y follow from the others, leave them "
            "out and compute them in g."
        )
    standard = linear_normal(np.linalg.cholesky(correlation).astype(float))
    return UncertaintySet(in_units(standard, Standardisation(point, spread)))
