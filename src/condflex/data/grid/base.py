"""The base network of the `era5` source: a country's grid with its fleet and its load's spread."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import shapely

from condflex.config.study import Days
from condflex.config.weather import Carriers, Era5
from condflex.data.checks import areas
from condflex.data.grid import shapes
from condflex.data.grid.fleet import with_fleet
from condflex.data.grid.from_pypsa import NetworkFile
from condflex.data.grid.network import RENEWABLES, Network, nearest
from condflex.data.grid.osm import Transmission, read_csv_grid, without_unbuilt
from condflex.data.periods import hours_of
from condflex.data.system import Origin
from condflex.errors import CondflexError

COAST_DEGREES = 0.06  # a bus further than this from the regions is at sea, and gets no load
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


def _own_grid(file: NetworkFile) -> Transmission:
    """The grid of a PyPSA network. PyPSA-Eur's mark their lines under construction in a column."""
    buses = file.buses.assign(substation=True)
    marks = file.n.lines.reindex(columns=["under_construction"])["under_construction"]
    unbuilt = file.lines.index.isin([f"line {name}" for name in marks.index[marks == 1]])
    return without_unbuilt(buses, file.lines, unbuilt)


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
    """Build a country's unclustered grid, with its plants and each bus's share of the load.

    Parameters
    ----------
    settings
        The country, the year of the fleet, and the national totals in MW.
    carriers
        Which carriers count as wind, solar and conventional.
    paths
        The local file of each setting. A csv grid has `buses`, `lines` and `transformers`.
    bounds
        West, south, east and north of the cutouts to be built, in degrees, if any.
    test
        The test period, whose load must not shape the spread of the load.

    Examples
    --------
    >>> settings = Era5(grid="scigrid-de.nc", plants=None, regions=None, population=None)
    >>> network = build_base(settings, Carriers(), {"grid": Path("scigrid-de.nc")})
    >>> network.capacity("solar").sum()
    """
    regions = shapes.read_shapes(paths["regions"], settings.country) if settings.regions else None
    land = None if regions is None else regions.union_all()
    file = NetworkFile(Path(paths["grid"]), settings.country) if "grid" in paths else None
    buses, lines, notes = _own_grid(file) if file else read_csv_grid(paths, settings.country, land)
    if land is not None:
        coast = land.simplify(shapes.OUTLINE_DEGREES).buffer(COAST_DEGREES)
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
    network = Network(buses, lines, pd.DataFrame(), _origin(settings, land)).noting(*notes)
    network = with_fleet(network, settings, carriers, paths, file, land)
    if bounds:
        _check_bounds(network, bounds)
    return _main_area(network.noting(*(file.notes if file else ()), f"Load is spread {how}."))
