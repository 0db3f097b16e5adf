"""Turn a caller's functions, bounds and set into the solver's `Formulation`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from condflex.api.arguments import UNBOUNDED, box, open_box, positive
from condflex.api.sets import UncertaintySet
from condflex.api.trace import Constraint, Functions, Trace
from condflex.arrays import Floats, Ints
from condflex.errors import CondflexError
from condflex.sets.compile import Images
from condflex.sets.expression import Expression, Value
from condflex.sets.tape import affine, needed_for
from condflex.solve.general.formulation import (
    BOUND,
    DOMAIN,
    EQUALITY,
    INEQUALITY,
    MIRROR,
    Formulation,
    NestedSets,
)
from condflex.solve.general.worst import resting_values

PROBES = 4, 12  # values of x and z, and of y for each, at which the plain functions are run


def nested_sets(uncertainty: UncertaintySet, context: Floats) -> NestedSets:
    """The sets of one context. A box with two deviations becomes a linear map of a skew box."""
    model = uncertainty._model
    if uncertainty.kind != "cube":
        return NestedSets(Images(model).at(context).tape, True, np.zeros(model.dimensions))
    centre = model.forward(np.zeros((1, model.dimensions)), context)[0]
    above, below = uncertainty._deviations
    matrix = np.eye(len(centre))[:, model.about.uncertain] * (above + below) / 2
    return NestedSets(affine(matrix, centre), False, (above - below) / (above + below))


def _probes(problem: Formulation) -> Floats:
    """Fixed points (x, y, z), with y from the centre of the set outwards."""
    rng, (designs, each), sets = np.random.default_rng(0), PROBES, problem.sets
    shape = each, sets.tape.inputs
    latent = 2 * rng.standard_normal(shape) if sets.ball else rng.uniform(*sets.box(1.0), shape)
    y = sets.at(latent * np.linspace(0, 1, each)[:, None])
    lower = np.concatenate((problem.x_lower, problem.z_lower))
    upper = np.concatenate((problem.x_upper, problem.z_upper))
    if not len(lower):
        return y
    choices = np.vstack(
        (resting_values(lower, upper), rng.uniform(lower, upper, (designs - 1, len(lower))))
    )
    x, z = np.split(np.repeat(choices, each, axis=0), [problem.x.stop], axis=1)
    return np.hstack((x, np.tile(y, (designs, 1)), z))


@dataclass(frozen=True)
class Posed:
    """A formulation, and how its rows answer to the caller's constraints."""

    problem: Formulation
    row_names: list[str]
    owners: Ints  # by row: the position of the caller's constraint; -1 for a bound on z
    constraint: Constraint
    trace: Trace
    samples: list[tuple[Floats, Floats]]
    open_ends: Floats  # (2, recourse): the stand-ins for infinite bounds, and NaN for finite ones

    @property
    def names(self) -> list[str]:
        """Of the caller's constraints."""
        return self.trace.names

    def row_tolerances(self, tolerance: ArrayLike | None) -> Floats | None:
        """The caller's tolerance for every row, with NaN for those of bounds and domains."""
        if tolerance is None:
            return None
        given = positive(tolerance, "tolerance", len(self.names))
        return np.where(self.problem.kinds <= MIRROR, given[self.owners], np.nan)

    def check_at(self, point: Floats) -> None:
        """The checks that need the solution: of the trace, and of the stand-ins for infinity."""
        self.constraint.check(self.trace, self.samples + self.constraint.sample(point[None]))
        reached = (point[self.problem.z] / self.open_ends > 0.5).any(axis=0)
        if reached.any():
            i = int(reached.argmax())
            raise CondflexError(
                f"recourse[{i}] has an infinite bound, which stands for {UNBOUNDED:g}, but the "
                f"solution needs z[{i}] = {point[self.problem.z][i]:.6g}. Give it finite bounds."
            )


def _opposites(values: list[Value]) -> list[tuple[int, int]]:
    """The positions of pairs a <= 0 and -a <= 0, which are an equality in disguise."""
    waiting: dict[object, int] = {}
    pairs = []
    for j, value in enumerate(values):
        if isinstance(value, Expression):
            own, opposite = (
                (sign * value.constant, *sorted((key, sign * w) for key, w in value.terms.items()))
                for sign in (1.0, -1.0)
            )
            if opposite in waiting:
                pairs.append((waiting.pop(opposite), j))
            else:
                waiting[own] = j
    return pairs


def pose(
    g: Functions | None,
    equalities: Functions | None,
    sets: NestedSets,
    bounds: ArrayLike | None,
    recourse: ArrayLike | None,
) -> Posed:
    """Record the functions, and add rows for both sides of each equality, bounds and domains."""
    (x_lower, x_upper), (z_lower, z_upper, open_ends) = box(bounds), open_box(recourse)
    designs, size = len(x_lower), len(sets.tape.outputs)
    constraint = Constraint(g, designs, size, len(z_lower), equalities)
    identity = affine(np.zeros((0, constraint.inputs)), np.zeros(0))
    variables = x_lower, x_upper, z_lower, z_upper
    samples = constraint.sample(_probes(Formulation(identity, np.zeros(0, int), sets, *variables)))
    trace = constraint.trace()
    constraint.check(trace, samples)

    recorder, names, first = trace.recording.recorder, trace.names, len(trace.inequalities)
    written = [*trace.inequalities, *trace.equalities]
    pairs = _opposites(trace.inequalities) if len(z_lower) else []
    single = sorted(set(range(first)).difference(*pairs))
    pairs += [(i, i) for i in range(first, len(written))]
    rows = [(written[i], INEQUALITY, names[i], i) for i in single]
    rows += [(written[i], EQUALITY, names[i], i) for i, _ in pairs]
    rows += [(-written[i], MIRROR, names[j], j) for i, j in pairs]
    for i, z in enumerate(recorder.inputs[designs + size :]):
        if z_lower[i] < z_upper[i]:
            rows.append((z_lower[i].item() - z, BOUND, f"z[{i}] >= {z_lower[i]:g}", -1))
            rows.append((z - z_upper[i].item(), BOUND, f"z[{i}] <= {z_upper[i]:g}", -1))
    if trace.recording.domains:
        tape = trace.g
        users = {node: i for i in reversed(range(len(names))) for node in needed_for(tape, [i])}
        for node, argument in trace.recording.domains.items():
            owner = users.get(node, 0)
            rows.append((-argument, DOMAIN, f"domain of {names[owner]}", owner))
    values, kinds, row_names, owners = zip(*rows, strict=True)
    problem = Formulation(recorder.finish(values).tape, np.array(kinds), sets, *variables)
    return Posed(problem, list(row_names), np.array(owners), constraint, trace, samples, open_ends)
