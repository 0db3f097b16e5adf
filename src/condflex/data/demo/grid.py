"""A made-up grid in the shape of Germany, with the paper's total capacities."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import Delaunay

from condflex.arrays import Floats
from condflex.data.grid.network import (
    CIRCUIT_MW,
    ENDS,
    RENEWABLES,
    Network,
    in_space,
    merge_parallel,
    nearest,
    span_km,
    standard_admittance,
)
from condflex.data.system import Origin

# fmt: off
# Germany's rough outline, as longitude and latitude.
OUTLINE = shapely.Polygon([
    (8.6, 54.9), (9.9, 54.8), (10.2, 54.4), (11.1, 54.4), (10.9, 54.0), (12.5, 54.5), (13.6, 54.6),
    (14.2, 53.9), (14.4, 53.3), (14.2, 52.9), (14.6, 52.6), (14.7, 51.6), (15.0, 51.3),
    (14.8, 50.9), (14.3, 51.0), (12.2, 50.3), (12.6, 49.5), (13.8, 48.8), (12.8, 48.2),
    (13.0, 47.5), (12.2, 47.7), (11.0, 47.4), (10.2, 47.3), (8.6, 47.8), (7.6, 47.6), (7.7, 48.4),
    (8.2, 49.0), (6.7, 49.2), (6.1, 50.1), (6.0, 51.0), (6.0, 51.8), (6.8, 51.9), (7.1, 52.6),
    (7.2, 53.2), (7.1, 53.7), (8.5, 53.7), (8.9, 54.0),
])
# Where load gathers (CITIES), and conventional plant (STATIONS): longitude, latitude, radius in km
# and weight.
CITIES = [
    (7.0, 51.3, 70, 4.0), (8.6, 49.9, 60, 2.2), (9.1, 48.7, 60, 1.8), (11.5, 48.2, 55, 1.6),
    (13.4, 52.5, 40, 1.6), (10.0, 53.5, 45, 1.5), (9.9, 52.3, 55, 0.8), (12.5, 51.2, 60, 0.8),
]
STATIONS = [(6.8, 51.2, 80, 7.0), (13.8, 51.7, 70, 2.0), (8.6, 49.4, 80, 1.5), (8.8, 53.2, 90, 1.0)]
# Offshore wind farms: longitude, latitude and MW.
AT_SEA = [(6.5, 54.1, 2600.0), (7.6, 54.5, 2300.0), (6.2, 54.6, 1400.0), (13.6, 54.9, 1400.0)]
# fmt: on
TOTALS_MW = {"onshore": 55_000.0, "solar": 55_000.0, "conventional": 67_400.0}
SPACING_KM = 48.0  # between neighbouring buses
LONGEST_LINE_KM = 1.35 * SPACING_KM
KM_PER_DEGREE = np.array([70.0, 111.0])  # of longitude and latitude, in Germany
SIZE_SPREAD = 0.4  # the standard deviation of the logarithm of a plant's size
# Lines are built for a storm, a sunny day and a dark calm. Each case gives the shares of onshore,
# offshore, solar and conventional capacity that run.
DESIGN_CASES = ((0.7, 0.85, 0.0, 0.3), (0.1, 0.2, 0.6, 0.4), (0.0, 0.0, 0.0, 1.0))
DESIGN_LOADING = 0.8  # the share of a line's rating that these may use
DESIGN_ROUNDS = 3  # a reinforced line draws more flow, so the flows are computed again


def _around(places: pd.DataFrame, centres: list[tuple[float, float, int, float]]) -> Floats:
    """A density that peaks at each centre."""
    table = pd.DataFrame(centres, columns=["x", "y", "radius", "weight"])
    distance = np.linalg.norm(in_space(places)[:, None] - in_space(table), axis=2)
    return np.exp(-((distance / table["radius"].to_numpy()) ** 2)) @ table["weight"].to_numpy()


def _scatter(spacing_km: float, rng: np.random.Generator) -> pd.DataFrame:
    """Places on land: one at a random point in the middle of each square of a lattice."""
    step = spacing_km / KM_PER_DEGREE
    west, south, east, north = OUTLINE.bounds
    x, y = np.meshgrid(np.arange(west, east, step[0]), np.arange(south, north, step[1]))
    points = np.c_[x.ravel(), y.ravel()] + step * rng.uniform(0.2, 0.8, (x.size, 2))
    return pd.DataFrame(points[shapely.contains_xy(OUTLINE, *points.T)], columns=["x", "y"])


def _plants(buses: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Wind in the north, sun in the south, and power stations mostly in the west."""
    farms = _scatter(SPACING_KM / 2, rng)
    northness = (farms["y"] - 47.3) / 7.6  # 0 at the southern border, 1 at the northern one
    layouts = {
        "onshore": farms.assign(mw=0.08 + northness**2),
        "solar": farms.assign(mw=1.3 - northness),
        "conventional": buses[["x", "y"]].assign(mw=0.3 + _around(buses, STATIONS)),
    }
    parts = [pd.DataFrame(AT_SEA, columns=["x", "y", "mw"]).assign(kind="offshore")]
    for kind, sites in layouts.items():
        weights = sites["mw"] * rng.lognormal(0, SIZE_SPREAD, len(sites))
        parts.append(sites.assign(kind=kind, mw=TOTALS_MW[kind] * weights / weights.sum()))
    plants = pd.concat(parts, ignore_index=True)
    return plants.assign(bus=buses.index[nearest(plants, buses)])


def _mesh(buses: pd.DataFrame) -> pd.DataFrame:
    """Single circuits between neighbours."""
    corners = Delaunay(buses[["x", "y"]].to_numpy() * KM_PER_DEGREE).simplices
    sides = np.concatenate([corners[:, pair] for pair in ([0, 1], [1, 2], [0, 2])])
    pairs = np.unique(np.sort(sides, axis=1), axis=0)
    lines = pd.DataFrame(buses.index.to_numpy()[pairs], columns=ENDS).assign(capacity_mw=CIRCUIT_MW)
    lines["length_km"] = span_km(lines, buses)
    lines["admittance_mw"] = standard_admittance(lines["capacity_mw"], lines["length_km"])
    return merge_parallel(lines[lines["length_km"] < LONGEST_LINE_KM], buses.index)


def _reinforced(network: Network) -> Network:
    """With as many circuits on each line as the DC power flows of the design cases call for."""
    buses, lines = network.buses, network.lines
    start, end = (lines[side].to_numpy()[:, None] == buses.index.to_numpy() for side in ENDS)
    incidence = start * 1.0 - end
    capacity = np.column_stack([network.capacity(kind) for kind in (*RENEWABLES, "conventional")])
    supply = capacity @ np.transpose(DESIGN_CASES)
    injection = supply - np.outer(buses["load"] / buses["load"].sum(), supply.sum(axis=0))
    circuits = np.ones(len(lines))
    for _ in range(DESIGN_ROUNDS):
        weighted = (circuits * lines["admittance_mw"].to_numpy())[:, None] * incidence
        flows = weighted @ np.linalg.lstsq(incidence.T @ weighted, injection)[0]
        circuits = np.ceil(np.abs(flows).max(axis=1) / (DESIGN_LOADING * CIRCUIT_MW)).clip(1)
    built = {name: lines[name] * circuits for name in ("capacity_mw", "admittance_mw")}
    return replace(network, lines=lines.assign(**built))


def demo_network() -> Network:
    """The unclustered grid of 153 buses, with its plants and spread of load. It never varies."""
    rng = np.random.default_rng(0)
    buses = _scatter(SPACING_KM, rng).rename(index="node{}".format)
    buses["load"] = 0.5 + _around(buses, CITIES)
    origin = Origin(
        "demo",
        "Synthetic demo: a generated German-like grid with generated weather and load",
        synthetic=True,
        notes=["Nothing here was measured. The results show the method, not the German grid."],
        outline=OUTLINE.wkt,
    )
    return _reinforced(Network(buses, _mesh(buses), _plants(buses, rng), origin))
