"""The paper's experiments with tight lines: two buses drawn in the plane, and three congested."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from condflex.api.sets import UncertaintySet
from condflex.arrays import Floats
from condflex.config.schema import Config
from condflex.data.system import read_system
from condflex.errors import CondflexError
from condflex.experiments.drawing import COLOUR, FAILING, draw_set, edge, mesh
from condflex.experiments.runs import VARIANTS, drawn_hour
from condflex.files import read_dataset, write_table
from condflex.power.response import Solution, Task
from condflex.power.scheduler import Scheduler, load_scheduler
from condflex.report.style import INK, legend, literal, panels, save, styled

KINDS = dict(zip(VARIANTS, ("flow", "cube"), strict=True))
PAPER = {
    ("two_buses", 0.05, "nf_td"): 0.75,
    ("two_buses", 0.05, "cube_nf_td"): 0.76,
    ("congested", 0.2, "nf_td"): 0.37,
    ("congested", 0.2, "cube_nf_td"): 0.37,
}
SHARES = ["hours", "feasible_share", "feasible_share_low", "feasible_share_high", "ceiling"]


def _shares(experiment: str, line_scale: float, summary_path: Path) -> pd.DataFrame:
    summary = pd.read_csv(summary_path)
    table = summary[["variant", *SHARES, "mean_coverage", "status_limit", "data"]].copy()
    table.insert(0, "line_scale", line_scale)
    table["paper_share"] = [PAPER.get((experiment, line_scale, v)) for v in table["variant"]]
    return table


def write_congested(
    line_scale: float, summary_path: Path, by_hour_path: Path, table_path: Path, figure_path: Path
) -> None:
    table, by_hour = _shares("congested", line_scale, summary_path), pd.read_csv(by_hour_path)
    with styled():
        figure, (axes,) = panels()
        drawn: dict[str, Artist] = {}
        for variant, share in zip(table["variant"], table["feasible_share"], strict=True):
            own = by_hour[by_hour["variant"] == variant]
            kind = KINDS[variant]
            look = "o-" if kind == "flow" else "x:"  # they often coincide
            line = axes.plot(own["hour"], 100 * own["feasible_share"], look, color=COLOUR[kind])[0]
            drawn[f"{variant}: {100 * share:.1f} %"] = line
        ceiling = 100 * table["ceiling"].iloc[0]
        drawn[f"mean ceiling: {ceiling:.1f} %"] = axes.axhline(ceiling, color=INK, linestyle="--")
        axes.set(xlabel="hour of the day (UTC)", xticks=range(0, 24, 3))
        axes.set(ylabel="feasible hours (%)", ylim=(0, 102))
        axes.set_title(f"Line ratings scaled by {line_scale:g}; {table['hours'][0]} test hours")
        legend(figure, drawn)
        save(figure, figure_path, synthetic=table["data"][0] == "synthetic")
    write_table(table, table_path)


@dataclass(frozen=True)
class Snapshot:
    """One variant's schedule for the drawn hour."""

    scheduler: Scheduler
    solution: Solution
    outline: Floats
    load: Floats
    forecast: Floats
    realised: Floats

    @classmethod
    def of(cls, config: Config, system_path: Path, contexts: Path, model: Path) -> "Snapshot":
        times = pd.DatetimeIndex([drawn_hour(config)])
        system, known = read_system(system_path, times), read_dataset(contexts, "contexts", times)
        scheduler = load_scheduler(system, model, config.grid.operation(), config.solver)
        if scheduler.model.about.uncertain != [True, True]:
            raise CondflexError(
                "two_buses draws the plane of two capacity factors, so both buses need renewables "
                "and forecast.uncertain_demand must be false."
            )
        context, realised, load = (
            values.to_numpy()[0].astype(float)
            for values in (known["context"], known["target"], system["load_mw"])
        )
        if not np.isfinite([*context, *realised, *load]).all():
            raise CondflexError(
                f"experiments.hour: the data lack an input for {times[0]:%Y-%m-%d %H:%M}. "
                "Choose another hour."
            )
        with scheduler.law.engine() as solve:
            solution = solve(Task(context, scheduler.uncertainty.hour(load)))
        sets = UncertaintySet(scheduler.model)
        outline, forecast = edge(sets, solution.delta, context), sets.transform([0, 0], context)[0]
        top = 1.0 if scheduler.model.about.set == "cube" else np.inf
        return cls(scheduler, solution, np.clip(outline, 0.0, top), load, forecast, realised)

    def g(self, y: Floats) -> Floats:
        """The largest constraint value (MW) at each row of capacity factors."""
        hour = self.scheduler.uncertainty.hour(self.load)
        exposure = self.scheduler.law.exposure(hour, self.solution.schedule)
        return exposure.constraints(hour.table)(y).max(axis=1)

    def row(self) -> dict[str, object]:
        grid = self.scheduler.grid
        setpoints = zip(grid.buses, grid.by_bus(self.solution.schedule.setpoints), strict=True)
        return {
            "status": self.solution.status.value,
            "delta": self.solution.delta,
            "limiting": self.solution.limiting.name,
            **{f"setpoint_{bus}": value for bus, value in setpoints},
        }


def _plane(axes: Axes, snapshots: Mapping[str, Snapshot], grid: Floats) -> dict[str, Artist]:
    drawn: dict[str, Artist] = {}
    for variant, snapshot in snapshots.items():
        kind = KINDS[variant]
        values = snapshot.g(grid.reshape(2, -1).T).reshape(grid.shape[1:])
        dashes: Literal["--", ":"] = "--" if kind == "flow" else ":"
        if values.min() < 0 < values.max():
            axes.contourf(*grid, values, [-np.inf, 0], colors=[COLOUR[kind]], alpha=0.07)
            axes.contour(*grid, values, [0], colors=[COLOUR[kind]], linestyles=dashes)
        drawn[f"{kind}: set"] = draw_set(axes, snapshot.outline, kind)
        drawn[f"{kind}: feasible"] = Line2D([], [], color=COLOUR[kind], linestyle=dashes)
    if all(snapshot.solution.status == "infeasible" for snapshot in snapshots.values()):
        note = "No sets: no set points serve the forecast."
        axes.text(0.03, 0.03, note, transform=axes.transAxes)
    drawn["forecast"] = axes.scatter(*snapshot.forecast, color=INK, marker="+", zorder=3)
    drawn["realised"] = axes.scatter(*snapshot.realised, color=FAILING, marker="o", zorder=3)
    x, y = (f"capacity factor, {literal(bus)}" for bus in snapshot.scheduler.grid.buses)
    axes.set(xlabel=x, ylabel=y)
    axes.locator_params(nbins=5)
    axes.label_outer()
    return drawn


def write_two_buses(
    configs: Sequence[Config],
    summaries: Sequence[Path],
    system_path: Path,
    files: Mapping[str, tuple[Path, Path]],
    table_path: Path,
    figure_path: Path,
) -> None:
    """A config and a summary for each line scale; `files` has each variant's contexts and model."""
    cases = [
        {variant: Snapshot.of(config, system_path, *paths) for variant, paths in files.items()}
        for config in configs
    ]
    points = np.vstack([[*s.outline, s.realised] for case in cases for s in case.values()])
    middle, reach = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0).max()
    lower = np.maximum(middle - max(reach, 0.02), 0.0)
    grid, hour, tables = mesh(lower, lower + 2 * max(reach, 0.02)), drawn_hour(configs[0]), []
    with styled():
        figure, every = panels(len(cases), height=3.9, sharex=True, sharey=True)
        for axes, config, summary, case in zip(every, configs, summaries, cases, strict=True):
            drawn = _plane(axes, case, grid)
            axes.set_title(f"Line scale {config.grid.line_scale:g}, {hour:%Y-%m-%d %H:%M} UTC")
            rows = pd.DataFrame({"variant": v, "time": hour} | s.row() for v, s in case.items())
            tables.append(_shares("two_buses", config.grid.line_scale, summary).merge(rows))
        table = pd.concat(tables, ignore_index=True)
        legend(figure, drawn)
        save(figure, figure_path, synthetic=table["data"][0] == "synthetic")
    write_table(table, table_path)
