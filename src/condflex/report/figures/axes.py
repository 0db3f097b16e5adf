"""Axes that several figures share."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from condflex.report.style import literal, panels

DAY = range(24)


def named_rows(axes: Axes, labels: list[str]) -> None:
    """Give the axes a row for each label, at y = 0, 1, ... from the top."""
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)
    axes.spines["left"].set_visible(False)


def row_per_variant(variants: list[str]) -> tuple[Figure, Axes]:
    """A figure that is as high as its `named_rows` need."""
    figure, (axes,) = panels(height=0.8 + 0.32 * len(variants))
    named_rows(axes, [literal(name) for name in variants])
    return figure, axes


def over_the_day(axes: Axes, label: str, step: int = 3) -> None:
    """Put the hours of the day on the x axis, with a tick every `step`, and `label` on y."""
    axes.set(xlabel="Hour of the day (UTC)", ylabel=label, xlim=(-0.5, 23.5), xticks=DAY[::step])


def mean_by_hour(values: pd.Series) -> pd.Series:
    """Of values indexed by time. An hour of the day without any is NaN, and so a gap in a line."""
    return values.groupby(values.index.hour).mean().reindex(DAY)
