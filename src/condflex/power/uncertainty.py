"""A model's sets in the grid's terms: over its wind and solar, and any uncertain loads."""

from functools import lru_cache

import numpy as np
from scipy.special import chdtri

from condflex.arrays import Floats
from condflex.config.models import Forecast
from condflex.config.solver import Solver
from condflex.flow.model import Model
from condflex.power.grid import Grid
from condflex.power.hour import Conditions, Hour
from condflex.sets.compile import shapes_of
from condflex.sets.shapes import Box, Ellipsoid, Image, Shape, radius_for, size_for
from condflex.solve.adversary import adversary_for
from condflex.solve.problem import Limits

OVERSIZED_FLOW_SHARE = 1 / 30  # of `solver.max_boxes`, for a flow just past its practical size


def _box_budget(model: Model, solver: Solver) -> int:
    """Past the practical size every hour would use up its limit, at a cost per box near k^3."""
    excess = model.dimensions / solver.max_flow_dimensions
    if model.about.set != "flow" or excess <= 1:
        return solver.max_boxes
    return int(solver.max_boxes * OVERSIZED_FLOW_SHARE / excess**3)


class Uncertainty:
    """One variant's model, on one grid.

    A model has an output for every bus. Here y holds only those that matter: `outputs`.
    """

    def __init__(self, model: Model, grid: Grid, solver: Solver, tolerance_mw: float) -> None:
        self.model, self.grid = model, grid
        about, buses = model.about, len(grid.buses)
        self.forecast = Forecast.model_validate(about.recipe.get("forecast", {}))
        self.load_scale = np.array(about.load_scale_mw)
        self.outputs = np.append(grid.sources, buses + np.arange(len(self.load_scale)))
        # Where a cube ends: capacity factors at 1, loads nowhere.
        self.upper = np.append(np.ones(buses), np.full(len(self.load_scale), np.inf))
        self.ball = about.set != "cube"
        self.limits = Limits(
            tolerance=tolerance_mw,
            cap=chdtri(model.dimensions, 1 - solver.max_coverage) if self.ball else 1.0,
            max_boxes=_box_budget(model, solver),
            max_iterations=solver.max_iterations,
        )
        self._of_all_outputs = shapes_of(model, self.upper)
        self._latest = lru_cache(1)(self._shape)  # an hour asks for its set several times

    def shape(self, context: Floats) -> Shape:
        """The family of nested sets for one context."""
        return self._latest(np.asarray(context, dtype=float).tobytes())

    def _shape(self, context: bytes) -> Shape:
        shape, kept = self._of_all_outputs(np.frombuffer(context)), self.outputs
        if len(kept) == len(self.upper):
            return shape
        if isinstance(shape, Box):
            return Box(shape.centre[kept], shape.lower[kept], shape.upper[kept])
        if isinstance(shape, Ellipsoid):
            return Ellipsoid(shape.centre[kept], shape.matrix[kept])
        return Image(shape.tape._replace(outputs=shape.tape.outputs[kept]), shape.ball)

    def centre(self, context: Floats) -> Floats:
        """The point that all sets of this context hold: the forecast."""
        return adversary_for(self.shape(context), 0.0).centre

    def radius(self, size: float) -> float:
        """The latent radius of the set whose index is `size`."""
        return radius_for(size, self.ball)

    def size(self, radius: float) -> float:
        return size_for(radius, self.ball)

    @property
    def load_age(self) -> int:
        """Hours by which the load that `hour` takes precedes the scheduled hour."""
        return self.forecast.lead_hours if self.forecast.uncertain_demand else 0

    def hour(self, load: Floats, conditions: Conditions | None = None) -> Hour:
        """The hour as seen beforehand. An uncertain total load is spread as `load` (MW) is."""
        if not self.forecast.uncertain_demand:
            return Hour.of(self.grid, load, conditions)
        if self.forecast.uncertain_demand == "total":
            demand = np.outer(load / load.sum(), self.load_scale)
        else:
            demand = np.diag(self.load_scale)
        return Hour.of(self.grid, np.zeros_like(load), conditions, demand)

    def named(self, y: Floats) -> dict[str, float]:
        """A point of the set by the model's output names, with any loads in MW."""
        values = np.zeros(len(self.upper))
        values[self.outputs] = y
        values[len(self.grid.buses) :] *= self.load_scale
        return dict(zip(self.model.about.outputs, values.tolist(), strict=True))
