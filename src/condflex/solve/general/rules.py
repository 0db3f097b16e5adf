"""Decision rules: the recourse on one latent box, as a function of y that a proof can check.

    z = offset + gain @ (y - origin) + correction @ w,    with every entry of w from -1 to 1

The affine part meets the equalities to first order. The correction closes the rest: if the map
w -> w - h(z) / reach stays within [-1, 1], it has a fixed point by Brouwer's theorem, and there
h is exactly 0. So a rule is proven on a box if that holds, and every inequality holds for all w.
"""

from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats, Ints
from condflex.sets.tape import Tape, affine, compose, with_any
from condflex.solve.general.formulation import EQUALITY, MIRROR, Formulation
from condflex.solve.general.local import Attempt, independent_rows
from condflex.solve.general.robust import LinearRows, best_rule
from condflex.solve.kernels.planes import planes_above
from condflex.solve.kernels.point import jacobians_at, outputs_at

REACH_ROUNDS = 5  # of widening the correction until it covers what is left of the equalities
REACH_FACTOR = 1.3  # how much wider it is made than that
REACH_SPARE = 0.01  # of the reach: a proof may give up where less is left
DECIDING = 0.02  # a row helps decide the rule's value if its multiplier is larger
LEAST_REACH = 1e-13  # in the equality's unit
NEWTON_STEPS = 30
STEP_COSTS = 1e-7, 0.02  # of a squared step of z in its units: for linear rows, and for others


class Bars(NamedTuple):
    """By row: a proof must show that none exceeds `allowed`, and may give up above `stop`."""

    stop: Floats
    allowed: Floats

    def layer(self) -> tuple[Floats, Floats]:
        """Factors and offsets that turn `stop` into 0 and `allowed` into 1."""
        factors = 1 / (self.allowed - self.stop)
        return factors, -self.stop * factors


class Rule(NamedTuple):
    """The terms of the formula in the module's docstring; correction = direction * reach."""

    origin: Floats  # a y
    offset: Floats  # the z there
    gain: Floats  # (recourse, y)
    solved: Ints  # the equalities that the correction meets exactly; any others repeat them
    direction: Floats  # (recourse, solved): the change of z that raises one of them by 1
    reach: Floats  # (solved,): by how much the correction can do so

    def _rows_and_w(self, problem: Formulation, x: Floats) -> Tape:
        """From the latent point to the problem's rows, followed by w."""
        ny, count = len(self.origin), len(self.solved)
        matrix, offset = np.zeros((problem.tape.inputs, ny + count)), np.zeros(problem.tape.inputs)
        matrix[problem.y, :ny], offset[problem.x] = np.eye(ny), x
        matrix[problem.z] = np.hstack((self.gain, self.direction * self.reach))
        offset[problem.z] = self.offset - self.gain @ self.origin
        inner = with_any(problem.sets.tape, count)
        whole = compose(compose(inner, affine(matrix, offset)), problem.tape)
        return whole._replace(outputs=np.append(whole.outputs, inner.outputs[ny:]))

    def _residuals(self, rows: int) -> Floats:
        """From those outputs to reach * w - h, and then to its negative."""
        matrix = np.hstack((-np.eye(rows)[self.solved], np.diag(self.reach)))
        return np.vstack((matrix, -matrix))

    def tape(self, problem: Formulation, x: Floats, bars: Bars) -> Tape:
        """A tape over the latent point. The rule is proven wherever no output exceeds 1."""
        rows, (factors, offsets) = len(problem.kinds), bars.layer()
        mirrors = np.flatnonzero(problem.kinds == MIRROR)
        mirrors = mirrors[np.isin(np.flatnonzero(problem.kinds == EQUALITY), self.solved)]
        kept = np.setdiff1d(np.arange(rows), np.append(self.solved, mirrors))
        matrix = np.eye(rows, rows + len(self.solved))[kept] * factors[kept, None]
        # A residual of the whole reach becomes 1, and one that leaves the spare share, 0.
        residuals = (1 / REACH_SPARE) * self._residuals(rows) / np.tile(self.reach, 2)[:, None]
        offset = np.append(offsets[kept], np.full(len(residuals), 1 - 1 / REACH_SPARE))
        return compose(self._rows_and_w(problem, x), affine(np.vstack((matrix, residuals)), offset))

    def _left_over(self, problem: Formulation, x: Floats) -> Tape:
        """From the latent point to those residuals."""
        residuals = self._residuals(len(problem.kinds))
        return compose(self._rows_and_w(problem, x), affine(residuals, np.zeros(len(residuals))))

    def fitted_reach(
        self, problem: Formulation, x: Floats, box: tuple[Floats, Floats], units: Floats
    ) -> "Rule":
        """With a correction wide enough for this box, as far as a few rounds find one."""
        rule = self
        for _ in range(REACH_ROUNDS if len(self.solved) else 0):
            needed = _largest_sizes(rule._left_over(problem, x), *box)
            enough = (needed <= (1 - 5 * REACH_SPARE) * rule.reach).all()
            if enough or not np.isfinite(needed).all():
                break
            reach = REACH_FACTOR * np.maximum(needed, 0.0) + LEAST_REACH * units[self.solved]
            rule = rule._replace(reach=np.maximum(reach, rule.reach))
        return rule

    def missed_if_halved(
        self, problem: Formulation, x: Floats, box: tuple[Floats, Floats], units: Floats
    ) -> Floats:
        """By latent axis: how far the affine part alone may miss the equalities, in their units,
        on a box half as wide along that axis."""
        units = units[self.solved]
        tape = self._replace(reach=LEAST_REACH * units)._left_over(problem, x)
        insets = np.diag(box[1] - box[0]) / 4
        missed = [_largest_sizes(tape, box[0] + inset, box[1] - inset) for inset in insets]
        return np.asarray((missed / units).sum(axis=1))

    def at(self, problem: Formulation, x: Floats, y: Floats) -> Floats:
        """The recourse for each row of y, with the correction found by Newton's method."""
        points = np.hstack((np.tile(x, (len(y), 1)), y, np.zeros((len(y), len(self.offset)))))
        plain, correction = (
            self.offset + (y - self.origin) @ self.gain.T,
            self.direction * self.reach,
        )
        equalities = problem.tape._replace(outputs=problem.tape.outputs[self.solved])
        w, points[:, problem.z] = np.zeros((len(y), len(self.solved))), plain
        for _ in range(NEWTON_STEPS if len(self.solved) else 0):
            left = outputs_at(equalities, points) / self.reach
            slopes = (
                jacobians_at(equalities, points)[:, :, problem.z] @ correction / self.reach[:, None]
            )
            w = np.clip(w - (np.linalg.pinv(slopes) @ left[:, :, None])[:, :, 0], -1.0, 1.0)
            before, points[:, problem.z] = points[:, problem.z].copy(), plain + w @ correction.T
            if np.allclose(before, points[:, problem.z], rtol=1e-14, atol=0.0):
                break
        return np.clip(points[:, problem.z], problem.z_lower, problem.z_upper)


def _largest_sizes(tape: Tape, lower: Floats, upper: Floats) -> Floats:
    """Bounds over a box on the size of some values. The tape gives them, then their negatives."""
    planes = planes_above(tape, lower, upper)
    most = planes[:, -1] + np.maximum(planes[:, :-1] * lower, planes[:, :-1] * upper).sum(axis=1)
    return np.asarray(most.reshape(2, -1).max(axis=0))


class FittedRule(NamedTuple):
    """A rule, and what its fit says about where to look if it fails."""

    rule: Rule
    value: float  # the largest row on the box by the linear model, in the rows' units
    hardest: Floats  # directions in which the rows that decide that value are worst
    influence: Floats  # by latent axis: how much the box's width moves those rows and the recourse


def fit_rule(
    problem: Formulation, centre: Attempt, box: tuple[Floats, Floats], radius: float
) -> FittedRule:
    """The rule that leaves most margin on the box if all rows were as linear as at `centre`.

    The box is cut by the ball of `radius`, which may be infinite. Steps of z are split into what
    the equalities dictate and a free part in their null space, which `best_rule` chooses.
    """
    here, units = centre.scenarios, centre.scales.rows
    points, half = problem.points(centre.x, here), (box[1] - box[0]) / 2
    values = np.nan_to_num(problem.values(points, here.rows) / units, posinf=1.0)
    slopes = problem.slopes(points, here.rows) / units[:, None]
    along = jacobians_at(problem.sets.tape, here.latent)[0]
    steepest = np.abs(slopes[:, problem.z]).max(axis=0)
    z_units = np.minimum(centre.scales.z, np.sqrt(centre.scales.z / steepest))
    z_units = z_units * (problem.z_lower < problem.z_upper)
    by_latent, by_z = slopes[:, problem.y] @ along, slopes[:, problem.z] * z_units

    equalities = np.flatnonzero(problem.kinds == EQUALITY)
    solved = equalities[independent_rows(by_z[equalities])]
    inverse = _inverse(by_z[solved])
    free = np.linalg.svd(by_z[solved])[2][len(solved) :].T if len(solved) else np.eye(len(z_units))
    shift, follow = -inverse @ values[solved], -inverse @ by_latent[solved]
    soft = ~np.isin(problem.kinds, (EQUALITY, MIRROR)) & ~problem.of_design_only
    rows = LinearRows(
        (values + by_z @ shift)[soft], (by_latent + by_z @ follow)[soft], by_z[soft] @ free
    )
    found = best_rule(rows, here.latent[0], box, radius, STEP_COSTS[not problem.is_linear("yz")])
    shift, follow = shift + free @ found.shift, follow + free @ found.gain

    rule = Rule(
        origin=points[0, problem.y],
        offset=here.z[0] + z_units * shift,
        gain=z_units[:, None] * follow @ _inverse(along),
        solved=solved,
        direction=z_units[:, None] * inverse / units[solved],
        reach=LEAST_REACH * units[solved],
    )
    order = np.argsort(-found.weights)
    rises = (by_latent + by_z @ follow)[soft][order[found.weights[order] > DECIDING]]
    moved = found.weights @ (np.abs(by_latent) + np.abs(by_z) @ np.abs(follow))[soft]
    influence = half * (moved + np.abs(by_latent[solved]).sum(axis=0) / max(len(solved), 1))
    return FittedRule(
        rule.fitted_reach(problem, centre.x, box, units), found.value, rises, influence
    )


def _inverse(matrix: Floats) -> Floats:
    """The pseudo-inverse, whatever the units of the rows."""
    norms = np.abs(matrix).max(axis=1, initial=0.0)
    norms = np.where(norms > 0, norms, 1.0)
    return np.asarray(np.linalg.pinv(matrix / norms[:, None]) / norms)
