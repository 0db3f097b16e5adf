"""What safety costs: in money, in reserves and in curtailed energy."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from condflex.report.figures.axes import mean_by_hour, named_rows, over_the_day
from condflex.report.results import Results
from condflex.report.style import ASKED, GREY, label_of, legend, literal, looks, panels

MOST_SOURCES = 8  # buses whose curtailment gets a bar


def cost_by_reliability(results: Results) -> Figure | None:
    """The cost premium over the realised share: a curve for each variant, or else one point."""
    curves = results.summary.reset_index() if results.reliability is None else results.reliability
    if "cost_premium" not in curves or curves["cost_premium"].isna().all():
        return None
    figure, (axes,) = panels()
    entries: list[tuple[str, Artist]] = []
    for name, style in looks(results.variants).items():
        own = curves[curves["variant"] == name]
        own = own.sort_values("reliability") if "reliability" in own else own
        share, premium = 100 * own["feasible_share"], 100 * own["cost_premium"]
        low, high = 100 * own["feasible_share_low"], 100 * own["feasible_share_high"]
        axes.hlines(premium, low, high, color=style["color"], lw=4, alpha=0.25)
        entries.append((name, axes.plot(share, premium, **style, ms=6)[0]))
        if "reliability" in own:
            asked = 100 * own["reliability"]
            (target,) = axes.plot(asked, premium, "|", color=ASKED, ms=11, mew=1.5, zorder=3)
    if "reliability" in curves:
        entries.append(("asked for", target))
    axes.axhline(0, color=GREY, lw=0.8)
    axes.set(xlabel="Feasible test hours (%)", ylabel="Cost above deterministic (%)")
    legend(figure, entries)
    return figure


def reserves_by_hour(results: Results) -> Figure | None:
    """All units' reserves over the day: upward ones above zero, downward ones below."""
    if not (results.buys_reserves and results.has("reserve_up_mw")):
        return None
    figure, (axes,) = panels()
    over_the_day(axes, "Reserve (MW)")
    axes.axhline(0, color=GREY, lw=0.8)
    entries = []
    for name, style in looks(results.variants).items():
        own = results.of(name).set_index("time")
        entries.append((name, axes.plot(mean_by_hour(own["reserve_up_mw"]), **style)[0]))
        axes.plot(-mean_by_hour(own["reserve_down_mw"]), **style, mfc="white")
    for direction, face in (("up", GREY), ("down", "white")):
        entries.append((direction, axes.plot([], [], "o", color=GREY, mfc=face)[0]))
    legend(figure, entries)
    return figure


def curtailed_by_bus(results: Results, variant: str) -> pd.Series:
    """Mean MW that a variant curtails at each bus, at the forecast; the most comes first."""
    own = results.schedules.sel(variant=variant)
    curtailed = ((1 - own["feed_in_share"]) * own["forecast_mw"]).to_pandas().mean()
    return curtailed[curtailed > 0].sort_values(ascending=False, kind="stable")


def curtailment(results: Results) -> Figure | None:
    """When each variant curtails, and where the featured one does."""
    if not (results.has("curtailed_mw") and results.hours["curtailed_mw"].max() > 0):
        return None
    where, styles = curtailed_by_bus(results, results.featured), looks(results.variants)
    figure, (day, *others) = panels(1 if where.empty else 2, height=3.0)
    over_the_day(day, "Mean curtailed (MW)", step=6)
    entries = {}
    for name, style in styles.items():
        curtailed = results.of(name).set_index("time")["curtailed_mw"]
        (entries[name],) = day.plot(mean_by_hour(curtailed), **style)
    day.set(title="When", ylim=(0, None))
    for places in others:
        shown = where.iloc[:MOST_SOURCES]
        places.barh(range(len(shown)), shown, 0.62, color=styles[results.featured]["color"])
        named_rows(places, [label_of("bus", bus, longest=20) for bus in shown.index])
        places.set_ylim(max(len(shown), MOST_SOURCES / 2) - 0.5, -0.5)  # so that bars stay slim
        title = f"Where, under {literal(results.featured, longest=20)}"
        places.set(title=title, xlabel="Mean curtailed (MW)")
    legend(figure, entries)
    return figure
