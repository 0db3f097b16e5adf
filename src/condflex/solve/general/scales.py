"""Natural units for the rows and the variables, measured where the solver is working.

A caller's rows may be in units of 1e-12 and the bounds 1e9 apart, so neither says what is small.
The uncertainty does. A row's unit is how much y can move it, and a variable's unit is the step that
makes up for as much. Rows without y take their unit from their variables. No proof depends on these
units; they steer the searches, and they set the default tolerance.
"""

from typing import NamedTuple

import numpy as np

from condflex.arrays import Bools, Floats
from condflex.solve.general.formulation import Formulation, Scenarios
from condflex.solve.kernels.point import jacobians_at, outputs_at

RELATIVE_TOLERANCE = 1e-6  # of a row's unit
LOOSE_FACTOR = 100  # a proof that runs out of work is tried with this many times as much
PROOF_ROUNDING = 1e4  # a proof allows for this many times the rounding that intervals do
LEAST_TOLERANCE = 1e-14  # of the same, for a row that nothing moves
PROBE = 0.01  # of the radius: the step in y over which a row's change is measured
FINE_PROBE = 0.001  # and for its tolerance; the proof steps back by more than this
SHRINKS = 24  # at most this many times, a variable's step is quartered until rows are near linear
LINKS = 3  # tolerances pass through this many rows without y, from variable to variable
SMALLEST_SHARE = 0.01  # of its step: the least magnitude at which a variable's value is taken
NOISE_SHARE = 1e-4  # of a row's largest term: a smaller one does not tighten its tolerance
UNLINKED_SHARE = 1e-3  # of its value: the step, for tolerances, of a variable that offsets no y


class Scales(NamedTuple):
    """Units in which a step of 1 matters about as much as the uncertainty does."""

    rows: Floats  # the unit of each row
    x: Floats  # of each design variable
    z: Floats  # of each recourse variable
    tolerance: Floats  # by row: values up to here cannot be told from 0
    rounding: Floats  # by row: the share of that tolerance which is rounding error

    def met(self, values: Floats, rows: Bools) -> Bools:
        """Which of `Formulation.values` are small enough, leaving half the tolerance to proofs."""
        return values <= self.tolerance[rows.nonzero()[1]] / 2


def _changes(tape_values: Floats, problem: Formulation, moved: Floats, rows: Bools) -> Floats:
    """From the values to those at `moved` (scenarios, moves, inputs): (values, moves)."""
    found = outputs_at(problem.tape, moved.reshape(-1, moved.shape[2]))
    found = found.reshape(*moved.shape[:2], -1).transpose(0, 2, 1)[rows]
    return np.asarray(found - tape_values[:, None])


def effect_of_y(
    problem: Formulation, x: Floats, scenarios: Scenarios, radius: float, probe: float = PROBE
) -> Floats:
    """For each of the scenarios' rows, its slope along every latent axis times the radius.

    Of a step up and a step down the smaller change counts, so that a pole or a steep exponential
    on one side inflates no tolerance.
    """
    points, rows = problem.points(x, scenarios), scenarios.rows
    along = jacobians_at(problem.sets.tape, scenarios.latent).transpose(0, 2, 1)
    steps = np.zeros((*along.shape[:2], points.shape[1]))
    steps[:, :, problem.y] = probe * radius * along
    values = problem.values(points, rows)
    up, down = (_changes(values, problem, points[:, None] + way * steps, rows) for way in (1, -1))
    change = np.fmin(np.abs(up), np.abs(down))
    real = np.isfinite(change) & (change > problem.rounding(points, rows)[:, None])
    return np.asarray(np.where(real, change, 0.0).sum(axis=1) / probe)


def _least_positive(table: Floats, axis: int) -> Floats:
    """0 where there is no positive, finite entry."""
    least = np.where(table > 0, table, np.inf).min(axis=axis, initial=np.inf)
    return np.where(np.isfinite(least), least, 0.0)


def _median_positive(table: Floats) -> Floats:
    """By row; the higher of two middle entries. 0 where there is no positive, finite entry."""
    usable = (table > 0) & np.isfinite(table)
    ordered = np.sort(np.c_[np.where(usable, table, np.inf), np.full(len(table), np.inf)], axis=1)
    medians = ordered[np.arange(len(table)), usable.sum(axis=1) // 2]
    return np.where(np.isfinite(medians), medians, 0.0)


def _typical_steps(slopes: Floats, units: Floats, widths: Floats) -> Floats:
    """For each variable, the median step that moves a row by its unit; 0 if it moves none."""
    steps = np.zeros(len(widths))
    while True:
        rates = _median_positive((slopes / units[:, None]).T)
        new = (steps == 0) & (rates > 0) & (widths > 0)
        if not new.any():
            return steps
        steps = np.where(new, np.minimum(1 / rates, widths), steps)
        units = np.where(units > 0, units, _median_positive(slopes * steps))


def _tolerance_units(slopes: Floats, effect: Floats, steps: Floats, values: Floats) -> Floats:
    """Like the rows' units, but always taking the smaller where there is a choice."""
    magnitudes = np.maximum(values, SMALLEST_SHARE * steps)
    steps = np.where(steps > 0, np.minimum(steps, magnitudes), UNLINKED_SHARE * values)
    units, floor = effect, NOISE_SHARE * (slopes * steps).max(axis=1, initial=0.0)
    for _ in range(LINKS):
        units = np.where(effect > 0, effect, np.maximum(_least_positive(slopes * steps, 1), floor))
        least = _least_positive(units[:, None] / slopes, axis=0)
        steps = np.where(least > 0, np.minimum(steps, least), steps)
    return units


def fit_scales(problem: Formulation, x: Floats, scenarios: Scenarios, radius: float) -> Scales:
    """The units at these scenarios, for the set of this radius."""
    points, rows = problem.points(x, scenarios), scenarios.rows
    columns = np.r_[problem.x, problem.z]
    lower = np.concatenate((problem.x_lower, problem.z_lower))
    upper = np.concatenate((problem.x_upper, problem.z_upper))
    values, signed = problem.values(points, rows), problem.slopes(points, rows)[:, columns]
    slopes, widths = np.abs(signed), upper - lower
    violation = np.where(np.isfinite(values), np.maximum(values, 0.0), 0.0)
    effect, magnitudes = effect_of_y(problem, x, scenarios, radius), np.abs(points[:, columns])

    steps = _typical_steps(slopes, effect, widths)
    local = np.minimum(effect, effect_of_y(problem, x, scenarios, radius, FINE_PROBE))
    fine = _tolerance_units(slopes, local, steps, magnitudes.max(axis=0))
    steps = np.where(steps > 0, steps, np.maximum(magnitudes.max(axis=0), 1.0))
    steps = np.maximum(steps, _least_positive(violation[:, None] / slopes, axis=0))
    steps = np.minimum(steps, widths)
    moves = slopes * steps
    for _ in range(0 if problem.is_linear("xz") else SHRINKS):
        units = np.maximum(np.where(effect > 0, effect, moves.max(axis=1, initial=0.0)), violation)
        curved, moves = np.zeros(len(steps), dtype=bool), slopes * steps
        for way in (1, -1):
            moved = np.repeat(points[:, None], len(columns), axis=1)
            ends = np.clip(points[:, columns] + way * steps, lower, upper)
            moved[:, np.arange(len(columns)), columns] = ends
            change = _changes(values, problem, moved, rows)
            error = np.abs(change - signed * (ends - points[:, columns])[rows.nonzero()[0]])
            telling = np.isfinite(values) & (np.maximum(effect, violation) > 0)
            curved |= ~(error <= units[:, None])[telling].all(axis=0)
            moves = np.fmax(moves, np.abs(change))
        if not curved.any():
            break
        steps = np.where(curved, steps / 4, steps)
    units = np.where(effect > 0, effect, _median_positive(moves))
    units = np.where(units > 0, np.maximum(units, violation), np.abs(values))

    row, count = rows.nonzero()[1], rows.shape[1]
    by_row, rounding, finest = np.zeros(count), np.zeros(count), np.full(count, np.inf)
    np.maximum.at(by_row, row, np.where(np.isfinite(units), units, 0.0))
    np.maximum.at(rounding, row, problem.rounding(points, rows))
    np.minimum.at(finest, row, np.where(fine > 0, fine, np.inf))
    by_row = np.where(by_row > 0, by_row, 1.0)
    tolerance = np.where(finest < np.inf, RELATIVE_TOLERANCE * finest, LEAST_TOLERANCE * by_row)
    steps = np.where(steps > 0, steps, 1.0)
    designs = len(problem.x_lower)
    return Scales(by_row, steps[:designs], steps[designs:], tolerance + 2 * rounding, rounding)
