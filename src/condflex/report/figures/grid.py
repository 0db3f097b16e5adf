"""The grid: a map where the buses have coordinates, else a schematic."""

import numpy as np
import shapely
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from condflex.arrays import Floats
from condflex.data.system import names
from condflex.report.results import Results
from condflex.report.style import COLOURS, GREY, legend, literal, panels

MOST_NAMED = 12  # more buses are labelled by their row in the table of buses
PLANT_COLOURS = {"renewable": COLOURS[2], "conventional": "#4A5561"}
LIMITING = COLOURS[1]


def coordinates(system: xr.Dataset) -> Floats | None:
    """(bus, 2), or None if some are missing or all are placeholders for the same spot."""
    places = np.column_stack([system["x"], system["y"]])
    placed = np.ptp(places, axis=0).any() or bool(system.attrs["outline"])
    return places if np.isfinite(places).all() and placed else None


def _ring(count: int) -> Floats:
    angles = 2 * np.pi * np.arange(count) / count
    angles += np.pi / 2 if count == 2 else 0  # side by side
    return np.column_stack([np.sin(angles), np.cos(angles)]).round(9)


def _outline(axes: Axes, wkt: str) -> None:
    area = shapely.from_wkt(wkt)
    west, south, east, north = area.bounds
    area = area.simplify(max(east - west, north - south) / 500)
    for part in shapely.get_parts(area):
        if isinstance(part, shapely.Polygon) and not part.is_empty:
            part = shapely.geometry.polygon.orient(part)  # so that holes stay empty
            rings = [Path(ring.coords, closed=True) for ring in (part.exterior, *part.interiors)]
            path = Path.make_compound_path(*rings)
            axes.add_patch(PathPatch(path, fc="#F0F3F6", ec="#B4BCC5", lw=0.7))


def _lines(axes: Axes, results: Results, places: Floats) -> dict[str, Artist]:
    system = results.system
    entries: dict[str, Artist] = {}
    row = {bus: i for i, bus in enumerate(names(system, "bus"))}
    ends = np.array([[row[bus] for bus in names(system, side)] for side in ("bus0", "bus1")], int).T
    capacity = system["capacity_mw"].to_numpy()
    widest = 6 if len(row) <= MOST_NAMED else 3.5
    widths = 0.6 + widest * capacity / capacity.max(initial=1e-9)
    limiting = results.line_shares("limiting").to_numpy() > 0
    for label, rows, colour in (
        ("line", ~limiting, "#9AA5B1"),
        ("line that limited a set", limiting, LIMITING),
    ):
        if rows.any():
            axes.add_collection(LineCollection(places[ends[rows]], lw=widths[rows], color=colour))
            (entries[label],) = axes.plot([], [], color=colour, lw=3)
    return entries


def _buses(axes: Axes, system: xr.Dataset, places: Floats) -> None:
    buses = names(system, "bus")
    plants = np.column_stack([system[f"{kind}_mw"] for kind in PLANT_COLOURS])
    totals, named = plants.sum(axis=1), len(buses) <= MOST_NAMED
    diameters = np.maximum(np.sqrt(totals / totals.max()) * (38 if named else 20), 4)
    for i, (bus, place, size) in enumerate(zip(buses, places, diameters, strict=True)):
        axes.plot(*place, "o", ms=size + 1.5, mfc="white", mec=GREY, mew=0.6, clip_on=False)
        angle = 90.0
        for megawatts, colour in zip(plants[i], PLANT_COLOURS.values(), strict=True):
            if megawatts > 0:
                start, angle = angle, angle + 360 * megawatts / totals[i]
                wedge = Path.wedge(start, angle)
                # A marker is scaled to its largest coordinate, which a slice need not reach.
                reach = np.abs(wedge.vertices).max()
                axes.plot(*place, marker=wedge, ms=size * reach, color=colour, mew=0, clip_on=False)
        label = literal(bus, longest=24) if named else str(i + 1)
        below = place[1] < places[:, 1].mean()  # away from most lines
        axes.annotate(
            label,
            place,
            (0, (size / 2 + 3) * (-1 if below else 1)),
            textcoords="offset points",
            ha="center",
            va="top" if below else "baseline",
            size=9.5 if named else 7.5,
            bbox={"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.75},
        )


def grid(results: Results) -> Figure:
    system, count = results.system, results.system.sizes["bus"]
    places = coordinates(system)
    height = (2.6 if places is None else 4.2) + 0.15 * min(count, 16)
    figure, (axes,) = panels(height=height)
    aspect = 1.0
    if places is None:
        places = _ring(count)
    elif (np.abs(places) <= [360, 85]).all():  # longitude and latitude
        aspect = 1 / np.cos(np.radians(places[:, 1].mean()))
        if system.attrs["outline"]:
            _outline(axes, system.attrs["outline"])
    entries = {f"{kind} capacity": Patch(color=colour) for kind, colour in PLANT_COLOURS.items()}
    lines = _lines(axes, results, places)
    _buses(axes, system, places)
    axes.set_axis_off()
    axes.margins(0.04 if axes.patches else 0.95 / height)
    axes.set_aspect(aspect, adjustable="datalim")
    legend(figure, entries | lines)
    return figure
