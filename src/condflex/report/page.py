"""`report.html`, one page that needs no other file, no network and no scripts, and `figures/`."""

import base64
from functools import partial
from pathlib import Path

import jinja2
import yaml

from condflex.files import write_text
from condflex.report import paper, words
from condflex.report.console import WARNINGS, percent
from condflex.report.figures import costs, grid, index, learning, operation, probabilities
from condflex.report.figures.layout import coordinates
from condflex.report.results import Results
from condflex.report.style import save, styled
from condflex.report.tables import TABLES
from condflex.report.tables.costs import curtailed_share

FIGURES = (
    operation.summary,
    costs.cost_by_reliability,
    costs.reserves_by_hour,
    costs.curtailment,
    index.index_spread,
    index.one_hour,
    operation.feasibility_by_hour,
    operation.setpoint_difference,
    operation.failures,
    grid.grid,
    probabilities.reliability,
    learning.densities,
    learning.training,
)
MANY_DIMENSIONS = 9  # from here on, the page warns that coverage understates safety


def write_figures(results: Results, folder: Path) -> dict[str, str]:
    """Save each figure as SVG and PNG under its function's name; return the SVGs as data URLs."""
    urls = {}
    with styled():
        for draw in FIGURES:
            if (figure := draw(results)) is not None:
                svg = folder / f"{draw.__name__}.svg"
                save(figure, svg, svg.with_suffix(".png"), synthetic=results.synthetic)
                encoded = base64.b64encode(svg.read_bytes()).decode()
                urls[draw.__name__] = f"data:image/svg+xml;base64,{encoded}"
    return urls


def render(results: Results, figures: dict[str, str]) -> str:
    """The page, with `figures` from `write_figures`. Its words are in templates/."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("condflex.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"percent": percent, "grouped": "{:,}".format}
    config, system, shares = results.config, results.system, results.summary["feasible_share"]
    return environment.get_template("report.html").render(
        results=results,
        config=config,
        origin=system.attrs,
        buses=system.sizes["bus"],
        lines=system.sizes["line"],
        hours=int(results.summary["hours"].iloc[0]),
        best=results.summary.loc[shares.idxmax()],
        worst=results.summary.loc[shares.idxmin()],
        objective=config.schedule.objective,
        warnings=WARNINGS,
        meanings={"status": words.statuses(config), "cause": words.causes(config)},
        figures=figures,
        tables={make.__name__: make(results) for make in TABLES},
        paper={
            "comparable": paper.asks_its_question(config),
            "ceiling": paper.CEILING,
            "departures": paper.departures(config, system.sizes["bus"]),
        },
        mapped=coordinates(system) is not None,
        curtailed_share=partial(curtailed_share, results),
        many_dimensions=MANY_DIMENSIONS,
        draws=learning.DRAWS,
        outputs_shown=len(learning.shown_outputs(results)),
        outputs=results.models[results.baseline].dimensions,
        settings=yaml.safe_dump(
            results.record["config"], sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
    )


def write_report(path: str | Path, figures: str | Path) -> None:
    """Write a finished run's report.

    Parameters
    ----------
    path
        The page to write, inside the run's results folder.
    figures
        The folder for each figure's SVG and PNG file.

    Examples
    --------
    >>> write_report("results/default/report.html", "results/default/figures")  # doctest: +SKIP
    """
    results = Results.read(Path(path).parent)
    write_text(render(results, write_figures(results, Path(figures))), path)
