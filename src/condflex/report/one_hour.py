"""One typical hour, reduced to the two quantities that its limits bound: net load and one flow.

However many wind farms there are, the balance only limits the net load, and a line only its own
flow. Seen in the plane of these two, the limits are straight and the set is a patch between them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from condflex.arrays import Floats
from condflex.config.solver import Solver
from condflex.power.constraints import ConstraintTable
from condflex.power.grid import Grid
from condflex.power.response import Exposure
from condflex.power.scheduler import Scheduler
from condflex.power.tasks import StudyHours
from condflex.power.uncertainty import Uncertainty
from condflex.report.results import LINE_LIMIT, Results
from condflex.report.schedules import stored_schedules

DIRECTIONS = 120  # in which the set's furthest point is looked for
STEPS = 12  # points from each of these to the next; between them the units' response may bend
SAMPLES = 3000  # further points that are tried on a flow's set, whose edge has no closed form
MOST_TRIED = 4  # hours
THIN = 0.01  # of a line's rating: a set that is thinner than this looks like a stroke
NUDGE = 1e-3  # in the latent, for slopes


class Picture(NamedTuple):
    """Points are (net load, flow) in MW. The flow counts towards the limit that is shown."""

    variant: str
    time: pd.Timestamp
    delta: float  # the flexibility index
    outline: Floats
    centre: Floats
    came: Floats
    servable: tuple[float, float]  # the least and the most net load that the units can follow
    line: str  # "" if no line has a limit; the outline is then a bar of arbitrary height
    outage: str
    rating: float


def typical_hours(hours: pd.DataFrame) -> list[pd.Timestamp]:
    """For each of a variant's commonest limits, the hour with the median index.

    If the index is fixed, that is the median cost. Whether the hour then held plays no part.
    """
    hours = hours[hours["delta"] > 0].sort_values(["delta", "cost", "time"])
    groups = sorted(hours.groupby("limiting")["time"], key=lambda group: -len(group[1]))
    return [times.iloc[len(times) // 2] for _, times in groups[:MOST_TRIED]]


def pictures(results: Results) -> list[Picture]:
    """A typical hour of the featured variant, under the baseline and under that variant.

    A line can limit although its flow depends on the net load alone. The set then looks like a
    stroke, so the next commonest limit is tried.
    """
    tried = []
    for time in typical_hours(results.of(results.featured)):
        tried.append(featured := _picture(results, results.featured, time))
        if not featured.line or _thickness(featured.outline) > THIN * featured.rating:
            break
    else:
        if not tried:
            return []
        featured = tried[0]
    delta = results.schedules["delta"].sel(variant=results.baseline, time=featured.time)
    if results.baseline == results.featured or not delta > 0:
        return [featured]
    return [_picture(results, results.baseline, featured.time), featured]


def _thickness(outline: Floats) -> float:
    """The mean height of a patch in MW: its area over its width."""
    load, flow = np.vstack([outline, outline[:1]]).T
    return float(abs(np.trapezoid(flow, load)) / max(np.ptp(load), 1e-9))


def _picture(results: Results, variant: str, time: pd.Timestamp) -> Picture:
    stored = results.schedules.sel(variant=variant, time=time)
    line, outage = pd.Series([stored["limiting"].item()]).str.extract(LINE_LIMIT).fillna("").iloc[0]
    operation = results.config.grid.operation()  # with just the outage that matters, to save time
    operation = operation.model_copy(update={"outages": [outage] if outage else "none"})
    scheduler = Scheduler(results.models[variant], Grid.of(results.system, operation), Solver())
    grid, uncertainty, index = scheduler.grid, scheduler.uncertainty, float(stored["delta"])
    hours = StudyHours(uncertainty, results.system, results.contexts(variant, time, time))
    task, schedule = hours.task(0), stored_schedules(stored, grid)
    realised = hours.realised(0, task)
    exposure = scheduler.law.exposure(task.hour, schedule)

    shape = _Set(uncertainty, task.context, uncertainty.radius(index))
    row = _shown_row(exposure, shape, line, outage)
    outline = _plane(exposure, row, shape.edge(exposure, row))
    if not len(row):
        least, most = outline[:, 0].min(), outline[:, 0].max()
        outline = np.array([[least, -1], [most, -1], [most, 1], [least, 1]])
    limit = row.describe(0) if len(row) else None
    return Picture(
        variant,
        time,
        index,
        outline,
        centre=_plane(exposure, row, shape.centre[None])[0],
        came=_plane(scheduler.law.exposure(realised.hour, schedule), row, realised.y[None])[0],
        servable=(exposure.movement.least, exposure.movement.most),
        line=limit.line if limit else "",
        outage=limit.outage if limit else "",
        rating=float(row.limit[0]) if limit else np.inf,
    )


def _plane(exposure: Exposure, row: ConstraintTable, y: Floats) -> Floats:
    """(net load, the row's flow) at each point y. Without a row, the flow is zero."""
    flow = exposure.constraints(row)(y)[:, 0] + row.limit[0] if len(row) else np.zeros(len(y))
    return np.column_stack([exposure.hour.net_load(y), flow])


class _Set:
    """One hour's set, as the model gives its points."""

    def __init__(self, uncertainty: Uncertainty, context: Floats, radius: float) -> None:
        self.uncertainty, self.context, self.radius = uncertainty, context, radius
        model = uncertainty.model
        self.kind, self.dimensions = model.about.set, model.dimensions
        y = model.forward(NUDGE * np.eye(self.dimensions + 1, self.dimensions, -1), context)
        self.slopes = (y[1:] - y[0])[:, uncertainty.outputs].T / NUDGE  # (y, latent)
        self.centre = self.at(np.zeros((1, self.dimensions)))[0]

    def at(self, latent: Floats) -> Floats:
        """The points y. As in the solver, a flow ends at zero, and a cube at 1 too."""
        uncertainty = self.uncertainty
        y = uncertainty.model.forward(latent, self.context)
        if self.kind != "ellipsoid":
            y = np.clip(y, 0.0, uncertainty.upper if self.kind == "cube" else np.inf)
        return y[:, uncertainty.outputs]

    def furthest(self, directions: Floats) -> Floats:
        """For each direction in y, the point furthest along it; for a flow, a point near that."""
        latent = directions @ self.slopes
        return self.at(
            self.radius * np.sign(latent) if self.kind == "cube" else self._on_sphere(latent)
        )

    def _on_sphere(self, latent: Floats) -> Floats:
        return self.radius * latent / np.linalg.norm(latent, axis=1, keepdims=True).clip(1e-300)

    def edge(self, exposure: Exposure, row: ConstraintTable) -> Floats:
        """Points in order round the set, as it is seen in the plane of net load and flow."""
        axis = exposure.hour.axis
        axes = np.array([axis, exposure.constraints(row).linear[0] if len(row) else 0 * axis])
        # Whitened, so that the directions are spread evenly round even a long, thin patch.
        turn, widths, _ = np.linalg.svd(axes @ self.slopes, full_matrices=True)
        widths = np.pad(widths, (0, 2 - len(widths)))
        axes = (turn / widths.clip(1e-6 * widths[0] + 1e-300)).T @ axes
        angles = np.linspace(0, 2 * np.pi, DIRECTIONS, endpoint=False)
        directions = np.column_stack([np.cos(angles), np.sin(angles)]) @ axes
        points = self.furthest(directions)
        if self.kind == "flow":
            drawn = np.random.default_rng(0).standard_normal((SAMPLES, self.dimensions))
            points = np.vstack([points, self.at(self._on_sphere(drawn))])
            points = points[(directions @ points.T).argmax(axis=1)]
        between = np.linspace(points, np.roll(points, -1, axis=0), STEPS, endpoint=False, axis=1)
        return between.reshape(-1, points.shape[1])


def _shown_row(exposure: Exposure, shape: _Set, line: str, outage: str) -> ConstraintTable:
    """The limiting line, or else the one most loaded at the set's centre and its two ends in net
    load; in the direction in which it is loaded most. Empty if no line has a limit."""
    table, grid = exposure.hour.table, exposure.hour.grid
    table = table[table.on_line]
    if line:
        table = table[
            (table.line == grid.lines.index(line)) & ((table.outage >= 0) == bool(outage))
        ]
    if not len(table):
        return table
    directions = (
        exposure.constraints(table).linear if line else np.outer([1, -1], exposure.hour.axis)
    )
    y = np.vstack([shape.centre, shape.furthest(directions)])
    loading = (exposure.constraints(table)(y) / table.limit).max(axis=0)
    return table[np.array([loading.argmax()])]
