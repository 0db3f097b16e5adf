"""The model's probability that a schedule holds: a sampled estimate, and a proven lower bound."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, owens_t

from condflex.arrays import Bools, Floats
from condflex.power.constraints import ConstraintTable, count_constraints
from condflex.power.proof import in_batches
from condflex.power.response import Exposure
from condflex.power.samples import POINTS, latent_sample
from condflex.power.screening import Envelope, Range, flow_range, screen
from condflex.sets.shapes import Box, Ellipsoid, Shape
from condflex.solve.kernels.point import outputs_at
from condflex.solve.problem import FEASIBLE

SCREENED_RISK = 1e-5  # the bound allows this much for all constraints that screening leaves out
OVERLAP_FROM = 1e-7  # the overlap is worked out for failures that are at least this likely,
MAX_OVERLAPS = 1000  # and for so many at most
ROUNDING = 1e-6  # of the summed probabilities


def keeps_limits(exposure: Exposure, y: Floats) -> Bools:
    """For each row of y, whether the schedule keeps every limit there."""
    hour, movement, grid = exposure.hour, exposure.movement, exposure.hour.grid
    loads = hour.net_load(y)
    holds = (movement.least - FEASIBLE <= loads) & (loads <= movement.most + FEASIBLE)
    flows = exposure.flows(y)
    ratings = grid.capacity if hour.rating_share is None else grid.capacity * hour.rating_share
    holds &= (np.abs(flows) <= ratings + FEASIBLE).all(axis=1)
    if len(grid.outages.lines) and holds.any():
        flows = np.ascontiguousarray(flows[holds].T)
        table = screen(hour, Range(flows.min(axis=1), flows.max(axis=1)), FEASIBLE).table
        within = np.ones(flows.shape[1], dtype=bool)
        for rows in in_batches(table[table.on_line], flows.shape[1]):
            within &= (rows.flows(flows) <= rows.limit[:, None] + FEASIBLE).all(axis=0)
        holds[holds] = within
    return holds


def sampled_probability(exposure: Exposure, shape: Shape, clip: bool, safe: float = 0.0) -> float:
    """`p_feasible`, by quasi-Monte Carlo; NaN for a cube.

    `clip` ends an ellipsoid's y at zero. A flow is costly to evaluate, so its points within the
    set of size `safe`, on which the schedule is known to hold, are only counted.
    """
    if isinstance(shape, Box):
        return np.nan
    if isinstance(shape, Ellipsoid):
        y = shape.centre + latent_sample(shape.matrix.shape[1]).points @ shape.matrix.T
        y = np.maximum(y, 0.0) if clip else y
    else:
        points, sizes = latent_sample(shape.tape.inputs)
        y = outputs_at(shape.tape, points[sizes.searchsorted(safe) :])
    failing = len(y) - np.count_nonzero(keeps_limits(exposure, y)) if len(y) else 0
    return 1 - int(failing) / POINTS


class _Failures(NamedTuple):
    """Half-spaces of the standard normal latent that together hold every failure of some rows.

    Each is {normal . latent > distance}, with a normal of `along` times the direction of the net
    load and `across` times the rest of its row's slope.
    """

    distance: Floats
    along: Floats
    across: Floats


def proven_probability(exposure: Exposure, shape: Ellipsoid) -> float:
    """`p_proven`: one less a bound on the probability that any constraint fails.

    Between two knots a constraint is linear, so it fails on a convex set of latent points. That
    lies in a half-space, whose probability is one normal tail. These are summed, less the overlap
    of each with one likelier half-space (the bound of Hunter, J. Appl. Probab. 13, 1976). Without
    that, a line that fails alike under many outages would count many times.
    """
    pieces = count_constraints(exposure.hour.grid) * (len(exposure.movement.knots) + 1)
    far = Envelope(shape.centre, -ndtri(SCREENED_RISK / pieces) * shape.matrix)
    table = screen(exposure.hour, flow_range(exposure.flows, far), FEASIBLE).table
    standard = _standardised(exposure, shape)
    parts = [_failures(standard, rows) for rows in in_batches(table, shape.matrix.shape[1])]
    failures = _Failures(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    tails = ndtr(-failures.distance)
    order = np.argsort(-tails, axis=None, kind="stable")[:MAX_OVERLAPS]
    order = order[(tails.flat[order] > OVERLAP_FROM) & (failures.distance.flat[order] > 0)]
    row, piece = np.unravel_index(order, tails.shape)
    direction, _, rest = _split(standard, table[row])
    normals = (
        failures.along[row, piece, None] * direction + failures.across[row, piece, None] * rest
    )
    risk = (1 + ROUNDING) * tails.sum() - _overlap(failures.distance[row, piece], normals)
    return float(np.clip(1 - risk - SCREENED_RISK, 0.0, 1.0))


def _standardised(exposure: Exposure, shape: Ellipsoid) -> Exposure:
    """The same exposure with the latent in place of y."""
    return Exposure(exposure.hour.substituted(shape.centre, shape.matrix), exposure.movement)


def _split(exposure: Exposure, table: ConstraintTable) -> tuple[Floats, Floats, Floats]:
    """The unit direction in which the net load rises, each row's slope along it, and the rest."""
    g = exposure.constraints(table)
    direction = g.axis / max(float(np.linalg.norm(g.axis)), 1e-300)
    along = g.linear @ direction
    return direction, along, g.linear - along[:, None] * direction


def _failures(exposure: Exposure, table: ConstraintTable) -> _Failures:
    """A half-space for each row and piece: the one that touches the piece's failures at their
    point nearest to the origin.

    With s along the net load and u across it, a piece fails where a s + b u > margin, for s
    between two knots.
    """
    g, (_, along, rest) = exposure.constraints(table), _split(exposure, table)
    length, start = max(float(np.linalg.norm(g.axis)), 1e-300), np.zeros((len(table), 1))
    a = along[:, None] + length * np.hstack([start, np.cumsum(g.kinks, axis=1)])
    margin = FEASIBLE - g.offset[:, None] + np.hstack([start, np.cumsum(g.kinks * g.knots, 1)])
    # A slope that is too large only overstates the risk, and keeps the divisions defined.
    b = np.maximum(np.linalg.norm(rest, axis=1, keepdims=True), 1e-9 * np.abs(a) + 1e-12)
    steepness, edges = np.hypot(a, b), np.concatenate(([-np.inf], g.knots / length, [np.inf]))
    with np.errstate(over="ignore"):
        s = np.clip(np.maximum(margin, 0.0) * a / steepness**2, edges[:-1], edges[1:])
        u = np.maximum(margin - a * s, 0.0) / b
        distance = np.hypot(s, u)
    clear = distance > 0  # else the centre itself fails, and the piece's own half-space must do
    scale = np.where(clear, distance, 1.0)
    return _Failures(np.where(clear, distance, margin / steepness), s / scale, u / scale / b)


def _overlap(distance: Floats, normals: Floats) -> float:
    """The summed probabilities that each half-space shares with the earlier one most like it."""
    if len(distance) < 2:
        return 0.0
    normals = normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    cosines = np.where(np.tri(len(normals), k=-1, dtype=bool), normals @ normals.T, -np.inf)[1:]
    h, k = distance[1:], distance[cosines.argmax(axis=1)]
    # A smaller correlation only understates the overlap.
    rho = np.clip(cosines.max(axis=1) - 1e-9, -1 + 1e-12, None)
    root = np.sqrt(1 - rho**2)
    # The bivariate normal tail by Owen's T function (Owen, Ann. Math. Statist. 27, 1956).
    both = (ndtr(-h) + ndtr(-k)) / 2
    both -= owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    return float(np.maximum(both, 0.0).sum())
