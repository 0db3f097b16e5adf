"""Find the size of set that makes a wanted share of hours hold, on held-out training hours.

The model's own probabilities will not do. A set that holds 95 % of the values is far larger than
one that makes 95 % of hours feasible, as only a few directions matter, and real errors have heavy
tails. So held-out hours are scheduled and judged exactly as test hours are.
"""

import logging
import math
from collections.abc import Callable
from pathlib import Path
from statistics import NormalDist

import numpy as np
import xarray as xr

from condflex.config.models import Recipe
from condflex.config.schedule import Scheduling
from condflex.config.solver import Solver
from condflex.config.study import Days, Operation
from condflex.data.system import read_system
from condflex.errors import CondflexError
from condflex.files import read_dataset, write_dataset
from condflex.flow.samples import split_samples
from condflex.power.outcome import NUMERICAL_FAILURES, holds
from condflex.power.scheduler import Scheduler, load_scheduler
from condflex.power.tasks import StudyHours
from condflex.progress import progress

logger = logging.getLogger(__name__)

GROWTH = 1.25  # of the radius, from one try to the next
PRECISION = 0.01  # of the radius
CHECKS = 3  # times that all hours are solved at a radius found, and the search is resumed


class SizeSearch:
    """Searches for the smallest radius at which enough hours hold.

    `outcome(hour, radius)` schedules an hour and says whether it held. While searching, an hour
    that held is taken to hold on larger sets too, which spares most solves. That is not certain,
    so the radius found is checked on every hour.
    """

    def __init__(self, outcome: Callable[[int, float], bool], hours: int, largest: float) -> None:
        self.outcome, self.largest = outcome, largest
        self.failed_at, self.held_at = np.full(hours, -np.inf), np.full(hours, np.inf)
        self.known: dict[tuple[int, float], bool] = {}

    def _count(self, radius: float, solve_all: bool = False) -> int:
        unsure = solve_all | ((self.failed_at < radius) & (radius < self.held_at))
        for hour in progress(
            np.flatnonzero(unsure).tolist(), f"held-out hours, radius {radius:.3g}"
        ):
            if (hour, radius) not in self.known:
                self.known[hour, radius] = self.outcome(hour, radius)
            if self.known[hour, radius]:
                self.held_at[hour] = min(self.held_at[hour], radius)
                self.failed_at[hour] = (
                    self.failed_at[hour] if self.failed_at[hour] < radius else -np.inf
                )
            else:
                self.failed_at[hour] = max(self.failed_at[hour], radius)
                self.held_at[hour] = self.held_at[hour] if self.held_at[hour] > radius else np.inf
        return int((self.held_at <= radius).sum())

    def _smallest(self, needed: int, radius: float) -> float:
        """Or, if no radius gets that many hours, the smallest that gets the most."""
        while self._count(radius) < needed and radius < self.largest:
            radius = min(GROWTH * radius, self.largest)
        needed, low, high = min(needed, self._count(radius)), radius / GROWTH, radius
        while self._count(low) >= needed:
            if low < PRECISION * radius:
                return low
            low, high = low / 2, low
        while high - low > PRECISION * high:
            middle = (low + high) / 2
            low, high = (low, middle) if self._count(middle) >= needed else (middle, high)
        return high

    def find(self, needed: int, start: float) -> tuple[float, int]:
        """A radius, searched from `start`, and the number of hours that hold at it."""
        checked: dict[float, int] = {}
        radius = min(start, self.largest)
        for _ in range(CHECKS):
            radius = self._smallest(needed, radius)
            if radius in checked:
                break
            checked[radius] = self._count(radius, solve_all=True)
            if checked[radius] >= needed:
                break
        return max(checked.items(), key=lambda found: (min(found[1], needed), -found[0]))


def find_sizes(scheduler: Scheduler, hours: StudyHours, label: str) -> xr.Dataset:
    """For each asked reliability, a `level`: its `level_size`, and the share that then held."""
    uncertainty, count, law = scheduler.uncertainty, len(hours.complete), scheduler.law
    if not count:
        raise CondflexError(
            f"{label}: no held-out training hour has every input. Set schedule.size."
        )
    realised_sizes = scheduler.model.size_of(
        hours.target[hours.complete], hours.context[hours.complete]
    )
    radii = np.array([uncertainty.radius(size) for size in realised_sizes])
    found = {}
    with law.engine() as solve:

        def outcome(hour: int, radius: float) -> bool:
            task = hours.task(hours.complete[hour], uncertainty.size(radius))
            try:
                return holds(law, solve(task).schedule, hours.realised(hours.complete[hour], task))
            except NUMERICAL_FAILURES:
                return False

        search = SizeSearch(outcome, count, max(float(radii.max()), PRECISION))
        for level in scheduler.scheduling.reliabilities:
            # The split-conformal rank: a new hour is one more among these.
            needed = min(math.ceil(level * (count + 1)), count)
            # Start low, where an hour that holds need not be solved again on the way up.
            start = NormalDist().inv_cdf(max(level, 0.75)) if uncertainty.ball else np.median(radii)
            radius, held = search.find(needed, max(float(start), PRECISION * search.largest))
            found[level] = uncertainty.size(radius), held / count
            if held < needed or level * (count + 1) > count:
                logger.warning(
                    "%s: no size was shown to reach a reliability of %g. The best held %d of the "
                    "%d held-out hours, and is used.",
                    *(label, level, held, count),
                )
    sizes, shares = np.transpose(list(found.values()))
    return xr.Dataset(
        {"level_size": ("level", sizes), "level_held_out": ("level", shares)},
        {"level": list(found)},
    )


def write_sizes(
    system_path: Path,
    contexts_path: Path,
    model_path: Path,
    operation: Operation,
    solver: Solver,
    scheduling: Scheduling,
    train: Days,
    path: Path,
) -> None:
    """Find the size for each asked reliability, and store them at `path`.

    The hours are held-out ones of the training days `train`. `chunk.write_chunk` explains the
    other parameters.
    """
    system, contexts = read_system(system_path), read_dataset(contexts_path, "contexts")
    scheduler = load_scheduler(system, model_path, operation, solver, scheduling)
    training = Recipe.model_validate(scheduler.model.about.recipe).training
    times = split_samples(contexts, train, training).calibration.times
    # Drawn at random: a fixed stride could see only some hours of the day.
    drawn = np.random.default_rng(0).permutation(len(times))[: scheduling.calibration_hours]
    hours = StudyHours(scheduler.uncertainty, system, contexts.sel(time=times[np.sort(drawn)]))
    label = f"Variant '{Path(model_path).stem}'"
    write_dataset(find_sizes(scheduler, hours, label), path, "sizes")
