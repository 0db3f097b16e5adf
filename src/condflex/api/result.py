"""What `flexibility_index` returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from condflex.api.arguments import positive, rows, whole
from condflex.api.sets import UncertaintySet
from condflex.arrays import Bools, Floats
from condflex.errors import CondflexError
from condflex.solve.general.formulation import Formulation
from condflex.solve.general.probability import SafeRegion, safe_region
from condflex.solve.general.proof import Cell, recourse_in
from condflex.solve.problem import Status

EDGE = 1e-6  # a y this share outside the set still counts as on its edge, for rounding


class Probability(NamedTuple):
    """Proven bounds on a probability, each from 0 to 1."""

    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Result:
    """What `flexibility_index` found. The true index lies between `delta` and `delta_upper`.

    Constraints are counted in the order in which g returns them, followed by the equalities.

    Examples
    --------
    >>> import condflex
    >>> cube = condflex.make_cube([10.0], deviations=2.0)
    >>> result = condflex.flexibility_index(lambda y: {"heat": y[0] - 13}, cube)
    >>> result.status, round(result.delta, 1), result.limiting_name
    ('optimal', 1.5, 'heat')
    """

    status: Status
    """`optimal`, `capped` (at max_index), `infeasible` (at the centre) or `limit` (of work)."""
    delta: float
    """Proven: with `x`, every y of the set of this index can be served. 0 promises nothing."""
    delta_upper: float
    """Proven: no x serves a larger set. Infinite if no such bound is known."""
    x: Floats
    """The design variables, in the units of `bounds`; empty if there are none."""
    witness: Floats
    """The y in the set that was found closest to failing."""
    limiting: int
    """The position of the constraint that is closest to failing there."""
    coverage: float
    """The probability of the set according to the flow or ellipsoid. NaN for a cube."""
    tolerance: Floats
    """For each constraint, in its own units: how far it may be missed on the set."""
    names: tuple[str, ...]
    """Of the constraints: the keys of the dictionaries that hold them, else `g[0]`, `h[0]`, ..."""
    active: tuple[str, ...]
    """The names of all that limit the set at the witness, bounds on the recourse included."""
    _set: UncertaintySet = field(repr=False)
    _context: Floats = field(repr=False)
    _problem: Formulation = field(repr=False)
    _cells: tuple[Cell, ...] = field(repr=False)
    _row_tolerance: Floats = field(repr=False)

    @property
    def limiting_name(self) -> str:
        """The name of the constraint at the position `limiting`."""
        return self.names[self.limiting]

    def contains(self, y: ArrayLike) -> Bools:
        """Which points lie in the proven set.

        Parameters
        ----------
        y
            A row for each point, in the units of the set's data.

        Returns
        -------
        array of bool
            One for each row. Its mean on fresh data is the empirical coverage.

        Examples
        --------
        >>> import condflex
        >>> result = condflex.flexibility_index(lambda y: y[0] - 3, condflex.make_cube([0.0]))
        >>> result.contains([-2.9, 1.0, 3.1]).tolist()
        [True, True, False]
        """
        return (self._set.size_of(y, self._context) <= self.delta) & (self.delta > 0)

    def recourse(self, y: ArrayLike) -> Floats:
        """The recourse z that the proof gives for points of the set.

        It lies within its bounds and meets every constraint within `tolerance`. It is the value of
        a piecewise decision rule; other z may serve as well.

        Parameters
        ----------
        y
            One point, or a row for each point, in the units of the set's data.

        Returns
        -------
        array
            z in the units of the bounds in `recourse`: a vector for one point, else a row for each.

        Raises
        ------
        CondflexError
            If the problem has no recourse, or a point lies outside the proven set.

        Examples
        --------
        >>> import condflex
        >>> result = condflex.flexibility_index(
        ...     None,
        ...     condflex.make_cube([5.0]),
        ...     recourse=[(0, 16)],
        ...     equalities=lambda x, y, z: z[0] - 2 * y[0],
        ... )
        >>> result.recourse([7.0]).round(6).tolist()
        [14.0]
        """
        problem = self._problem
        if not problem.has_recourse:
            raise CondflexError("There is no recourse: `recourse` was not given to the solve.")
        if not self._cells:
            raise CondflexError(f"The index is 0 (status {self.status}), so no y has a recourse.")
        points = rows(y, "y", problem.y.stop - problem.y.start)
        sizes = self._set.size_of(points, self._context)
        if (outside := ~(sizes <= self.delta * (1 + EDGE))).any():
            i = int(outside.argmax())
            raise CondflexError(
                f"y[{i}] = {points[i].tolist()} lies outside the proven set: it needs the index "
                f"{sizes[i]:.6g}, but delta is {self.delta:.6g}. Choose rows with `contains`."
            )
        latent = self._set._solver_latent(points, self._context)
        z = recourse_in(problem, self.x, self._cells, self._row_tolerance, latent, points)
        return z[0] if np.ndim(y) < 2 and len(points) == 1 else z

    def probability(self, gap: float = 0.005, max_boxes: int = 1_000_000) -> Probability:
        """Proven bounds on the model's probability that, with `x`, the constraints can be met.

        `coverage` counts only the ball. This counts every y that is proven safe, wherever it lies,
        and so has a meaning even if the centre fails. Both bounds are only as good as the model.

        Parameters
        ----------
        gap
            Stop once the bounds are this close; 0.005 is half a percentage point.
        max_boxes
            The work limit. Where it is reached, the bounds hold but are further apart.

        Returns
        -------
        Probability
            The pair (lower, upper).

        Raises
        ------
        CondflexError
            For a cube, which has no distribution.

        Examples
        --------
        >>> import condflex
        >>> normal = condflex.make_ellipsoid([0.0, 0.0], [[1.0, 0.0], [0.0, 1.0]])
        >>> result = condflex.flexibility_index(lambda y: y[0] - 1, normal)
        >>> lower, upper = result.probability()
        >>> round(result.coverage, 2), round(lower, 2), round(upper, 2)
        (0.39, 0.84, 0.84)
        """
        region = self._safe_region(gap, max_boxes)
        return Probability(region.lower, region.upper)

    def _safe_region(self, gap: float = 0.005, max_boxes: int = 1_000_000) -> SafeRegion:
        if self._set.kind == "cube":
            raise CondflexError(
                "A cube has no distribution, and so no probability. Use a set from fit_flow or "
                "make_ellipsoid."
            )
        wanted, boxes = positive(gap, "gap", 1).item(), whole(max_boxes, "max_boxes")
        ball = self._problem.sets.radius(self.delta)
        return safe_region(self._problem, self.x, self._row_tolerance, ball, wanted, boxes)
