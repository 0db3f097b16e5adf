"""The affine rule that keeps linear rows lowest on a box, or on a box cut by a ball.

This is the affinely adjustable robust counterpart of Ben-Tal and others (2004). With e the latent
point's distance from the centre in half-widths of the box, and the rule v = shift + gain @ e, row j
is  c_j + B_j shift + s_j . e  with the slope  s_j = A_j + B_j gain. Its largest value on the region
is the least, over all ways to write s_j = p_j + q_j, of p_j's largest on the box plus q_j's on the
ball. Hence the cone program

    minimise    t + small * (mean of (m_j + 1)^2) + cost * (|shift|^2 + |gain|^2)
    subject to  -a_j <= s_j - q_j <= a_j                                      (absolute values)
                |q_j / half-widths| <= n_j                                    (norms)
                c_j + B_j shift + sum of a_j + radius * n_j
                    + (s_j - q_j) . middle - q_j . centre / half-widths <= m_j    (worst values)
                m_j <= t                                                      (the largest)

The second term gives rows that do not decide t a margin too, since the true rows are curved. The
result only proposes a rule. Clarabel solves the program.
"""

from typing import NamedTuple

import clarabel
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from condflex.arrays import Floats, Ints

OTHER_MARGINS = 1e-3  # "small" above
DISTANT = 1e4  # in its units, a row further below 0 is taken to be here
THIN = 1e-12  # of the longest side: the least half-width, so that a flat box divides by no zero


class LinearRows(NamedTuple):
    """values + by_latent @ (latent - centre) + by_rule @ v"""

    values: Floats
    by_latent: Floats
    by_rule: Floats


class BestRule(NamedTuple):
    """v = shift + gain @ (latent - centre)"""

    shift: Floats
    gain: Floats
    value: float  # t
    weights: Floats  # by row: its share in deciding t


class _ConeRows:
    """Blocks of rows `sum of terms <= limit`, in the form that Clarabel reads."""

    def __init__(self) -> None:
        self.count, self.limits = 0, list[Floats]()
        self.entries = list[tuple[Ints, Ints, Floats]]()

    def add(self, limits: Floats, *terms: tuple[ArrayLike, Ints]) -> slice:
        """A term is (factors, variables). Axes beyond those of `limits` are summed over."""
        rows = self.count + np.arange(limits.size).reshape(limits.shape)
        for factors, variables in terms:
            factors, variables = np.broadcast_arrays(factors, variables)
            own = rows.reshape(rows.shape + (1,) * (variables.ndim - rows.ndim))
            own, factors, variables = np.broadcast_arrays(own, factors, variables)
            used = factors != 0
            self.entries.append((own[used], variables[used], factors[used]))
        self.limits.append(limits.ravel())
        self.count += limits.size
        return slice(self.count - limits.size, self.count)

    def matrix(self, columns: int) -> sparse.csc_matrix:
        row, column, entry = map(np.concatenate, zip(*self.entries, strict=True))
        return sparse.csc_matrix((entry, (row, column)), shape=(self.count, columns))


def best_rule(
    rows: LinearRows, centre: Floats, box: tuple[Floats, Floats], radius: float, cost: float
) -> BestRule:
    """Solve the module's program. `radius` may be infinite."""
    (count, free), k = rows.by_rule.shape, len(centre)
    half = np.maximum((box[1] - box[0]) / 2, THIN * (box[1] - box[0]).max())
    middle, by_rule = ((box[0] + box[1]) / 2 - centre) / half, rows.by_rule
    values, slopes = np.maximum(rows.values, -DISTANT), rows.by_latent * half
    cut = np.maximum(box[0] ** 2, box[1] ** 2).sum() > radius**2
    fallback = BestRule(
        np.zeros(free), np.zeros((free, k)), np.inf, np.full(count, 1 / max(count, 1))
    )
    if not count:
        return fallback._replace(value=-1.0)
    shapes = [(1,), (free,), (free, k), (count,), (count, k), (count, k * cut), (count * cut,)]
    ends = np.cumsum([0, *(np.prod(shape) for shape in shapes)])
    t, shift, gain, m, a, q, n = (
        np.arange(ends[i], ends[i + 1]).reshape(shape) for i, shape in enumerate(shapes)
    )
    program = _ConeRows()
    for sign in (1.0, -1.0):
        on_ball = [(-sign, q)] if cut else []
        program.add(-sign * slopes, (sign * by_rule[:, None, :], gain.T[None]), (-1.0, a), *on_ball)
    reach = radius / half.max()
    on_ball = [(-middle - centre / half, q), (reach, n)] if cut else []
    on_gain = by_rule[:, :, None] * middle, gain[None]
    worst = program.add(
        -values - slopes @ middle, (by_rule, shift[None]), on_gain, (1.0, a), (-1.0, m), *on_ball
    )
    program.add(np.zeros(count), (1.0, m), (-1.0, t))
    cones = [clarabel.NonnegativeConeT(program.count)]
    if cut:
        program.add(np.zeros((count, k + 1)), (-np.append(1.0, half.max() / half), np.c_[n, q]))
        cones += [clarabel.SecondOrderConeT(k + 1)] * count
    linear, squares = np.zeros(ends[-1]), np.zeros(ends[-1])
    linear[t], squares[shift], squares[gain] = 1.0, 2 * cost, 2 * cost
    linear[m] = squares[m] = 2 * OTHER_MARGINS / count
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    diagonal = sparse.csc_matrix((squares, np.arange(ends[-1]), np.arange(ends[-1] + 1)))
    limits = np.concatenate(program.limits)
    solver = clarabel.DefaultSolver(
        diagonal, linear, program.matrix(ends[-1]), limits, cones, settings
    )
    solution = solver.solve()
    found, weights = np.array(solution.x), np.abs(solution.z[worst])
    if not (np.isfinite(found).all() and weights.sum() > 0):
        return fallback
    return BestRule(found[shift], found[gain] / half, float(found[t][0]), weights / weights.sum())
