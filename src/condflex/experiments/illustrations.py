"""Two moons and the annulus: the best seed's sets and proven-safe region, among the data."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from condflex.api.index import flexibility_index
from condflex.api.sets import load_set
from condflex.experiments.coverage import (
    COUNTS,
    Flows,
    SolverName,
    best_seeds,
    in_region,
    mean_cube,
    solve_all,
)
from condflex.experiments.design import Fit
from condflex.experiments.drawing import FAILING, SAFE, draw_set, edge, mesh
from condflex.experiments.examples import EXAMPLES, TEST_SEED
from condflex.files import write_table
from condflex.report.style import GREY, legend, panels, save, styled

PAPER = {
    ("moons_mixed", "unconditional", "flow"): 0.61,
    ("moons_mixed", "unconditional", "cube"): 0.69,
    ("moons", "c=0", "flow"): 0.79,
    ("moons", "c=0", "cube"): 0.40,
    ("moons", "c=1", "flow"): 0.75,
    ("moons", "c=1", "cube"): 0.52,
    ("annulus", "unconditional", "flow"): 0.79,
}
VIEWS = {"two_moons": ([-9.0, -5.5], [7.5, 5.5]), "annulus": ([-1.5, -1.5], [1.5, 1.5])}


def _panel(axes: Axes, rows: pd.DataFrame, flows: Flows, experiment: str) -> dict[str, Artist]:
    name, case = rows.iloc[0][["example", "case"]]
    example, (lower, upper) = EXAMPLES[name], np.array(VIEWS[experiment])
    (x, y), grid = example.points(2000, TEST_SEED, case).T, mesh(lower, upper)
    axes.contourf(*grid, example.g(grid), [0, np.inf], colors=[FAILING], alpha=0.5)
    drawn: dict[str, Artist] = {"infeasible": Patch(color=FAILING, alpha=0.5, linewidth=0)}
    drawn["data"] = axes.scatter(x, y, s=2, color=GREY, alpha=0.5, linewidths=0)
    for _, row in rows.iterrows():
        if row["set"] == "cube":
            drawn["cube"] = draw_set(axes, edge(mean_cube(name, case), row["delta"], None), "cube")
        else:
            flow = load_set(flows[Fit(name, *row[COUNTS])])
            outline = edge(flow, row["delta"], example.cases[case])
            drawn["flow, best seed"] = draw_set(axes, outline, "flow")
            context = example.cases[case]
            result = flexibility_index(example.g, flow, context, tolerance=example.tolerance)
            safe = in_region(result, result._safe_region(), grid.reshape(2, -1).T)
            axes.contourf(*grid, safe.reshape(grid.shape[1:]), [0.5, 1], colors=[SAFE], zorder=0)
            drawn["proven safe"] = Patch(color=SAFE, linewidth=0)
    shares = zip(rows["set"], rows["coverage_empirical"], strict=True)
    title = ", ".join(f"{kind} {100 * share:.0f} %" for kind, share in shares)
    title += f"\nproven safe {100 * rows['region_empirical'].max():.0f} %"
    axes.set(title=f"{case}\n{title}", xlabel="$y_1$", ylabel="$y_2$", aspect="equal")
    axes.label_outer()
    return drawn


def write_illustration(
    experiment: str, flows: Flows, solver: SolverName, table_path: Path, figure_path: Path
) -> None:
    moons = experiment == "two_moons"
    table = solve_all(flows, solver, cubes=moons, regions=True)  # the annulus's mean is infeasible
    keys = table[["example", "case", "set"]].itertuples(index=False, name=None)
    table = table.assign(chosen=best_seeds(table), paper_coverage=[PAPER[key] for key in keys])
    cases = table[table["chosen"]].groupby("case")
    with styled():
        figure, every = panels(len(cases), height=2.6 if moons else 4.2, sharey=True)
        for axes, (_, rows) in zip(every, cases, strict=True):
            drawn = _panel(axes, rows, flows, experiment)
        legend(figure, drawn)
        save(figure, figure_path, synthetic=True)
    write_table(table.drop(columns="example").assign(data="synthetic"), table_path)
