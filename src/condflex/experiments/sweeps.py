"""Two moons over the size of the flow and of its training set."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from condflex.experiments.coverage import COUNTS, Flows, SolverName, solve_all
from condflex.files import write_table
from condflex.flow.model import Model
from condflex.report.style import INK, legend, looks, panels, save, styled
from condflex.solve.gurobi import model_size

WHISKERS = "Mean over seeds; whiskers reach the lowest and the highest."


def _whiskers(axes: Axes, x: pd.Series, y: pd.Series, **look: Any) -> Artist:
    spread = y.astype(float).groupby(x.astype(float)).agg(["mean", "min", "max"])
    reach = (spread[["min", "max"]].T - spread["mean"]).abs()
    return axes.errorbar(spread.index, spread["mean"], reach, capsize=2, **look).lines[0]


def _by_blocks(axes: Axes, rows: pd.DataFrame, values: pd.Series) -> dict[str, Artist]:
    """`values` over hidden units, a line for each number of blocks, and the cube's as a level."""
    flows, drawn = rows[rows["set"] == "flow"], {}
    groups = {f"{blocks} blocks": own for blocks, own in flows.groupby("blocks")}
    for i, (name, look) in enumerate(looks(groups).items()):
        apart = groups[name]["hidden_units"] + 0.2 * (i - (len(groups) - 1) / 2)
        drawn[name] = _whiskers(axes, apart, values[apart.index], **look)
    if len(cubes := values[rows["set"] == "cube"].dropna()):
        drawn["cube"] = axes.axhline(cubes.mean(), color=INK, linestyle="--", linewidth=1)
    axes.set(xlabel="hidden units", xticks=flows["hidden_units"].unique().astype(int))
    return drawn


def _flow_size(flows: Flows, solver: SolverName) -> tuple[pd.DataFrame, Figure]:
    table = solve_all(flows, solver, cubes=True)
    figure, every = panels(2, sharey=True)
    for axes, (case, rows) in zip(every, table.groupby("case"), strict=True):
        drawn = _by_blocks(axes, rows, 100 * rows["coverage_empirical"])
        axes.set(title=case, ylim=(0, 100))
    every[0].set_ylabel("empirical coverage (%)")
    legend(figure, drawn)
    return table, figure


def _training_size(flows: Flows, solver: SolverName) -> tuple[pd.DataFrame, Figure]:
    table = solve_all(flows, solver, cubes=False)
    table["coverage_error"] = table["coverage"] - table["coverage_empirical"]
    figure, every = panels(2, sharey=True)
    for axes, (case, rows) in zip(every, table.groupby("case"), strict=True):
        _whiskers(axes, rows["samples"], 100 * rows["coverage_error"], marker="o")
        axes.axhline(0, color=INK, linewidth=0.8)
        axes.set(title=case, xscale="log", xlabel="training samples")
    every[0].set_ylabel("analytical − empirical coverage (points)")  # noqa: RUF001
    return table, figure


def _sizes(path: Path) -> dict[str, int]:
    """Of the flow's embedding in the two Gurobi formulations."""
    model = Model.load(path)
    return {
        f"{form}_{kind}": sum(n for key, n in model_size(model, form).items() if key.endswith(kind))
        for form in ("full", "compact")
        for kind in ("variables", "constraints")
    }


def _solve_time(flows: Flows, solver: SolverName) -> tuple[pd.DataFrame, Figure]:
    sizes = pd.DataFrame([fit._asdict() | _sizes(path) for fit, path in flows.items()])
    sizes = sizes.drop(columns="example").astype("Int64")
    table = solve_all(flows, solver, cubes=True).merge(sizes, "left", COUNTS)
    figure, (left, right) = panels(2)
    legend(figure, _by_blocks(left, table, table["solve_seconds"]))
    left.set(title=f"Time to the index, {solver} solver", ylabel="seconds", yscale="log")
    _by_blocks(right, table, table["full_constraints"])
    right.set(title="Size of the full-space embedding", ylabel="constraints", ylim=(0, None))
    return table, figure


SWEEPS = {"flow_size": _flow_size, "training_size": _training_size, "solve_time": _solve_time}


def write_sweep(
    experiment: str, flows: Flows, solver: SolverName, table_path: Path, figure_path: Path
) -> None:
    with styled():
        table, figure = SWEEPS[experiment](flows, solver)
        figure.supxlabel(WHISKERS)
        save(figure, figure_path, synthetic=True)
    write_table(table.drop(columns="example").assign(data="synthetic"), table_path)
