"""Drawing that several experiments share."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from condflex.api.sets import UncertaintySet
from condflex.arrays import Floats
from condflex.report.style import COLOURS

COLOUR = {"flow": COLOURS[1], "cube": COLOURS[0]}  # as in the paper
FAILING, SAFE = "#C0392B", "#A9D8B8"


def edge(sets: UncertaintySet, delta: float, context: Floats | float | None) -> Floats:
    """The outline of a set in the plane: a flow maps the edge of its ball to its own."""
    angles = np.linspace(0, 2 * np.pi, 8001)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    if sets.kind == "cube":
        return sets.transform(delta * circle / np.abs(circle).max(axis=1, keepdims=True), context)
    return sets.transform(np.sqrt(delta) * circle, context)


def draw_set(axes: Axes, outline: Floats, kind: str) -> Line2D:
    axes.fill(*outline.T, color=COLOUR[kind], alpha=0.15, linewidth=0)
    return axes.plot(*outline.T, color=COLOUR[kind], linewidth=1.5)[0]


def mesh(lower: Floats, upper: Floats, count: int = 300) -> Floats:
    """Points (2, count, count) over a rectangle."""
    return np.array(np.meshgrid(*np.linspace(lower, upper, count).T))
