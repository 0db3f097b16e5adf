"""The flexibility index itself: how it varies, and what it means in one hour."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from condflex.arrays import Floats
from condflex.report.figures.axes import DAY, over_the_day
from condflex.report.one_hour import Picture, pictures
from condflex.report.results import Results
from condflex.report.style import GREY, INK, LIMIT, label_of, legend, literal, looks, panels

QUARTILES = [0.25, 0.5, 0.75]
# The test period is cut into the longest of these that leaves at least FEWEST_STEPS.
STEPS = {"MS": ("month", 30), "7D": ("week", 7), "D": ("day", 1)}  # pandas' name: ours, and days
FEWEST_STEPS = 8
FAR = 3.0  # a line's limit is drawn if it is within this many heights of the set
BEYOND = "#FBE9DC"  # the colour of what lies beyond a limit


def _spread(axes: Axes, quartiles: pd.DataFrame, style: dict[str, Any]) -> Artist:
    low, median, high = (quartiles[share] for share in QUARTILES)
    axes.fill_between(quartiles.index, low, high, color=style["color"], alpha=0.13, lw=0)
    return axes.plot(quartiles.index, median, **style, lw=1.3)[0]


def index_spread(results: Results) -> Figure | None:
    """Median and middle half of the index, over the day and over the test period.

    Cubes get a row of their own, as their index has another unit.
    """
    if results.config.schedule.objective == "cost" or not results.has("delta"):
        return None  # under `cost`, every hour is asked for the same size
    cubes = [name for name in results.variants if name not in results.learned]
    kinds = {"Index: squared radius": list(results.learned), "Index: a cube's half-width": cubes}
    kinds = {label: variants for label, variants in kinds.items() if variants}
    times = results.hours["time"]
    days = (times.max() - times.min()).days + 1
    step = next((name for name, (_, long) in STEPS.items() if days >= FEWEST_STEPS * long), "D")
    figure, axes = panels(2 * len(kinds), columns=2, height=2.5, sharex="col", sharey="row")
    styles, entries = looks(results.variants), {}
    for day, year, (label, variants) in zip(axes[::2], axes[1::2], kinds.items(), strict=True):
        for name in variants:
            delta = results.of(name).set_index("time")["delta"]
            by_hour = delta.groupby(delta.index.hour).quantile(QUARTILES).unstack()
            entries[name] = _spread(day, by_hour.reindex(DAY), styles[name])
            by_step = delta.resample(step)
            _spread(year, pd.DataFrame({q: by_step.quantile(q) for q in QUARTILES}), styles[name])
        over_the_day(day, label, step=6)
        day.set_ylim(0, 1.06 * max(day.dataLim.y1, year.dataLim.y1, 0) or 1)
        year.set_xlabel(f"Test period, by {STEPS[step][0]}")
    margin = pd.Timedelta(days=max(STEPS[step][1] / 2, 2))
    axes[1].set_xlim(by_step.size().index[0] - margin, by_step.size().index[-1] + margin)
    locator = AutoDateLocator(minticks=2, maxticks=6)
    formatter = ConciseDateFormatter(locator, show_offset=False)
    axes[1].xaxis.set(major_locator=locator, major_formatter=formatter)
    for panel in axes:
        panel.label_outer()
    legend(figure, {name: entries[name] for name in results.variants})
    return figure


def _ends(values: Floats, least: float = 1.0) -> tuple[float, float]:
    """Limits of an axis with some room round the values, and at least `least` MW long."""
    room = max(0.12 * np.ptp(values), (least - np.ptp(values)) / 2)
    return values.min() - room, values.max() + room


def _draw(axes: Axes, picture: Picture, colour: str, left: float, right: float) -> None:
    points = np.vstack([picture.outline, picture.came])
    # Reserves can cancel the wind's effect on a line, which leaves the set no height at all.
    height = max(float(np.ptp(points[:, 1])), 0.1 * picture.rating if picture.line else 18.0)
    near = picture.line and picture.rating <= points[:, 1].max() + FAR * height
    bottom, top = _ends(np.append(points[:, 1], [picture.rating] if near else []), height / 3)
    for edge, end in zip(picture.servable, (left, right), strict=True):
        axes.axvspan(edge, end, color=BEYOND, lw=0)
        axes.axvline(edge, color=LIMIT, lw=1.2)
    if near:
        axes.axhspan(picture.rating, top, color=BEYOND, lw=0)
        axes.axhline(picture.rating, color=LIMIT, lw=1.2)
    axes.fill(*picture.outline.T, fc=(colour, 0.25), ec=colour, lw=2, zorder=2)
    axes.plot(*picture.centre, "+", color=INK, ms=8)
    axes.plot(*picture.came, "*", color=INK, mec="white", mew=0.5, ms=13)
    axes.set(xlim=(left, right), ylim=(bottom, top), xlabel="Net load (MW)")
    axes.locator_params(nbins=4)
    title = f"{literal(picture.variant, longest=20)}: index {picture.delta:.3g}"
    axes.set_title(f"{title}\n{picture.time:%Y-%m-%d %H:%M} UTC")
    if not picture.line:
        axes.set_yticks([])
        return
    lost = (
        f"\nafter the loss of {label_of('line', picture.outage, longest=18)}"
        if picture.outage
        else ""
    )
    rating = "" if near else f"\nits limit of {picture.rating:,.0f} is far off"
    axes.set_ylabel(f"Flow on {label_of('line', picture.line, longest=22)} (MW){lost}{rating}")


def one_hour(results: Results) -> Figure | None:
    """A typical hour's set, the limits of its schedule, and what came."""
    if not (shown := pictures(results)):
        return None
    figure, axes = panels(len(shown), height=3.4)
    loads = np.concatenate([[*it.outline[:, 0], it.came[0], *it.servable] for it in shown])
    for panel, picture in zip(axes, shown, strict=True):
        _draw(panel, picture, looks(results.variants)[picture.variant]["color"], *_ends(loads))
    entries = {
        "the set": Patch(fc=(GREY, 0.25), ec=GREY),
        "its centre": Line2D([], [], ls="", marker="+", color=INK, ms=8),
        "what came": Line2D([], [], ls="", marker="*", color=INK, mew=0, ms=12),
        "beyond a limit": Patch(fc=BEYOND, ec=LIMIT),
    }
    legend(figure, entries)
    return figure
