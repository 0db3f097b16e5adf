"""The flexibility index of a caller's own constraints."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from condflex.api.arguments import box, positive, whole
from condflex.api.sets import UncertaintySet
from condflex.api.trace import Constraint, Function, Trace
from condflex.arrays import Bools, Floats
from condflex.config.gurobi import Gurobi
from condflex.config.solver import Solver
from condflex.errors import CondflexError, suggest
from condflex.flow.model import Model
from condflex.sets.compile import Images
from condflex.sets.expression import Recorder
from condflex.sets.shapes import Image
from condflex.sets.tape import Tape, compose
from condflex.solve import gurobi
from condflex.solve.index import maximise_index
from condflex.solve.kernels.branch import VIOLATED, prove
from condflex.solve.kernels.point import outputs_at
from condflex.solve.kernels.warm import warm_up
from condflex.solve.problem import Index, Limits, Status
from condflex.solve.traced import Traced, with_design

SOLVERS = ("native", "gurobi")
TOLERANCE = 0.05  # each constraint reaches the solver in units that make this its tolerance
AS_IN_PAPER = Gurobi(alpha=1.0, alpha_cube=1.0, numeric_focus=None)  # for its two moons
RELATIVE_TOLERANCE = 1e-4  # the default, as a share of a constraint's spread
CUBE_CAPS = (1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6)  # tried in turn: a cube has no natural end
MAX_ITERATIONS = 2000
PROBES = 4, 12  # values of x, and of y for each, at which the plain function is run


@dataclass(frozen=True, eq=False)
class Result:
    """What `flexibility_index` found."""

    status: Status
    """`optimal`, `capped` (at max_index), `infeasible` (at the centre) or `limit` (of work)."""
    delta: float
    """Proven: at `x`, g <= tolerance on the whole set of this index, unless that is 0."""
    delta_upper: float
    """Proven: no x keeps g <= 0 on a larger set. Infinite if no such bound is known."""
    x: Floats
    """The design variables; empty if there are none."""
    witness: Floats
    """The y in the set that was found closest to failing."""
    limiting: int
    """The position of the constraint that is closest to failing there."""
    coverage: float
    """The probability of the set according to the flow. NaN for a cube."""
    tolerance: Floats
    """For each constraint, in its own units."""
    _set: UncertaintySet = field(repr=False)
    _context: Floats = field(repr=False)

    def contains(self, y: ArrayLike) -> Bools:
        """Which rows of `y` lie in the proven set. Their mean is the empirical coverage."""
        return (self._set.size_of(y, self._context) <= self.delta) & (self.delta > 0)


def _probes(image: Image, lower: Floats, upper: Floats) -> Floats:
    """Fixed points (x, y) from the centre of the set outwards, grouped by x."""
    rng, (designs, each) = np.random.default_rng(0), PROBES
    shape = each, image.tape.inputs
    latent = 2 * rng.standard_normal(shape) if image.ball else rng.uniform(-1, 1, shape)
    y = outputs_at(image.tape, latent * np.linspace(0, 1, each)[:, None])
    if not len(lower):
        return y
    x = rng.uniform(lower, upper, (designs, len(lower)))
    return np.hstack([np.repeat(x, each, axis=0), np.tile(y, (designs, 1))])


def _spreads(g: Tape, points: Floats, designs: int) -> Floats:
    """How much each constraint typically moves with y or, if it does not, with x."""
    values = outputs_at(g, points)
    steps = np.abs(np.diff(values, axis=0))
    same_x = (np.diff(points[:, :designs], axis=0) == 0).all(axis=1)
    spreads = []
    for step, value in zip(steps.T, np.abs(values).T, strict=True):
        moved = step > 1e-12 * np.maximum(value[1:], value[:-1])  # by more than rounding
        choices = step[moved & same_x], step[moved], value[value > 0], np.ones(1)
        spreads.append(np.median(next(choice for choice in choices if choice.size)))
    return np.array(spreads)


def _scaled(g: Tape, factors: Floats) -> Tape:
    recorder = Recorder(len(factors))
    scaled = [value * factor for value, factor in zip(recorder.inputs, factors, strict=True)]
    return compose(g, recorder.finish(scaled).tape)


def _caps(model: Model, max_index: float | None) -> Sequence[float]:
    if max_index is not None:
        return positive(max_index, "max_index", 1).tolist()
    if model.about.set == "cube":
        return CUBE_CAPS
    return [float(chdtri(model.dimensions, 1 - Solver().max_coverage))]


def _check_domain(constraint: Constraint, trace: Trace, image: Image, index: Index) -> None:
    """A tape takes a negative base of a root as 0, where the plain function has no value."""
    if len(trace.domain.outputs):
        tape = compose(image.tape, with_design(trace.domain, index.x))
        radius = math.sqrt(index.delta) if image.ball else index.delta
        verdict, latent, _ = prove(tape, radius, image.ball, 1e-9, 1e-9, 20_000)
        if verdict == VIOLATED:
            point = np.append(index.x, outputs_at(image.tape, latent[None]))
            raise CondflexError(
                f"At {constraint.describe(point)}, inside the set, g takes a root or fractional "
                "power of a negative number. Write max(base, 0) if that is what you mean."
            )


def flexibility_index(
    g: Function | Sequence[Function],
    uncertainty: UncertaintySet,
    context: ArrayLike | None = None,
    *,
    bounds: ArrayLike | None = None,
    solver: Literal["native", "gurobi"] = "native",
    tolerance: ArrayLike | None = None,
    max_index: float | None = None,
    max_boxes: int = 1_000_000,
) -> Result:
    """The largest set of `uncertainty` on which one x keeps g(x, y) <= 0 for every y.

    `g` takes two vectors and returns one or several values, or is a list of such functions.
    `bounds` has a pair (lower, upper) for each design variable; without any, g may take y alone.
    `tolerance` is how far g may exceed 0 in the reported set, one number or one per constraint;
    by default a ten-thousandth of how much the constraint varies. `max_index` ends the growth of
    the set, by default at 99.99 % coverage. `max_boxes` limits the solver's work.
    """
    if not isinstance(uncertainty, UncertaintySet):
        raise CondflexError("uncertainty must come from fit_flow, make_cube or load_set.")
    if solver not in SOLVERS:
        raise CondflexError(f"solver: '{solver}' is unknown. {suggest(str(solver), SOLVERS)}")
    model, known = uncertainty._model, uncertainty._contexts(context, 1)[0]
    (lower, upper), caps = box(bounds), _caps(model, max_index)
    limits = Limits(TOLERANCE, caps[0], whole(max_boxes, "max_boxes"), MAX_ITERATIONS)
    constraint = Constraint(g, len(lower), len(model.about.uncertain))
    warm_up()
    image = Images(model).at(known)
    points, values = constraint.sample(_probes(image, lower, upper))
    trace = constraint.trace()
    allowed = RELATIVE_TOLERANCE * _spreads(trace.g, points, len(lower))
    constraint.check(trace.g, points, values, allowed)
    if tolerance is not None:
        allowed = positive(tolerance, "tolerance", len(allowed))
    scaled = _scaled(trace.g, TOLERANCE / allowed)

    def solve(limits: Limits) -> Index:
        if solver == "native":
            return maximise_index(image, Traced(scaled, lower, upper, limits), limits)
        return gurobi.maximise_index(model, known, scaled, lower, upper, limits, AS_IN_PAPER)

    for cap in caps:
        try:
            index = solve(replace(limits, cap=cap))
        except FloatingPointError as error:
            raise CondflexError(
                f"The solver met a value that is not finite ({error}) If g overflows or divides "
                f"by zero within the index {cap:.4g}, pass a smaller max_index or narrower bounds."
            ) from error
        if index.status != "capped":
            break
    _check_domain(constraint, trace, image, index)
    constraint.check(trace.g, *constraint.sample(np.append(index.x, index.witness)[None]), allowed)
    return Result(
        status=index.status,
        delta=float(index.delta),
        delta_upper=float(index.delta_upper),
        x=index.x,
        witness=index.witness,
        limiting=int(index.values.argmax()),
        coverage=float(model.coverage(index.delta)),
        tolerance=allowed,
        _set=uncertainty,
        _context=known,
    )
