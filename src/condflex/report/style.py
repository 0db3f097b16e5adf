"""One look for every figure, and saving that gives the same bytes each time.

with styled():
    figure, (axes,) = panels()
    axes.plot(x, y, **looks(names)[name])
    save(figure, "share.png", "share.svg", synthetic=False)
"""

import math
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from cycler import cycler
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from condflex.files import atomic

# Okabe and Ito's palette for colour-blind readers, with violet and brown in place of its yellow.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#5D3A9B", "#8C613C")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
INK, GREY, PALE = "#1F2933", "#66727F", "#DDE2E7"
ASKED = LIMIT = COLOURS[3]  # for a target, and for a limit of the grid
WIDTH = 6.6  # inches: the text width of a page, and still legible on a phone
MARGIN = 0.08  # inches beside the labels; a browser's fonts can be wider than matplotlib's
LAYOUT_ROUNDS = 3

_STYLE: dict[str, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9.5,
    "figure.constrained_layout.w_pad": MARGIN,
    "figure.labelsize": 9.5,
    "font.size": 9.5,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.markersize": 3.5,
    "savefig.dpi": 200,
    "svg.fonttype": "none",
    "svg.hashsalt": "condflex",
    "text.color": INK,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
}
_FORMATS: dict[str, dict[str, Any]] = {  # without dates, so that a figure gives the same bytes
    ".svg": {"metadata": {"Date": None}},
    ".pdf": {"metadata": {"CreationDate": None}},
    ".png": {"pil_kwargs": {"compress_level": 3}},  # the default of 6 takes much longer
}


def styled() -> AbstractContextManager[None]:
    """Draw and save inside this block. The user's matplotlibrc has no effect there."""
    return matplotlib.style.context(["default", _STYLE])


def literal(name: str, longest: int = 40) -> str:
    """A user's name as matplotlib must get it: no mathematics, one line, and not too long."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    if len(text) > longest:
        half = longest // 2
        text = f"{text[: half - 1]}…{text[-half:]}"
    return text.replace("$", r"\$")


def label_of(kind: str, name: str, longest: int = 40) -> str:
    """`literal`, but a name that is a bare number gets its `kind`, such as bus, in front."""
    return literal(f"{kind} {name}" if name.isdigit() else name, longest)


def looks(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A colour and a marker for each name, as arguments to `plot`."""
    return {
        name: {"color": COLOURS[i % len(COLOURS)], "marker": MARKERS[i % len(MARKERS)]}
        for i, name in enumerate(names)
    }


def panels(
    count: int = 1, columns: int = 3, height: float = 3.4, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """`count` axes in rows of `height` inches; `shared` goes to `Figure.subplots`."""
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, rows * height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def legend(figure: Figure, entries: Mapping[str, Artist] | Iterable[tuple[str, Artist]]) -> None:
    """A legend above the panels. The figure grows to hold it."""
    pairs = list(entries.items() if isinstance(entries, Mapping) else entries)
    labels = [literal(name) for name, _ in pairs]
    widths = [0.43 + 0.072 * len(label) for label in labels]  # inches, roughly
    for columns in range(len(pairs), 0, -1):
        if sum(map(max, np.array_split(widths, columns))) <= figure.get_figwidth():
            break
    box = figure.legend(
        [artist for _, artist in pairs],
        [f" {label}" for label in labels],  # matplotlib drops a label that starts with _
        loc="outside upper left",
        ncols=columns,
        columnspacing=1.2,
        handlelength=1.6,
        handletextpad=0.5,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)
    figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(pairs) / columns))


def _lay_out(figure: Figure) -> None:
    """Place the panels once, so that each file takes one drawing.

    A panel that changes its size can get other ticks. If their labels are wider, they push the
    axis label off the figure, so the layout is then repeated.
    """
    if (engine := figure.get_layout_engine()) is None:
        return
    for _ in range(LAYOUT_ROUNDS):
        engine.execute(figure)
        boxes = ((axes.yaxis if axes.axison else axes).get_tightbbox() for axes in figure.axes)
        inner = figure.bbox.padded(-MARGIN / 2 * figure.dpi)
        if all(box is None or (inner.x0 <= box.x0 and box.x1 <= inner.x1) for box in boxes):
            break
    figure.set_layout_engine(None)


def save(figure: Figure, *paths: str | Path, synthetic: bool) -> None:
    """Write each path (png, svg or pdf) atomically, marked if the data are synthetic."""
    if synthetic:
        strip = 0.2 / figure.get_figheight()
        figure.set_layout_engine("constrained", rect=(0, strip, 1, 1 - strip))
        figure.text(0.99, strip / 3, "synthetic data", ha="right", color=COLOURS[3], size=9)
    for axes in figure.axes:  # as outlines, which no browser can clip or set in a wider font
        axes.yaxis.label.set_path_effects([patheffects.Normal()])
    _lay_out(figure)
    for path in map(Path, paths):
        with atomic(path) as partial:
            figure.savefig(partial, **_FORMATS[path.suffix])
