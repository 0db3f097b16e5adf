"""Refuse a study that cannot finish, and warn of one that will disappoint, before any training."""

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from condflex.config.models import Recipe
from condflex.config.schedule import Scheduling
from condflex.config.solver import Solver
from condflex.config.study import Days, Operation
from condflex.data.system import read_system
from condflex.errors import CondflexError
from condflex.files import read_dataset, write_text
from condflex.flow.samples import split_samples
from condflex.power.constraints import count_constraints
from condflex.power.grid import Grid
from condflex.power.hour import Timetable

logger = logging.getLogger(__name__)

COARSE_TOLERANCE = 0.02  # of a line's rating
MAX_OUTAGE_ROWS = 5000  # the paper's law keeps all constraints in memory, and in its programs
LISTED = 8  # names in one message
USE_RESERVES = "`grid.response: reserves` is made for such grids."


def _some(names: list[str]) -> str:
    return ", ".join(names[:LISTED]) + ", ..." * (len(names) > LISTED)


def _check_operation(grid: Grid, solver: Solver, scheduling: Scheduling) -> list[str]:
    """Whether the settings suit this grid. Returns what is worth recording."""
    if scheduling.objective == "cost" and not grid.has_costs:
        raise CondflexError(
            "schedule.objective: cost needs units with costs, and these data have none. With "
            "`tables`, give data.tables.units a column cost_per_mwh."
        )
    if scheduling.objective != "cost" and (scheduling.size, scheduling.reliability) != (None, None):
        logger.warning("schedule.size and schedule.reliability apply only with `objective: cost`.")
    if grid.operation.response == "participation":
        _check_participation(grid, solver, scheduling)
    lost, _, unchecked = grid.outages
    if unchecked:
        message = "The loss of %d line(s) would split the grid, and is not checked: %s."
        logger.warning(message, len(unchecked), _some(unchecked))
    if grid.operation.outages == "none":
        return []
    return [f"{len(lost)} outages are checked; not checked: {', '.join(unchecked) or 'none'}"]


def _check_participation(grid: Grid, solver: Solver, scheduling: Scheduling) -> None:
    if len(grid.outages.lines) and (rows := count_constraints(grid)) > MAX_OUTAGE_ROWS:
        raise CondflexError(
            f"grid.outages makes {rows:,} constraints, and the paper's response takes "
            f"{MAX_OUTAGE_ROWS:,} at most. {USE_RESERVES}"
        )
    tolerance = solver.tolerance_for("participation")
    if (coarse := tolerance > COARSE_TOLERANCE * grid.capacity).any():
        weakest = int(grid.capacity.argmin())
        logger.warning(
            "solver.tolerance_mw lets a proven schedule overload a line by %g MW. That is over "
            "%g %% of the rating of %d line(s), such as '%s' with %g MW. Consider a lower one.",
            *(tolerance, 100 * COARSE_TOLERANCE, coarse.sum()),
            *(grid.lines[weakest], grid.capacity[weakest]),
        )
    units = np.count_nonzero(grid.participation * grid.reach)
    # A line-limited hour needs a MILP with two binaries for each unit, at two witnesses or more.
    too_many = 4 * units > solver.max_binaries
    if too_many and scheduling.objective == "index" and np.isfinite(grid.capacity).any():
        logger.warning(
            "With %d units under the paper's response, an hour that a line limits can take "
            "seconds and end as `limit`. %s",
            *(units, USE_RESERVES),
        )


def check_study(
    system_path: Path,
    variants: Mapping[str, tuple[Path, Recipe]],
    operation: Operation,
    solver: Solver,
    scheduling: Scheduling,
    train: Days,
    times: pd.DatetimeIndex,
    path: Path,
) -> None:
    """Raise a `CondflexError` if the study cannot finish, and log any warnings.

    Parameters
    ----------
    system_path
        The system's file.
    variants
        By name, each variant's contexts file and settings.
    operation, solver, scheduling
        The settings under `grid`, `solver` and `schedule`.
    train, times
        The first and last UTC day of training, and the test hours.
    path
        The text file to which the findings are written.
    """
    system = read_system(system_path, times)
    grid = Grid.of(system, operation)
    findings = _check_operation(grid, solver, scheduling)
    usable = np.isfinite(system["load_mw"].to_numpy()).all(axis=1)
    usable &= Timetable(system, grid, times).complete
    for name, (contexts_path, recipe) in variants.items():
        contexts = read_dataset(contexts_path, "contexts")
        fitting, validation, _ = split_samples(contexts, train, recipe.training)
        findings.append(f"{name}: {len(fitting.y)} hours to fit, {len(validation.y)} held out")
        tested = contexts.reindex(time=times)
        usable &= np.isfinite(np.hstack([tested["context"], tested["target"]])).all(axis=1)
        if not usable.any():
            known = contexts.indexes["time"]
            raise CondflexError(
                f"period.test ({times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}) has no hour with all "
                f"that variant '{name}' needs. The data run from {known[0]:%Y-%m-%d} to "
                f"{known[-1]:%Y-%m-%d}."
            )
        if recipe.set == "flow" and (count := fitting.y.shape[1]) > solver.max_flow_dimensions:
            logger.warning(
                "Variant '%s' is a flow in %d dimensions. Proofs are not practical past %d, so "
                "it gets little work per hour, and many hours will end as `limit` with a small "
                "set. Use the `ellipsoid` variant instead.",
                *(name, count, solver.max_flow_dimensions),
            )
    findings.append(f"{usable.sum()} of {len(times)} test hours have every input")
    if not usable.all():
        logger.warning("%s; the others will be `skipped`.", findings[-1])
    write_text("\n".join(findings) + "\n", path)
