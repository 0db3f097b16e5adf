"""Schedule single hours of one variant on one grid."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from scipy.special import chdtri, ndtri

from condflex.arrays import Floats
from condflex.config.models import Forecast
from condflex.config.solver import Solver
from condflex.flow.model import Model
from condflex.power.commitment import Commitment
from condflex.power.grid import FIRST_LINE, SHORTFALL, SURPLUS, Grid, Injection
from condflex.sets.compile import shapes_of
from condflex.sets.shapes import Box, Image
from condflex.solve.index import maximise_index
from condflex.solve.kernels.point import outputs_at
from condflex.solve.problem import FEASIBLE, Index, Limits

Engine = Callable[[Floats, Injection], Index]
PROBABILITY_POINTS = 1024


@cache
def _normal_points(dimensions: int) -> Floats:
    from scipy.stats import qmc  # takes a second, which a cube's job need not spend

    return np.asarray(ndtri(qmc.Sobol(dimensions, bits=64, rng=0).random(PROBABILITY_POINTS)))


def _box_budget(model: Model, solver: Solver) -> int:
    """Past the practical size every hour would use up its limit, at a cost per box near k^3."""
    excess = model.dimensions / solver.max_flow_dimensions
    if model.about.set != "flow" or excess <= 1:
        return solver.max_boxes
    return int(solver.max_boxes / (30 * excess**3))


class Scheduler:
    def __init__(self, model: Model, grid: Grid, solver: Solver) -> None:
        self.model, self.grid, self.solver = model, grid, solver
        about = model.about
        self.forecast = Forecast.model_validate(about.recipe.get("forecast", {}))
        self.load_scale = np.array(about.load_scale_mw)
        # Where a cube ends: capacity factors at 1, loads nowhere.
        self.upper = np.append(np.ones(len(grid.buses)), np.full(len(self.load_scale), np.inf))
        self.shape = shapes_of(model, self.upper)
        self.limits = Limits(
            tolerance=solver.tolerance_for("participation"),
            cap=1.0 if about.set == "cube" else chdtri(model.dimensions, 1 - solver.max_coverage),
            max_boxes=_box_budget(model, solver),
            max_iterations=solver.max_iterations,
        )

    @property
    def load_age(self) -> int:
        """Hours by which the load that `injection` takes precedes the scheduled hour."""
        return self.forecast.lead_hours if self.forecast.uncertain_demand else 0

    def injection(self, load: Floats) -> Injection:
        """An uncertain total load is spread over the buses as `load` is."""
        renewable = np.diag(self.grid.renewable)
        if not self.forecast.uncertain_demand:
            return Injection(renewable, -load)
        if self.forecast.uncertain_demand == "total":
            demand = np.outer(load / load.sum(), self.load_scale)
        else:
            demand = np.diag(self.load_scale)
        return Injection(np.hstack([renewable, -demand]), np.zeros_like(load))

    def named(self, y: Floats) -> dict[str, float]:
        """A point of the set by the model's output names, with any loads in MW."""
        units = np.append(np.ones(len(self.grid.buses)), self.load_scale)
        return dict(zip(self.model.about.outputs, (y * units).tolist(), strict=True))

    def native(self, context: Floats, injection: Injection) -> Index:
        problem = Commitment(self.grid, injection, self.solver.max_binaries)
        return maximise_index(self.shape(context), problem, self.limits)

    @contextmanager
    def engine(self) -> Iterator[Engine]:
        """The configured solver, for as long as it may hold a licence."""
        if self.solver.name == "native":
            yield self.native
            return
        from condflex.power.gurobi import engine  # gurobipy is optional

        with engine(self) as solve:
            yield solve

    def limiting(self, index: Index) -> str:
        """What keeps the set from growing; `balance` if its two sides do so together."""
        if index.status == "capped":
            return "cap"
        values = index.values
        # Set points trade balance for a line's relief until the two tie; the line is the reason.
        if values[FIRST_LINE:].max(initial=-np.inf) >= values[:FIRST_LINE].max() - 1.0:
            return self.grid.constraint_name(FIRST_LINE + int(values[FIRST_LINE:].argmax()))
        if index.status != "infeasible" and abs(values[SHORTFALL] - values[SURPLUS]) <= 25:
            return "balance"
        return self.grid.constraint_name(int(values[:FIRST_LINE].argmax()))

    def p_feasible(self, context: Floats, injection: Injection, x: Floats) -> float:
        """The model's probability of g <= 0, by quasi-Monte Carlo. NaN for a cube."""
        if isinstance(shape := self.shape(context), Box):
            return np.nan
        latent = _normal_points(self.model.dimensions)
        if isinstance(shape, Image):
            y = outputs_at(shape.tape, latent)
        else:
            y = np.maximum(shape.centre + latent @ shape.matrix.T, 0.0)
        return float(np.mean((self.grid.constraints(x, injection)(y) <= FEASIBLE).all(axis=1)))
