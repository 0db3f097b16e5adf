"""The base network of the `era5` source: a country's grid with its fleet and its load's spread."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import shapely

from condflex.config.study import Days
from condflex.config.weather import Carriers, Era5
from condflex.data.checks import areas
from condflex.data.grid import shapes
from condflex.data.grid.from_pypsa import NetworkFile
from condflex.data.grid.network import RENEWABLES, Network, nearest
from condflex.data.grid.osm import read_csv_grid
from condflex.data.grid.plants import (
    KNOWN_TOTALS_MW,
    drop_strays,
    read_plant_list,
    scale_to,
    sort_carriers,
)
from condflex.data.periods import hours_of
from condflex.data.system import Origin
from condflex.errors import CondflexError

logger = logging.getLogger(__name__)

HULL_DEGREES = 0.7  # without regions, the country is taken to reach this far beyond its buses
CREDITS = {
    "grid": "Grid: OpenStreetMap contributors (ODbL), as prepared for PyPSA-Eur",
    "plants": "Plants: powerplantmatching contributors (CC BY 4.0)",
    "regions": "Regions: NUTS 2021, © EuroGeographics",
    "population": "Population: ARDECO, European Commission",
}


def _origin(settings: Era5, land: shapely.Geometry | None) -> Origin:
    default = Era5()
    credits = [
        credit if place == getattr(default, name) else f"{name.capitalize()}: {Path(place).name}"
        for name, credit in CREDITS.items()
        if (place := getattr(settings, name))
    ]
    return Origin(
        "era5",
        f"The transmission grid of {settings.country}, with wind and solar modelled from weather",
        credits=credits,
        notes=["Lines to other countries and DC links are not modelled."],
        outline="" if land is None else shapes.outline(land),
    )


def _own_load(file: NetworkFile, test: Days | None) -> pd.Series:
    """The mean load of a network's buses, which the test period must not influence."""
    load = file.load
    tested = load.index.isin(hours_of(test) if test else [])
    if tested.all() and (load.nunique() > 1).any():
        raise CondflexError(
            f"{file.path}: all its loads are from period.test, which must not shape the study. "
            "Spread the load with data.era5.population instead."
        )
    return (load if tested.all() else load[~tested]).mean().clip(lower=0).fillna(0.0)


def _with_fleet(
    network: Network,
    settings: Era5,
    carriers: Carriers,
    paths: Mapping[str, Path],
    file: NetworkFile | None,
    land: shapely.Geometry | None,
) -> Network:
    points = shapely.MultiPoint(network.buses[["x", "y"]].to_numpy())
    area = points.convex_hull.buffer(HULL_DEGREES) if land is None else land
    totals: dict[str, float] = {str(kind): mw for kind, mw in settings.totals_mw.items()}
    if file and not settings.plants:
        plants, ignored = sort_carriers(file.generators, carriers)
        notes, lost = [f"The plants are those of {file.path.name}."], file.unused_mw()
    else:
        listed = read_plant_list(paths["plants"], settings.fleet_year, area, settings.reading)
        plants, ignored = sort_carriers(listed, carriers)
        plants, lost = drop_strays(plants, area)
        plants = plants.assign(bus=network.buses.index[nearest(plants, network.buses)])
        notes = [
            f"The plants are those in service in {settings.fleet_year}.",
            *listed.attrs["notes"],
        ]
        known = KNOWN_TOTALS_MW.get((settings.country, settings.fleet_year), {})
        totals = {kind: known[kind] for kind in plants["kind"].unique() if kind in known} | totals
        if not totals.keys() & set(RENEWABLES):
            notes.append("Plant lists miss much small solar; set data.era5.totals_mw to make up.")
            logger.warning(notes[-1])
    if "sea" in paths:
        sea = shapes.read_shapes(paths["sea"], settings.country).union_all()
        plants = shapes.out_to_sea(plants, sea, area)
    network = replace(network, plants=plants[plants["mw"] > 0].reset_index(drop=True))
    return scale_to(network.noting(*notes, ignored_mw=ignored | lost), totals)


def _main_area(network: Network) -> Network:
    """The largest connected part. The others' plants and load go to its nearest bus."""
    area = areas(network.buses.index, network.lines)
    main = area == area.mode()[0]
    if main.all():
        return network
    kept, apart = network.buses[main], network.buses[~main]
    busmap = network.buses.index.to_series()
    busmap[~main] = kept.index[nearest(apart, kept)]
    lines = network.lines[network.lines["bus0"].isin(kept.index)]
    return (
        replace(network, lines=lines)
        .regrouped(busmap)
        .noting(
            f"{len(apart)} of {len(main)} buses have no AC connection to the main grid. Their "
            "plants and load are placed at its nearest bus."
        )
    )


def _check_bounds(network: Network, bounds: Sequence[float]) -> None:
    """Building cutouts takes hours, so say at once if they will be too small."""
    plants = network.plants[network.plants["kind"].isin(RENEWABLES)]
    west, south, east, north = bounds
    if not (plants["x"].between(west, east) & plants["y"].between(south, north)).all():
        low, high = plants[["x", "y"]].min(), plants[["x", "y"]].max()
        raise CondflexError(
            f"data.era5.weather.bounds {list(bounds)} leave out wind or solar plants. They need "
            f"more than [{low['x']:.2f}, {low['y']:.2f}, {high['x']:.2f}, {high['y']:.2f}]."
        )


def build_base(
    settings: Era5,
    carriers: Carriers,
    paths: Mapping[str, Path],
    bounds: Sequence[float] | None = None,
    test: Days | None = None,
) -> Network:
    """`paths` has the local file of each setting; a csv grid is buses, lines and transformers.

    `bounds` are those of the cutouts to be built, if any.
    """
    regions = shapes.read_shapes(paths["regions"], settings.country) if settings.regions else None
    land = None if regions is None else regions.union_all()
    file = NetworkFile(Path(paths["grid"]), settings.country) if "grid" in paths else None
    if file:
        buses, lines = file.buses.assign(substation=True), file.lines
        if not buses[["x", "y"]].to_numpy().any():
            raise CondflexError(f"{file.path}: its buses need x and y, longitude and latitude.")
    else:
        buses, lines = read_csv_grid(paths, settings.country, land)
    if land is not None:
        coast = land.simplify(shapes.OUTLINE_DEGREES).buffer(3 * shapes.OUTLINE_DEGREES)
        buses["substation"] &= shapely.contains_xy(coast, buses["x"], buses["y"])
        if not buses["substation"].any():
            raise CondflexError(f"{paths['regions']}: no bus of the grid lies in these regions.")
    stations = buses[buses["substation"]].drop_duplicates(["x", "y"])
    if regions is not None and settings.population:
        people = shapes.read_population(paths["population"], regions.index, settings.reading)
        load, how = shapes.spread_people(regions, people, stations), "by population"
    elif file and file.load.any(axis=None):
        load, how = _own_load(file, test), f"as in {file.path.name}"
    else:
        load, how = pd.Series(1.0, stations.index), "equally over the substations"
    if not load.any():
        raise CondflexError(f"Load is to be spread {how}, but that gives no bus any.")
    buses = buses[["x", "y"]].assign(load=load.reindex(buses.index, fill_value=0.0))
    network = Network(buses, lines, pd.DataFrame(), _origin(settings, land))
    network = _with_fleet(network, settings, carriers, paths, file, land)
    if bounds:
        _check_bounds(network, bounds)
    return _main_area(network.noting(f"Load is spread {how}."))
