"""The grid and where it limits: a map if the buses have coordinates, else a schematic."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from condflex.arrays import Floats, Ints
from condflex.data.system import bus_table, line_table, link_table
from condflex.report.console import percent
from condflex.report.figures.layout import coordinates, schematic
from condflex.report.results import Results
from condflex.report.style import COLOURS, GREY, INK, LIMIT, label_of, legend, literal, panels

MOST_NAMED = 12  # buses; a larger grid has labels only where it limits
MOST_LABELLED = 5  # of the lines that limit, and of the outages
PLANTS = {
    "renewable_mw": ("uncertain wind and solar", COLOURS[2]),
    "conventional_mw": ("units", "#4A5561"),
}
LINE, LINK, OUTAGE = "#9AA5B1", COLOURS[0], COLOURS[6]
BEHIND_TEXT = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.85}


def _outline(axes: Axes, wkt: str) -> None:
    """Shade the area of the study."""
    import shapely  # most sources have no outline

    area = shapely.from_wkt(wkt)
    west, south, east, north = area.bounds
    area = area.simplify(max(east - west, north - south) / 500)
    for part in shapely.get_parts(area):
        if isinstance(part, shapely.Polygon) and not part.is_empty:
            part = shapely.geometry.polygon.orient(part)  # so that holes stay empty
            rings = [Path(ring.coords, closed=True) for ring in (part.exterior, *part.interiors)]
            path = Path.make_compound_path(*rings)
            axes.add_patch(PathPatch(path, fc="#F0F3F6", ec="#B4BCC5", lw=0.7))


def _ends(branches: pd.DataFrame, buses: pd.Index) -> Ints:
    return np.column_stack([buses.get_indexer(branches[side]) for side in ("bus0", "bus1")])


def _strokes(axes: Axes, segments: Floats, widths: Floats, **style: Any) -> None:
    """Segments (line, end, 2). Those of about one width become one path, to keep the file small."""
    rounded = np.round(4 * widths) / 4
    for width in np.unique(rounded):
        alike = np.pad(segments[rounded == width], [(0, 0), (0, 1), (0, 0)], constant_values=np.nan)
        axes.plot(*alike.reshape(-1, 2).T, lw=width, solid_capstyle="round", **style)


def _lines(axes: Axes, results: Results, segments: Floats, scale: float) -> dict[str, Artist]:
    """Every line by its rating, and on top those that limited and those whose loss did."""
    rating = results.system["capacity_mw"].to_numpy()
    # A few lines with huge ratings, which stand for none, must not make all others thin.
    widest = np.quantile(np.append(rating[np.isfinite(rating)], 1e-9), 0.95, method="higher")
    widths = 0.5 + 5 * scale**2 * np.minimum(rating / widest, 1)
    _strokes(axes, segments, widths, color=LINE, zorder=1)
    entries: dict[str, Artist] = {"line": Line2D([], [], color=LINE, lw=2)} if len(rating) else {}
    limiting = results.line_shares("limiting").to_numpy()
    if (some := limiting > 0).any():
        widths = 1.5 + 5 * np.sqrt(limiting[some] / limiting.max())
        _strokes(axes, segments[some], widths, color=LIMIT, zorder=2.5 if scale < 1 else 1.5)
        entries["line that limited"] = Line2D([], [], color=LIMIT, lw=3)
    if (lost := results.line_shares("limiting", "outage").to_numpy() > 0).any():
        middles = segments[lost].mean(axis=1).T
        cross = axes.plot(*middles, "X", color=OUTAGE, mec="white", mew=0.6, ms=8, zorder=2.6)
        entries["after this line's loss"] = cross[0]
    return entries


def _label_limits(axes: Axes, results: Results, segments: Floats) -> None:
    """Name the commonest limits in the margins, each side's from top to bottom, so none overlap."""
    labels = []
    for role, colour, words in (("line", LIMIT, ""), ("outage", OUTAGE, "loss of ")):
        shares = results.line_shares("limiting", role)
        for name, share in shares[shares > 0].nlargest(MOST_LABELLED).items():
            middle = segments[shares.index.get_loc(name)].mean(axis=0)
            line = label_of("line", str(name), longest=14)
            labels.append((middle, f"{words}{line}\n{percent(share)} %", colour))
    for x in (0, 1) if labels else ():
        centre = (segments[..., 0].min() + segments[..., 0].max()) / 2
        side = [label for label in labels if (label[0][0] > centre) == x]
        side.sort(key=lambda label: -label[0][1])
        for i, (middle, text, colour) in enumerate(side):
            leader = {"arrowstyle": "-", "color": colour, "lw": 0.5, "shrinkB": 2}
            place = x, 0.5 + min(0.15, 1 / len(side)) * ((len(side) - 1) / 2 - i)
            axes.annotate(
                text,
                middle,
                place,
                textcoords="axes fraction",
                ha="left" if x else "right",
                va="center",
                color=colour,
                size=8.5,
                arrowprops=leader | {"relpos": (1 - x, 0.5)},
            )


def _named_buses(axes: Axes, buses: pd.DataFrame, places: Floats) -> None:
    """A pie of each bus's plant, with its name."""
    plants = buses[list(PLANTS)].to_numpy()
    totals = plants.sum(axis=1)
    diameters = np.maximum(np.sqrt(totals / totals.max()) * 38, 4)
    for i, (bus, place, size) in enumerate(zip(buses.index, places, diameters, strict=True)):
        axes.plot(*place, "o", ms=size + 1.5, mfc="white", mec=GREY, mew=0.6, clip_on=False)
        angle = 90.0
        for megawatts, (_, colour) in zip(plants[i], PLANTS.values(), strict=True):
            if megawatts > 0:
                start, angle = angle, angle + 360 * megawatts / totals[i]
                wedge = Path.wedge(start, angle)
                # A marker is scaled to its largest coordinate, which a slice need not reach.
                reach = np.abs(wedge.vertices).max()
                axes.plot(*place, marker=wedge, ms=size * reach, color=colour, mew=0, clip_on=False)
        below = place[1] < places[:, 1].mean()  # away from most lines
        axes.annotate(
            literal(bus, longest=24),
            place,
            (0, (size / 2 + 3) * (-1 if below else 1)),
            textcoords="offset points",
            ha="center",
            va="top" if below else "baseline",
            bbox=BEHIND_TEXT,
        )


def _many_buses(axes: Axes, buses: pd.DataFrame, places: Floats, scale: float) -> None:
    """A circle for each kind of plant at a bus; small ones are drawn over large ones."""
    if scale > 0.4:
        axes.plot(*places.T, ".", color=INK, ms=2, mew=0)
    plants = buses[list(PLANTS)]
    diameters = np.ceil(np.sqrt(plants / plants.max(axis=None)) * 30 * scale)
    for size in np.unique(diameters[diameters > 0].stack().dropna())[::-1]:
        for column, (_, colour) in PLANTS.items():
            if (alike := diameters[column] == size).any():
                style: dict[str, Any] = {"color": colour, "alpha": 0.75, "mec": "white", "mew": 0.3}
                axes.plot(*places[alike].T, "o", ms=size + 0.5, clip_on=False, **style)


def grid(results: Results) -> Figure:
    """The buses with their plant, the lines, and the lines and outages that limited."""
    system = results.system
    buses, links = bus_table(system), link_table(system)
    ends, places = _ends(line_table(system), buses.index), coordinates(system)
    named = len(buses) <= MOST_NAMED
    scale = 1.0 if named else max((MOST_NAMED / len(buses)) ** 0.25, 0.35)  # of marks and widths
    height = min((2.6 if places is None else 4.2) + 0.15 * len(buses), 5.0)
    figure, (axes,) = panels(height=height)
    aspect = 1.0
    if places is None:
        places = schematic(len(buses), ends)
    elif (np.abs(places) <= [360, 85]).all():  # longitude and latitude
        aspect = 1 / np.cos(np.radians(places[:, 1].mean()))
        if system.attrs["outline"]:
            _outline(axes, system.attrs["outline"])
    entries: dict[str, Artist] = {label: Patch(color=colour) for label, colour in PLANTS.values()}
    entries |= _lines(axes, results, places[ends], scale)
    if len(links):
        segments = places[_ends(links, buses.index)]
        _strokes(axes, segments, np.full(len(links), 1.25), color=LINK, ls="--", zorder=1)
        entries["DC link"] = Line2D([], [], color=LINK, ls="--")
    if named:
        _named_buses(axes, buses, places)
    else:
        _many_buses(axes, buses, places, scale)
    _label_limits(axes, results, places[ends])
    axes.set_axis_off()
    axes.margins(0.95 / height if named and not axes.patches else 0.04)
    axes.set_aspect(aspect, adjustable="datalim")
    legend(figure, entries)
    return figure
