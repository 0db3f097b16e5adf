"""Putting a country's power plants on the buses of its grid."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import shapely

from condflex.config.weather import Carriers, Era5
from condflex.data.grid import shapes
from condflex.data.grid.from_pypsa import NetworkFile
from condflex.data.grid.network import Network, nearest
from condflex.data.grid.plants import drop_strays, read_plant_list, sort_carriers, undated_notes
from condflex.data.grid.totals import scale_listed_fleet, scale_to

logger = logging.getLogger(__name__)

HULL_DEGREES = 0.7  # without regions, the country is taken to reach this far beyond its buses


def _with_listed_plants(
    network: Network, settings: Era5, carriers: Carriers, path: Path, area: shapely.Geometry
) -> Network:
    """With the list's plants of `fleet_year`, each at the nearest bus, scaled to the totals."""
    listed = read_plant_list(path, settings.fleet_year, area, settings.reading)
    plants, ignored = sort_carriers(listed.assign(fuel=listed["carrier"]), carriers)
    plants, strays = drop_strays(plants[plants["mw"] > 0], area)
    plants = plants.assign(bus=network.buses.index[nearest(plants, network.buses)])
    undated = undated_notes(plants, settings.fleet_year)
    for note in undated:
        logger.warning(note)
    network = replace(network, plants=plants).noting(
        f"The plants are those in service in {settings.fleet_year}.",
        *listed.attrs["notes"],
        *undated,
        ignored_mw=ignored | strays,
    )
    network = scale_listed_fleet(network, settings, carriers)
    return replace(network, plants=network.plants.drop(columns=["fuel", "dated"]))


def _with_own_plants(
    network: Network, settings: Era5, carriers: Carriers, file: NetworkFile
) -> Network:
    """With the generators of the PyPSA network, scaled only to totals that the user gives."""
    plants, ignored = sort_carriers(file.generators, carriers)
    network = replace(network, plants=plants[plants["mw"] > 0]).noting(
        f"The plants are those of {file.path.name}.", ignored_mw=ignored | file.unused_mw()
    )
    return scale_to(network, {str(kind): mw for kind, mw in settings.totals_mw.items()})


def with_fleet(
    network: Network,
    settings: Era5,
    carriers: Carriers,
    paths: Mapping[str, Path],
    file: NetworkFile | None,
    land: shapely.Geometry | None,
) -> Network:
    """Add the plants: those of the list, or with `plants: null` those of the network `file`."""
    points = shapely.MultiPoint(network.buses[["x", "y"]].to_numpy())
    area = points.convex_hull.buffer(HULL_DEGREES) if land is None else land
    if file and not settings.plants:
        network = _with_own_plants(network, settings, carriers, file)
    else:
        network = _with_listed_plants(network, settings, carriers, paths["plants"], area)
    plants = network.plants.reset_index(drop=True)
    if "sea" in paths:
        sea = shapes.read_shapes(paths["sea"], settings.country).union_all()
        plants = shapes.out_to_sea(plants, sea, area)
    return replace(network, plants=plants)
