"""Choose the design and each scenario's recourse by a local method. It proves nothing.

In the units of `Scales`, with a copy z_k of the recourse for every scenario k:

    minimise    t
    subject to  g_j(x, y_k, z_k) <= t     (inequalities, and the margin of z to its bounds)
                h_i(x, y_k, z_k)  = 0     (equalities)
                x and z_k within their bounds,  t >= floor

A negative t is a margin. Where the equalities cannot be met, |h_i| <= t takes their place. Linear
rows make this one LP; any others go to SciPy's sequential quadratic programming (SLSQP).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.optimize import minimize

from condflex.arrays import Bools, Floats, Ints
from condflex.solve.general.formulation import EQUALITY, MIRROR, Formulation, Scenarios
from condflex.solve.general.lp import Rows, solve_lp
from condflex.solve.general.scales import Scales, fit_scales

ENOUGH_MARGIN = -1.0  # the floor: a row this many of its units below 0 is in no danger
STEP_COST = 1e-6  # in the LP, so that variables that do not matter stay where they are
SQP_OPTIONS = {"ftol": 1e-10, "maxiter": 60}
NEARLY_MET = 1e-6  # a t this small shows that the equalities can be met
FAR = 1e12  # in its units, a row is cut off here for the optimisers
RANK = 1e-9  # an equality is taken to repeat others if less than this share of its slope is new
RESTARTS = 12  # with fresh units, for as long as each at least halves the violation


class Attempt(NamedTuple):
    """A design and recourse for some scenarios, and how well they do."""

    x: Floats
    scenarios: Scenarios
    holds: bool  # all their rows are met
    value: float  # t
    multipliers: Floats  # (scenarios, rows): how much t would fall if a row were eased by its unit
    scales: Scales


def independent_rows(slopes: Floats) -> Ints:
    """A largest set of rows none of which is a combination of the others."""
    norms = np.linalg.norm(slopes, axis=1)
    if not norms.any():
        return np.zeros(0, dtype=np.int64)
    unit_rows = slopes / np.where(norms > 0, norms, 1.0)[:, None]
    triangle, order = qr(unit_rows.T, mode="r", pivoting=True, check_finite=False)
    return np.sort(order[: int((np.abs(np.diag(triangle)) > RANK).sum())]).astype(np.int64)


class _Shifted:
    """The scenarios' rows as a function of one vector: the scaled steps of x and every z_k."""

    def __init__(
        self, problem: Formulation, x: Floats, scenarios: Scenarios, scales: Scales, fix_x: bool
    ) -> None:
        self.problem, self.scenarios, self.scales = problem, scenarios, scales
        self.points, count = problem.points(x, scenarios), len(scenarios.z)
        self.scenario, self.row = scenarios.rows.nonzero()
        self.x = np.flatnonzero((problem.x_lower < problem.x_upper) & (not fix_x))
        self.start = np.concatenate((x[self.x], scenarios.z.ravel()))
        self.unit, self.lower, self.upper = (
            np.concatenate((of_x[self.x], np.tile(of_z, count)))
            for of_x, of_z in (
                (scales.x, scales.z),
                (problem.x_lower, problem.z_lower),
                (problem.x_upper, problem.z_upper),
            )
        )
        self.bounds = (self.lower - self.start) / self.unit, (self.upper - self.start) / self.unit

    def at(self, steps: Floats) -> Floats:
        moved = np.clip(self.start + self.unit * steps, self.lower, self.upper)
        points = self.points.copy()
        points[:, self.x] = moved[: len(self.x)]
        points[:, self.problem.z] = moved[len(self.x) :].reshape(self.scenarios.z.shape)
        return points

    def values(self, steps: Floats) -> Floats:
        values = self.problem.values(self.at(steps), self.scenarios.rows)
        return np.clip(values / self.scales.rows[self.row], -FAR, FAR)

    def slopes(self, steps: Floats) -> Floats:
        found = self.problem.slopes(self.at(steps), self.scenarios.rows)
        by_z = np.zeros((len(found), *self.scenarios.z.shape))
        by_z[np.arange(len(found)), self.scenario] = found[:, self.problem.z]
        slopes = np.hstack((found[:, self.x], by_z.reshape(len(found), -1)))
        return np.clip(slopes * self.unit / self.scales.rows[self.row, None], -FAR, FAR)


def _by_lp(
    rows: _Shifted, start: Floats, soft: Bools, hard: Ints, floor: float
) -> tuple[Floats, Floats]:
    """The steps and the rows' multipliers, with `soft` rows below t and `hard` ones at 0.

    Each step is a rise less a fall, and both cost. An LP has no use for `start`.
    """
    none, multipliers = np.zeros(len(rows.start)), np.zeros(len(soft))
    values, slopes = rows.values(none), rows.slopes(none)
    used, count = np.append(soft.nonzero()[0], hard), len(none)
    matrix = np.hstack((slopes, -slopes, -1.0 * soft[:, None]))[used]
    row, column = matrix.nonzero()
    sides = np.where(soft, -np.inf, -values)[used], -values[used]
    found, weights = solve_lp(
        np.append(np.full(2 * count, STEP_COST), 1.0),
        np.append(np.zeros(2 * count), floor),
        np.concatenate((rows.bounds[1], -rows.bounds[0], [np.inf])),
        Rows(row, column, matrix[row, column], *sides),
    )
    if found is None or weights is None:
        return none, multipliers
    multipliers[used] = -weights
    return found[:count] - found[count:-1], multipliers


def _by_sqp(
    rows: _Shifted, start: Floats, soft: Bools, hard: Ints, floor: float
) -> tuple[Floats, Floats]:
    """The same by SLSQP, whose variables are the steps and then t."""
    count, multipliers = len(rows.start), np.zeros(len(soft))
    only_t = np.eye(count + 1)[-1]
    on_t = np.where(soft, 1.0, 0.0)[:, None]

    def constraint(kind: str, chosen: Bools | Ints) -> dict[str, object]:
        return {
            "type": kind,
            "fun": lambda v: (v[-1] * on_t[:, 0] - rows.values(v[:-1]))[chosen],
            "jac": lambda v: np.hstack((-rows.slopes(v[:-1]), on_t))[chosen],
        }

    constraints = [constraint("eq", hard)] * (len(hard) > 0)
    constraints += [constraint("ineq", soft)] * bool(soft.any())
    found = minimize(
        lambda v: v[-1],
        np.append(start, rows.values(start)[soft].max(initial=floor)),
        jac=lambda _: only_t,
        method="SLSQP",
        bounds=np.column_stack((np.append(rows.bounds[0], floor), np.append(rows.bounds[1], FAR))),
        constraints=constraints,
        options=SQP_OPTIONS,
    )
    multipliers[np.append(hard, soft.nonzero()[0])] = found.multipliers
    return np.nan_to_num(found.x[:-1]), np.nan_to_num(multipliers)


def solve_once(
    problem: Formulation,
    x: Floats,
    scenarios: Scenarios,
    scales: Scales,
    fix_x: bool = False,
    floor: float = ENOUGH_MARGIN,
) -> Attempt:
    """Solve the module's program in these units, starting from x and the scenarios' recourse."""
    rows = _Shifted(problem, x, scenarios, scales, fix_x)
    kinds, none = problem.kinds[rows.row], np.zeros(len(rows.start))
    equal = (kinds == EQUALITY) | (kinds == MIRROR)
    # A row that nothing here can move must not hide how the others do.
    movable = ~problem.of_design_only[rows.row] | (not fix_x)

    def judged(steps: Floats, weights: Floats) -> Attempt:
        points, multipliers = rows.at(steps), np.zeros(scenarios.rows.shape)
        values = problem.values(points, scenarios.rows)
        met, multipliers[scenarios.rows] = scales.met(values, scenarios.rows), weights
        value = float(
            (values / scales.rows[rows.row])[~met | (movable & ~equal)].max(initial=floor)
        )
        moved = scenarios._replace(z=points[:, problem.z])
        return Attempt(points[0, problem.x], moved, bool(met.all()), value, multipliers, scales)

    def equalities_met(steps: Floats) -> bool:
        values = problem.values(rows.at(steps), scenarios.rows)
        return bool(scales.met(values, scenarios.rows)[equal].all())

    attempts = [judged(none, np.zeros(len(kinds)))]
    if len(none):
        method = _by_lp if problem.is_linear("z" if fix_x else "xz") else _by_sqp
        hard, start = np.flatnonzero(kinds == EQUALITY), none
        # SLSQP is slow to give up on equalities, so a large program is first solved without.
        cautious = method is _by_sqp and len(scenarios.z) > 1 and not equalities_met(none)
        if cautious:
            start, weights = method(rows, none, movable, hard[:0], 0.0)
            attempts.append(judged(start, weights))
        if not cautious or attempts[-1].value < NEARLY_MET:
            hard = hard[independent_rows(rows.slopes(start)[hard])] if len(hard) else hard
            steps, weights = method(rows, start, movable & ~equal, hard, floor)
            attempts.append(judged(steps, weights))
            if not (cautious or equalities_met(steps)):
                attempts.append(judged(*method(rows, none, movable, hard[:0], 0.0)))
    # Among equals the later one wins, since it has multipliers.
    return min(reversed(attempts), key=lambda found: (not found.holds, round(found.value, 7)))


def improve(
    problem: Formulation, x: Floats, scenarios: Scenarios, radius: float, fix_x: bool = False
) -> Attempt:
    """`solve_once` in units that fit, measured again wherever it gets to."""
    scales = fit_scales(problem, x, scenarios, radius)
    for _ in range(RESTARTS):
        found = solve_once(problem, x, scenarios, scales, fix_x)
        x, scenarios, before = found.x, found.scenarios, scales
        scales = fit_scales(problem, x, scenarios, radius)
        values = problem.values(problem.points(x, scenarios), scenarios.rows)
        holds = bool(scales.met(values, scenarios.rows).all())
        if holds or not (found.holds or (scales.rows < before.rows / 2).any()):
            break
    return found._replace(holds=holds, scales=scales)
