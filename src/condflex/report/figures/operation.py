"""How the schedules fared."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from condflex.report import paper
from condflex.report.console import percent
from condflex.report.results import Results
from condflex.report.style import COLOURS, GREY, INK, legend, literal, looks, panels
from condflex.report.summary import CAUSES, servable

DAY = range(24)
CAUSE_COLOURS = dict(
    zip(CAUSES, (COLOURS[3], COLOURS[4], COLOURS[6], "#B4BCC5", INK, COLOURS[1]), strict=True)
)


def _rows(variants: list[str]) -> tuple[Figure, Axes]:
    """Axes with a row per variant, at y = 0, 1, ... from the top."""
    figure, (axes,) = panels(height=0.8 + 0.32 * len(variants))
    axes.set_yticks(range(len(variants)), [literal(name) for name in variants])
    axes.set_ylim(len(variants) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)
    axes.spines["left"].set_visible(False)
    return figure, axes


def _day(label: str) -> tuple[Figure, Axes]:
    figure, (axes,) = panels()
    axes.set(xlabel="Hour of the day (UTC)", ylabel=label, xlim=(-0.5, 23.5), xticks=DAY[::3])
    return figure, axes


def _by_hour(values: pd.Series) -> pd.Series:
    """NaN, and so a gap in the line, at an hour of the day without test hours."""
    return values.groupby(values.index.hour).mean().reindex(DAY)


def summary(results: Results) -> Figure:
    figure, axes = _rows(results.variants)
    theirs, styles = paper.comparable(paper.FEASIBLE, results.config), looks(results.variants)
    for y, (name, row) in enumerate(results.summary.iterrows()):
        colour, ends = styles[name]["color"], row[["feasible_share_low", "feasible_share_high"]]
        axes.plot(100 * ends, [y, y], color=colour, lw=5, alpha=0.35, solid_capstyle="butt")
        axes.plot(100 * row["feasible_share"], y, "o", color=colour, ms=7, clip_on=False)
        share = f"{percent(row['feasible_share'])} %"
        axes.text(1.02, y, share, transform=axes.get_yaxis_transform(), va="center")
    entries: dict[str, Artist] = {
        "this run, 95 % interval": axes.plot([], [], "o-", color=GREY, ms=7)[0],
        "perfect foresight": axes.axvline(100 * results.ceiling, color=INK, ls="--", lw=1),
    }
    if theirs:
        places = [results.variants.index(name) for name in theirs]
        (entries["paper (other data)"],) = axes.plot(
            [100 * share for share in theirs.values()], places, "D", mfc="none", mec=INK, ms=6
        )
    axes.set(xlabel="Feasible hours (%)", xlim=(max(axes.get_xlim()[0], -0.5), 100.5))
    legend(figure, entries)
    return figure


def feasibility_by_hour(results: Results) -> Figure:
    figure, axes = _day("Feasible hours (%)")
    entries: list[tuple[str, Artist]] = []
    for name, style in looks(results.variants).items():
        own = results.by_hour[results.by_hour["variant"] == name].set_index("hour")
        entries.append((name, axes.plot(100 * own["feasible_share"].reindex(DAY), **style)[0]))
    (ceiling,) = axes.plot(100 * _by_hour(servable(results.hours)), "_--", color=INK, lw=1)
    entries.append(("perfect foresight", ceiling))
    lowest = min(100 * results.by_hour["feasible_share"].min(), 95)
    axes.set_ylim(lowest - 0.05 * (100 - lowest), 100 + 0.03 * (100 - lowest))
    legend(figure, entries)
    return figure


def setpoint_differences(results: Results) -> pd.DataFrame:
    """The baseline's total set point less each other variant's, averaged by hour of the day."""
    totals = results.hours.pivot(index="time", columns="variant", values="total_mw")
    return pd.DataFrame(
        {
            name: _by_hour(totals[results.baseline] - totals[name])
            for name in results.variants
            if name != results.baseline
        }
    )


def setpoint_difference(results: Results) -> Figure | None:
    differences, styles = setpoint_differences(results), looks(results.variants)
    if differences.empty:
        return None
    figure, axes = _day("Difference in total set point (MW)")
    axes.set_title(f"{literal(results.baseline)} minus each other variant")
    axes.axhline(0, color=GREY, lw=0.8)
    legend(figure, {name: axes.plot(differences[name], **styles[name])[0] for name in differences})
    return figure


def failures(results: Results) -> Figure | None:
    table, entries = results.summary, {}
    if (table["feasible_share"] == 1).all():
        return None
    figure, axes = _rows(results.variants)
    left = np.zeros(len(table))
    for cause, colour in CAUSE_COLOURS.items():
        shares = (100 * table[f"cause_{cause}"] / table["hours"]).to_numpy()
        if shares.any():
            entries[cause] = axes.barh(range(len(table)), shares, 0.62, left, color=colour)[0]
            left = left + shares
    axes.set(xlabel="Failed hours (% of all)", xlim=(0, 1.03 * left.max()))
    legend(figure, entries)
    return figure
