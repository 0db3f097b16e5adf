"""Tables of the variants and how they fared."""

import math
from collections.abc import Sequence

import pandas as pd

from condflex.flow.samples import share_of_year
from condflex.report import paper
from condflex.report.console import interval, percent
from condflex.report.results import Results
from condflex.report.scenarios import MAIN
from condflex.report.tables.table import Table, by_column, number, sizes


def summary(results: Results) -> Table:
    feasible = paper.comparable(paper.FEASIBLE, results.config)
    coverage = paper.comparable(paper.COVERAGE, results.config)
    rows = results.summary
    columns = {
        "Variant": results.variants,
        "Feasible": rows["feasible_share"].map(percent),
        "95 % interval": map(interval, rows["feasible_share_low"], rows["feasible_share_high"]),
        "Paper: feasible": [number(100 * feasible.get(v, math.nan)) for v in rows.index],
        "Coverage": rows["mean_coverage"].map(percent),
        "Paper: coverage": [number(100 * coverage.get(v, math.nan)) for v in rows.index],
        "Inside the set": rows["inside_share"].map(percent),
    }
    return by_column("Per cent of the test hours", columns)


def _knows(results: Results, name: str) -> str:
    """What a variant's set is placed by, in words."""
    variant, has_forecast = results.config.variants[name], "forecast_cf" in results.system
    if variant.set == "cube":
        return f"The forecast of {variant.centre}" if variant.centre else "The newest known hour"
    context, whole_year = variant.context, share_of_year(results.config.period.train) >= 1

    def listed(label: str, values: Sequence[object]) -> str:
        return f"{label} {', '.join(map(str, values))}" if values else ""

    parts = [
        "the newest known hour" if context.lags == [1] else listed("lags", context.lags),
        listed("hourly changes", context.changes),
        "the same step on earlier days" if context.daily_changes else "",
        "hour of the day" if context.hour_harmonics else "",
        "hour of the week" if context.week_harmonics else "",
        "day of the year" + ("" if whole_year else " (trained on only part of one)")
        if context.year_harmonics
        else "",
        "the data's own forecast" if context.source_forecast and has_forecast else "",
        listed("columns", [*context.columns, *context.past_columns]),
    ]
    text = "; ".join(filter(None, parts)) or "nothing"
    return text[0].upper() + text[1:]


def variants(results: Results) -> Table:
    rows = [[v, results.config.variants[v].set, _knows(results, v)] for v in results.variants]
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
    rows, priced = [], any(results.scenarios.get("cost_premium", []))
    for _, run in results.scenarios.groupby("scenario", sort=False):
        rows.append([_heading(run.iloc[0], results.scenarios.iloc[0])])
        rows += [
            [
                row["variant"],
                number(int(row["hours"])),
                percent(row["feasible_share"]),
                interval(row["feasible_share_low"], row["feasible_share_high"]),
                percent(row["ceiling"]),
                percent(row["mean_coverage"]),
                *([percent(row["cost_premium"])] if priced else []),
            ]
            for row in run.to_dict("records")
        ]
    head = ["Variant", "Hours", "Feasible %", "95 % interval", "Ceiling %", "Coverage %"]
    head += ["Cost premium %"] if priced else []
    return Table("Scenarios, with the settings that differ", head, rows)


def index(results: Results) -> Table | None:
    if not results.has("delta"):
        return None
    deltas = results.hours.groupby("variant")["delta"]
    spread = deltas.quantile([0.1, 0.5, 0.9]).unstack().loc[results.variants]
    columns = {
        "Variant": results.variants,
        "Index measures": [
            "Squared radius" if name in results.learned else "Half-width" for name in spread.index
        ],
        "Lowest tenth below": sizes(spread[0.1]),
        "Median": sizes(spread[0.5]),
        "Highest tenth above": sizes(spread[0.9]),
        "Hours at zero %": [percent((results.of(v)["delta"] == 0).mean()) for v in spread.index],
    }
    return by_column("The flexibility index over the test hours", columns, texts=2)


def _counts(results: Results, title: str, prefix: str) -> Table:
    """Only the kinds that occur get a column."""
    counts = results.counts(prefix)
    columns = {str(kind): hours.map(number) for kind, hours in counts.items() if hours.any()}
    return by_column(title, {"Variant": results.variants, **columns})


def causes(results: Results) -> Table:
    return _counts(results, "Counts of failed hours", "cause")


def statuses(results: Results) -> Table:
    return _counts(results, "All test hours by the solver's status", "status")
