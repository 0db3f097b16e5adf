"""One variant on one grid, with the response law that the settings choose."""

from pathlib import Path

import numpy as np
import xarray as xr

from condflex.config.schedule import Scheduling
from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.errors import CondflexError
from condflex.flow.model import Model
from condflex.power.grid import Grid
from condflex.power.participation.law import Participation
from condflex.power.probability import proven_probability, sampled_probability
from condflex.power.reserves.law import Reserves, cheapest_dispatch
from condflex.power.response import ResponseLaw, Schedule, Solution, Task
from condflex.power.uncertainty import Uncertainty
from condflex.sets.shapes import Box, Ellipsoid


class Scheduler:
    """Everything that is needed to schedule single hours.

    Parameters
    ----------
    model
        The trained variant, which turns an hour's context into its nested sets.
    grid
        The power system. Its `operation` chooses the response law.
    solver
        The solver, its tolerance in MW and its work limits.
    scheduling
        The objective. By default, the largest set.

    Examples
    --------
    >>> scheduler = load_scheduler(system, "nf_td.onnx", Operation(), Solver())  # doctest: +SKIP
    >>> task = Task(context, scheduler.uncertainty.hour(load_mw))  # doctest: +SKIP
    >>> with scheduler.law.engine() as solve:  # doctest: +SKIP
    ...     print(solve(task).schedule.setpoints)
    """

    def __init__(
        self, model: Model, grid: Grid, solver: Solver, scheduling: Scheduling | None = None
    ) -> None:
        self.model, self.grid, self.solver = model, grid, solver
        self.scheduling = scheduling or Scheduling()
        tolerance = solver.tolerance_for(grid.operation.response)
        self.uncertainty = Uncertainty(model, grid, solver, tolerance)
        self.law = self._law()

    def _law(self) -> ResponseLaw:
        operation = self.grid.operation
        if operation.response == "reserves":
            return Reserves(self.uncertainty, self.scheduling.premium(operation.curtailment))
        if self.solver.name == "gurobi":
            from condflex.power.gurobi.formulation import (
                GurobiParticipation,  # gurobipy is optional
            )

            return GurobiParticipation(self.uncertainty, self.solver)
        return Participation(self.uncertainty, self.solver.max_binaries)

    def cost_deterministic(self, task: Task, solution: Solution) -> float:
        """The cost of the cheapest dispatch for the set's centre alone; NaN if there is none."""
        if not self.grid.has_costs:
            return np.nan
        if solution.cost_deterministic is not None:
            return solution.cost_deterministic
        centre = self.uncertainty.centre(task.context)
        return cheapest_dispatch(task.hour, centre, self.uncertainty.limits)

    def probabilities(
        self, task: Task, schedule: Schedule, delta: float = 0.0
    ) -> tuple[float, float]:
        """`p_feasible` (NaN for a cube) and `p_proven` (NaN unless the set is an ellipsoid).

        `delta` is the schedule's own index, if it is known. It only saves work.
        """
        shape = self.uncertainty.shape(task.context)
        if isinstance(shape, Box):
            return np.nan, np.nan
        exposure = self.law.exposure(task.hour, schedule)
        proven = proven_probability(exposure, shape) if isinstance(shape, Ellipsoid) else np.nan
        clip = self.grid.operation.response == "participation"
        # The other solvers' sets may reach into the tolerance by design.
        safe = delta if clip and self.solver.name == "native" else 0.0
        return sampled_probability(exposure, shape, clip, safe), proven


def load_scheduler(
    system: xr.Dataset,
    model_path: Path,
    operation: Operation,
    solver: Solver,
    scheduling: Scheduling | None = None,
) -> Scheduler:
    """The scheduler for a stored model, on the grid of `system`."""
    return scheduler_on(Grid.of(system, operation), model_path, solver, scheduling)


def scheduler_on(
    grid: Grid, model_path: Path, solver: Solver, scheduling: Scheduling | None = None
) -> Scheduler:
    """The same, where several variants share one grid."""
    model = Model.load(model_path)
    if model.about.outputs[: len(grid.buses)] != [f"cf_{bus}" for bus in grid.buses]:
        raise CondflexError(f"{model_path}: made for other buses than {', '.join(grid.buses)}.")
    return Scheduler(model, grid, solver, scheduling)
