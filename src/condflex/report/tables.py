"""The report's tables, as text. Each function gives None if it has nothing to show."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from condflex.config.models import Variant
from condflex.data.system import names
from condflex.report import paper
from condflex.report.calibration import share_held
from condflex.report.console import NOTHING, interval, percent
from condflex.report.results import Results
from condflex.report.scenarios import MAIN
from condflex.report.summary import CAUSES, STATUSES

LEVELS = (0.5, 0.9, 0.99)


@dataclass(frozen=True)
class Table:
    title: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]  # a row with a single cell is a heading
    texts: int = 1  # so many columns hold words; the others hold numbers


def _number(value: float, decimals: int = 0) -> str:
    return f"{value:,.{decimals}f}" if math.isfinite(value) else NOTHING


def _megawatts(values: ArrayLike) -> list[str]:
    """A column, with decimals only in a small grid."""
    column = np.asarray(values, float)
    return [_number(value, 0 if (column >= 100).any() else 2) for value in column]


def _by_column(title: str, columns: Mapping[str, Iterable[str]], texts: int = 1) -> Table:
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)), texts)


def summary(results: Results) -> Table:
    feasible = paper.comparable(paper.FEASIBLE, results.config)
    coverage = paper.comparable(paper.COVERAGE, results.config)
    rows = results.summary
    columns = {
        "Variant": results.variants,
        "Feasible": rows["feasible_share"].map(percent),
        "95 % interval": map(interval, rows["feasible_share_low"], rows["feasible_share_high"]),
        "Paper: feasible": [_number(100 * feasible.get(v, math.nan)) for v in rows.index],
        "Coverage": rows["mean_coverage"].map(percent),
        "Paper: coverage": [_number(100 * coverage.get(v, math.nan)) for v in rows.index],
        "Inside the set": rows["inside_share"].map(percent),
    }
    cells = {head: list(column) for head, column in columns.items()}
    kept = {head: c for head, c in cells.items() if head == "Variant" or set(c) != {NOTHING}}
    return _by_column("Per cent of the test hours", kept)


def _knows(variant: Variant) -> str:
    if variant.set == "cube":
        return f"The forecast of {variant.centre}" if variant.centre else "The newest known hour"
    context = variant.context

    def listed(label: str, values: Sequence[object]) -> str:
        return f"{label} {', '.join(map(str, values))}" if values else ""

    parts = [
        "the newest known hour" if context.lags == [1] else listed("lags", context.lags),
        listed("hourly changes", context.changes),
        "the same step on earlier days" if context.daily_changes else "",
        "hour of the day" if context.hour_harmonics else "",
        "hour of the week" if context.week_harmonics else "",
        "day of the year" if context.year_harmonics else "",
        listed("columns", [*context.columns, *context.past_columns]),
    ]
    text = "; ".join(filter(None, parts)) or "nothing"
    return text[0].upper() + text[1:]


def variants(results: Results) -> Table:
    chosen = {name: results.config.variants[name] for name in results.variants}
    rows = [[name, variant.set, _knows(variant)] for name, variant in chosen.items()]
    return Table("The variants", ["Variant", "Set", "Placed by"], rows, texts=3)


def _heading(run: pd.Series, main: pd.Series) -> str:
    """The main run names every setting that varies, and a scenario those that it changes."""
    settings = run.loc["variant":"hours"].iloc[1:-1]
    parts = [
        f"{key}: {value}"
        for key, value in settings.items()
        if run["scenario"] == MAIN or value != main[key]
    ]
    if run["data"] != main["data"]:
        parts.append("synthetic data" if run["data"] == "synthetic" else "data not synthetic")
    return " \N{MIDDLE DOT} ".join([run["scenario"], *parts])


def scenarios(results: Results) -> Table | None:
    if results.scenarios is None:
        return None
    rows = []
    for _, run in results.scenarios.groupby("scenario", sort=False):
        rows.append([_heading(run.iloc[0], results.scenarios.iloc[0])])
        rows += [
            [
                row["variant"],
                _number(int(row["hours"])),
                percent(row["feasible_share"]),
                interval(row["feasible_share_low"], row["feasible_share_high"]),
                percent(row["ceiling"]),
                percent(row["mean_coverage"]),
            ]
            for row in run.to_dict("records")
        ]
    head = ["Variant", "Hours", "Feasible %", "95 % interval", "Ceiling %", "Coverage %"]
    return Table("Scenarios, with the settings that differ", head, rows)


def calibration(results: Results) -> Table:
    columns = {
        "mean_p_feasible": "Mean p_feasible",
        "feasible_share": "Feasible",
        "calibration_error_p_feasible": "Calibration error",
        "mean_coverage_calibrated": "Mean calibrated coverage",
        "inside_share": "Inside the set",
        "calibration_error_coverage_calibrated": "Calibration error",
    }
    rows = [[name, *row[list(columns)].map(percent)] for name, row in results.summary.iterrows()]
    title = "Stated and realised, in per cent; errors in points"
    return Table(title, ["Variant", *columns.values()], rows)


def levels(results: Results) -> Table:
    rows = []
    for name, model in results.models.items():
        sizes = model.about.held_out_sizes, results.of(name)["delta_realised"]
        rows.append([name, *(percent(share_held(*sizes, level)) for level in LEVELS)])
    head = ["Variant", *(f"{100 * level:g} % set" for level in LEVELS)]
    return Table("Per cent of the test hours that sets of a fixed calibrated size held", head, rows)


def _counts(results: Results, title: str, prefix: str, kinds: Sequence[str]) -> Table:
    counts = results.summary[[f"{prefix}_{kind}" for kind in kinds]]
    rows = [[name, *row.map(_number)] for name, row in counts.iterrows()]
    return Table(title, ["Variant", *kinds], rows)


def causes(results: Results) -> Table:
    return _counts(results, "Counts of failed hours", "cause", CAUSES)


def statuses(results: Results) -> Table:
    return _counts(results, "All test hours by the solver's status", "status", STATUSES)


def limits(results: Results) -> Table:
    kinds, rows = {"balance": "Power balance", "line": "A line", "cap": "The size cap"}, []
    for name in results.variants:
        limiting = results.of(name)["limiting"]
        rows.append([name, *(percent(limiting.str.startswith(kind).mean()) for kind in kinds)])
    title = "What kept the set from growing, in per cent of the hours"
    return Table(title, ["Variant", *kinds.values()], rows)


def buses(results: Results) -> Table:
    system = results.system
    load, cf = (system[name].to_pandas().mean() for name in ("load_mw", "cf"))
    columns = {
        "No.": [str(i + 1) for i in range(system.sizes["bus"])],
        "Bus": names(system, "bus"),
        "Renewable MW": _megawatts(system["renewable_mw"]),
        "Conventional MW": _megawatts(system["conventional_mw"]),
        "Mean load MW": _megawatts(load),
        "Mean capacity factor": [
            _number(x, 3) for x in cf.where(system["renewable_mw"].values > 0)
        ],
    }
    return _by_column("Buses, with means over all hours of the data", columns, texts=2)


def lines(results: Results) -> Table | None:
    system = results.system
    if not system.sizes["line"]:
        return None
    columns = {
        "Line": names(system, "line"),
        "From": names(system, "bus0"),
        "To": names(system, "bus1"),
        "Rating MW": _megawatts(system["capacity_mw"] * results.config.grid.line_scale),
        "Admittance MW": _megawatts(system["admittance_mw"]),
        "Limited the set %": results.line_shares("limiting").map(percent),
        "Failed the hour %": results.line_shares("violated").map(percent),
    }
    title = f"Lines, at line scale {results.config.grid.line_scale:g}"
    return _by_column(title, columns, texts=3)


TABLES = (summary, variants, scenarios, calibration, levels, causes, statuses, limits, buses, lines)
