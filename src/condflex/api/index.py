"""The flexibility index of a caller's own constraints."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from condflex.api.arguments import positive, whole
from condflex.api.pose import Posed, nested_sets, pose
from condflex.api.result import Result
from condflex.api.sets import UncertaintySet
from condflex.api.trace import Functions
from condflex.arrays import Floats
from condflex.config.gurobi import Gurobi
from condflex.config.solver import Solver
from condflex.errors import CondflexError, suggest
from condflex.flow.model import Model
from condflex.sets.tape import affine, compose
from condflex.solve import gurobi
from condflex.solve.general.formulation import EQUALITY, MIRROR, Formulation
from condflex.solve.general.index import maximise_index
from condflex.solve.general.warm import warm_up
from condflex.solve.problem import Index, Limits

SOLVERS = ("native", "gurobi")
CUBE_CAP = 1e6  # a cube has no natural end
ACTIVE = 1e-3  # a row limits the set if its multiplier is at least this share of the largest
GUROBI_TOLERANCE = 0.05  # each row reaches Gurobi in units that make this its tolerance
GUROBI_DEFAULT = 100  # its default tolerance, as a multiple of the native one
GUROBI_ITERATIONS = 2000
AS_IN_PAPER = Gurobi(alpha=1.0, alpha_cube=1.0, numeric_focus=None)  # for its two moons


def _cap(model: Model, max_index: float | None) -> float:
    if max_index is not None:
        return float(positive(max_index, "max_index", 1)[0])
    if model.about.set == "cube":
        return CUBE_CAP
    return float(chdtri(model.dimensions, 1 - Solver().max_coverage))


def _by_gurobi(
    problem: Formulation, model: Model, context: Floats, tolerance: Floats, cap: float, nodes: int
) -> Index:
    """The paper's method. On a cube, the caps 1, 10, 100, ... keep its big-M values small."""
    rows = compose(problem.tape, affine(np.diag(GUROBI_TOLERANCE / tolerance), 0 * tolerance))
    steps = [size for size in 10.0 ** np.arange(16) if size < cap and not problem.sets.ball]
    proven = None
    for size in (*steps, cap):
        limits = Limits(GUROBI_TOLERANCE, size, nodes, GUROBI_ITERATIONS)
        bounds = problem.x_lower, problem.x_upper
        try:
            index = gurobi.maximise_index(model, context, rows, *bounds, limits, AS_IN_PAPER)
        except FloatingPointError as error:
            raise CondflexError(
                f"{error} If g overflows or divides by zero within the index {size:.4g}, pass a "
                "smaller max_index or narrower bounds, or use the native solver."
            ) from error
        if proven is not None and proven.delta > index.delta:
            upper = max(index.delta_upper, proven.delta)
            return Index(index.status, proven.delta, upper, proven.x, proven.witness, proven.values)
        if index.status != "capped":
            break
        proven = index
    return index


def _limits_of(posed: Posed, weights: Floats) -> tuple[int, tuple[str, ...]]:
    """From the rows' weights: the limiting constraint, and the names of all active rows."""
    order, equal = (
        np.argsort(-weights, kind="stable"),
        np.isin(posed.problem.kinds, (EQUALITY, MIRROR)),
    )
    # With recourse an equality always binds, and so says little.
    own = np.where(equal & posed.problem.has_recourse, 0.0, weights)
    active = [row for row in order if own[row] > ACTIVE * own.max()]
    limiting = next(int(posed.owners[row]) for row in (*active, *order) if posed.owners[row] >= 0)
    return limiting, tuple(dict.fromkeys(posed.row_names[row] for row in active))


def flexibility_index(
    g: Functions | None,
    uncertainty: UncertaintySet,
    context: ArrayLike | None = None,
    *,
    bounds: ArrayLike | None = None,
    recourse: ArrayLike | None = None,
    equalities: Functions | None = None,
    solver: Literal["native", "gurobi"] = "native",
    tolerance: ArrayLike | None = None,
    max_index: float | None = None,
    max_boxes: int = 1_000_000,
) -> Result:
    """The largest set of uncertain values y that one design x can serve.

    To serve a y means that some recourse z, chosen after y is known, keeps g(x, y, z) <= 0 and
    meets the equalities. Neither the constraints nor the set need be convex.

    Parameters
    ----------
    g
        A function of the vectors (x, y), or with `recourse` of (x, y, z), that returns a number,
        a list, an array or a dictionary of named values, in any units. Without design variables
        and recourse it may take y alone. A list or dictionary of such functions works too, and
        None if there are only equalities.
    uncertainty
        The nested sets, from `fit_flow`, `make_cube`, `make_ellipsoid` or `load_set`.
    context
        What is known beforehand, if the set is conditional: one row, in the units of its training.
    bounds
        A finite pair (lower, upper) for each design variable.
    recourse
        A pair (lower, upper) for each recourse variable, states included. An end that is infinite
        or None stands for 1e9.
    equalities
        Like `g`, for values that must be 0.
    solver
        "gurobi" is the paper's own method. It needs gurobipy, and takes no recourse.
    tolerance
        How far a constraint may be missed on the reported set, in its own units: one number, or
        one for each. By default a millionth of how much y moves it at the solution.
    max_index
        Where the set stops growing: by default at 99.99 % coverage, or at 1e6 for a cube.
    max_boxes
        The work limit of each proof, and of the search over designs.

    Returns
    -------
    Result
        Proven bounds on the index, the design, and the constraints that limit it.

    Raises
    ------
    CondflexError
        If an argument is wrong, or a function uses what cannot be recorded, such as `if`.

    Examples
    --------
    A heater of up to 12 kW must follow a demand of 8 +- 2 kW to within 1 kW:

    >>> import condflex
    >>> result = condflex.flexibility_index(
    ...     lambda x, y, z: {"too cold": y[0] - z[0] - 1, "too warm": z[0] - y[0] - 1},
    ...     condflex.make_cube([8.0], deviations=2.0),
    ...     recourse=[(0, 12)],
    ... )
    >>> result.status, round(result.delta, 1), result.limiting_name
    ('optimal', 2.5, 'too cold')
    """
    if not isinstance(uncertainty, UncertaintySet):
        raise CondflexError(
            "uncertainty must come from fit_flow, make_cube, make_ellipsoid or load_set."
        )
    if solver not in SOLVERS:
        raise CondflexError(f"solver: '{solver}' is unknown. {suggest(str(solver), SOLVERS)}")
    model, known = uncertainty._model, uncertainty._contexts(context, 1)[0]
    cap, boxes = _cap(model, max_index), whole(max_boxes, "max_boxes")
    warm_up()
    posed = pose(g, equalities, nested_sets(uncertainty, known), bounds, recourse)
    problem, given = posed.problem, posed.row_tolerances(tolerance)
    if solver == "gurobi" and problem.has_recourse:
        raise CondflexError("solver: 'gurobi' takes no recourse. Use the default, 'native'.")

    answer = maximise_index(problem, cap, given, boxes)
    proven, critical = answer.proven, answer.critical
    status, delta, upper, allowed = answer.status, proven.size, answer.delta_upper, proven.tolerance
    point, weights = problem.points(critical.x, critical.scenarios)[0], critical.multipliers[0]
    if solver == "gurobi":  # of the native solve, only the units at its solution are used
        loose = GUROBI_DEFAULT * critical.scales.tolerance
        allowed = loose if given is None else np.where(np.isnan(given), loose, given)
        index = _by_gurobi(problem, model, known, allowed, cap, boxes)
        status, delta, upper = index.status, index.delta, index.delta_upper
        point, weights = (
            np.append(index.x, index.witness),
            1.0 * (index.values == index.values.max()),
        )
    posed.check_at(point)
    limiting, active = _limits_of(posed, np.abs(weights))
    reported = np.zeros(len(posed.names))
    written = problem.kinds <= MIRROR
    np.maximum.at(reported, posed.owners[written], allowed[written])
    return Result(
        status=status,
        delta=float(delta),
        delta_upper=float(upper),
        x=point[problem.x],
        witness=point[problem.y],
        limiting=limiting,
        coverage=float(model.coverage(delta)),
        tolerance=reported,
        names=tuple(posed.names),
        active=active,
        _set=uncertainty,
        _context=known,
        _problem=problem,
        _cells=proven.cells,
        _row_tolerance=allowed,
    )
