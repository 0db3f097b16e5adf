"""How the schedules fared."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from condflex.report import paper
from condflex.report.console import percent
from condflex.report.figures.axes import DAY, mean_by_hour, over_the_day, row_per_variant
from condflex.report.results import Results
from condflex.report.style import ASKED, COLOURS, GREY, INK, legend, literal, looks, panels
from condflex.report.summary import servable

CAUSE_COLOURS = {
    "shortfall": COLOURS[3],
    "surplus": COLOURS[4],
    "line": COLOURS[6],
    "outage": COLOURS[5],
    "unservable": "#B4BCC5",
    "error": INK,
}


def summary(results: Results) -> Figure:
    """Each variant's share of feasible hours, with its interval."""
    figure, axes = row_per_variant(results.variants)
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
    for level in results.config.schedule.reliabilities[:1]:
        entries["asked for"] = axes.axvline(100 * level, color=ASKED, ls=":", lw=1.5)
    if theirs:
        places = [results.variants.index(name) for name in theirs]
        (entries["paper (other data)"],) = axes.plot(
            [100 * share for share in theirs.values()], places, "D", mfc="none", mec=INK, ms=6
        )
    axes.set(xlabel="Feasible hours (%)", xlim=(max(axes.get_xlim()[0], -0.5), 100.5))
    legend(figure, entries)
    return figure


def feasibility_by_hour(results: Results) -> Figure:
    """The share of feasible hours over the day."""
    figure, (axes,) = panels()
    over_the_day(axes, "Feasible hours (%)")
    entries: list[tuple[str, Artist]] = []
    for name, style in looks(results.variants).items():
        own = results.by_hour[results.by_hour["variant"] == name].set_index("hour")
        entries.append((name, axes.plot(100 * own["feasible_share"].reindex(DAY), **style)[0]))
    (ceiling,) = axes.plot(100 * mean_by_hour(servable(results.hours)), "_--", color=INK, lw=1)
    entries.append(("perfect foresight", ceiling))
    lowest = min(100 * results.by_hour["feasible_share"].min(), 95)
    for level in results.config.schedule.reliabilities[:1]:
        entries.append(("asked for", axes.axhline(100 * level, color=ASKED, ls=":", lw=1.5)))
        lowest = min(lowest, 100 * level)
    axes.set_ylim(lowest - 0.05 * (100 - lowest), 100 + 0.03 * (100 - lowest))
    legend(figure, entries)
    return figure


def setpoint_differences(results: Results) -> pd.DataFrame:
    """The baseline's total set point less each other variant's, averaged by hour of the day."""
    totals = results.hours.pivot(index="time", columns="variant", values="total_mw")
    return pd.DataFrame(
        {
            name: mean_by_hour(totals[results.baseline] - totals[name])
            for name in results.variants
            if name != results.baseline
        }
    )


def setpoint_difference(results: Results) -> Figure | None:
    """`setpoint_differences` over the day, as in the paper."""
    differences, styles = setpoint_differences(results), looks(results.variants)
    if differences.empty:
        return None
    figure, (axes,) = panels()
    over_the_day(axes, "Difference in total set point (MW)")
    axes.set_title(f"{literal(results.baseline)} minus each other variant")
    axes.axhline(0, color=GREY, lw=0.8)
    legend(figure, {name: axes.plot(differences[name], **styles[name])[0] for name in differences})
    return figure


def failures(results: Results) -> Figure | None:
    """Each variant's failed hours by cause."""
    table, counts, entries = results.summary, results.counts("cause"), {}
    if (table["feasible_share"] == 1).all():
        return None
    figure, axes = row_per_variant(results.variants)
    left = np.zeros(len(table))
    for cause, colour in CAUSE_COLOURS.items():
        shares = (100 * counts.get(cause, 0) / table["hours"]).to_numpy()
        if shares.any():
            entries[cause] = axes.barh(range(len(table)), shares, 0.62, left, color=colour)[0]
            left = left + shares
    axes.set(xlabel="Failed hours (% of all)", xlim=(0, 1.03 * left.max()))
    legend(figure, entries)
    return figure
