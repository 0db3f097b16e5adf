"""Regions, the people in them, and the sea."""

import re
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from condflex.config.tables import Reading
from condflex.config.weather import READING
from condflex.data.grid.network import nearest
from condflex.data.sheets import Layout, read_numbers, read_sheet
from condflex.data.sheets.sheet import tidy
from condflex.errors import CondflexError

NUTS_CODES = {"GR": "EL", "GB": "UK"}  # where they differ from the usual country codes
# Regions that the country's grid does not reach: overseas France, the Canary Islands, Ceuta and
# Melilla, the Azores, Madeira, and Svalbard with Jan Mayen.
OVERSEAS = ("FRY", "ES7", "ES63", "ES64", "PT2", "PT3", "NO0B")
NUTS_3 = re.compile(r"NUTS_RG_.*_4326_LEVL_3\.geojson$")
PEOPLE = "population|pop|inhabitants|einwohner|2019"  # ARDECO has a column per year
LATTICE = 40  # points across a region, to find the buses nearest to its area
OUTLINE_DEGREES = 0.02  # the detail that a stored outline keeps
OFFSHORE_DEGREES = 0.4  # about the distance of German wind farms from the coast


def _open(path: Path) -> gpd.GeoDataFrame:
    """A csv file with WKT, the NUTS archive as Eurostat ships it, or any GIS file."""
    if path.suffix.lower() == ".csv":
        with path.open(errors="replace") as text:
            mark = max(",;\t", key=text.readline().count)
        table = pd.read_csv(path, sep=mark, dtype=str, encoding_errors="replace")
        table = table.dropna(how="all").dropna(how="all", axis="columns")
        for name, cells in table.items():
            if len(cells) and cells.str.match(r"\s*(MULTI)?POLYGON", case=False).all():
                shapes = gpd.GeoSeries.from_wkt(cells)
                return gpd.GeoDataFrame(table.drop(columns=name), geometry=shapes)
        raise ValueError("under the first row, no column holds only polygons in WKT")
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if member := next(filter(NUTS_3.search, archive.namelist()), None):
                with archive.open(member) as file:
                    return gpd.read_file(file)
    return gpd.read_file(path)


def read_shapes(path: Path, country: str) -> gpd.GeoSeries:
    """Polygons in degrees, named by the file's first column or by their NUTS code.

    Of the European NUTS regions, those of the country's finest level count, but none overseas.
    """
    try:
        shapes = _open(Path(path))
    except (ValueError, OSError, RuntimeError, shapely.errors.ShapelyError) as error:
        raise CondflexError(f"{path}: cannot be read as shapes ({error}).") from None
    if "NUTS_ID" in shapes:
        shapes = shapes[shapes["NUTS_ID"].str.startswith(NUTS_CODES.get(country, country))]
        shapes = shapes[~shapes["NUTS_ID"].str.startswith(OVERSEAS)]
        shapes = shapes[(depth := shapes["NUTS_ID"].str.len()) == depth.max()]
        shapes = shapes.set_index("NUTS_ID")
    elif len(shapes.columns) > 1:
        shapes = shapes.set_index(shapes.columns[0])
    if not isinstance(shapes, gpd.GeoDataFrame) or not shapely.area(shapes.geometry.array).any():
        raise CondflexError(f"{path}: holds no polygon for {country}.")
    shapes = shapes.geometry.dropna().rename(index=lambda name: tidy(str(name)))
    shapes = shapes.to_crs(4326) if shapes.crs else shapes
    if np.abs(shapes.total_bounds).max() > 180:
        raise CondflexError(f"{path}: not in longitude and latitude, and names no other system.")
    return shapes.make_valid()


def outline(land: shapely.Geometry) -> str:
    """The land's shores and borders as WKT, coarse enough to store and draw."""
    parts = shapely.get_parts(land.simplify(OUTLINE_DEGREES))
    shores = [shapely.Polygon(part.exterior) for part in parts if part.area > OUTLINE_DEGREES**2]
    return str(shapely.to_wkt(shapely.MultiPolygon(shores), rounding_precision=3))


def read_population(path: Path, regions: pd.Index, reading: Reading) -> pd.Series:
    """The people in each region, which the first column names. Other rows are passed over."""
    sheet = read_sheet(path, Layout({"population": PEOPLE}), reading, READING)
    if not (column := sheet.find(PEOPLE)):
        raise sheet.error(None, None, "the file is empty.")
    first = next((name for name in sheet.columns if name != column), column)
    names = pd.Index(sheet.texts(first))
    people = read_numbers(sheet, [column])[column].set_axis(names)
    wanted = names.isin(regions)
    sheet.refuse(wanted & names.duplicated(), first, "region {} occurs twice.")
    sheet.refuse(wanted & ~(people >= 0).to_numpy(), column, "{} is not a number of people.")
    if len(absent := regions.difference(names)):
        raise sheet.error(
            None,
            first,
            f"no row for '{absent[0]}' ({len(absent)} of the {len(regions)} regions lack one). "
            "Give a table for your data.era5.regions, or set data.era5.population to null.",
        )
    return people[wanted]


def spread_people(regions: gpd.GeoSeries, people: pd.Series, buses: pd.DataFrame) -> pd.Series:
    """People by bus. They live evenly over their region, and belong to the nearest bus."""
    samples = []
    for name, region in regions.items():
        west, south, east, north = region.bounds
        steps = (np.arange(LATTICE) + 0.5) / LATTICE
        x, y = np.meshgrid(west + steps * (east - west), south + steps * (north - south))
        inside = shapely.contains_xy(region, x, y)
        point = region.representative_point()  # so that even a sliver has one
        places = {"x": [point.x, *x[inside]], "y": [point.y, *y[inside]]}
        samples.append(
            pd.DataFrame(places).assign(name=name, area=region.area / (1 + inside.sum()))
        )
    points = pd.concat(samples)
    shares = points["area"] / points.groupby("name")["area"].transform("sum")
    weights = shares * points["name"].map(people)
    return pd.Series(np.bincount(nearest(points, buses), weights, len(buses)), buses.index)


def out_to_sea(plants: pd.DataFrame, sea: shapely.Geometry, land: shapely.Geometry) -> pd.DataFrame:
    """Move the offshore plants that are listed on land to the nearest open water."""
    ashore = (plants["kind"] == "offshore") & shapely.contains_xy(land, plants["x"], plants["y"])
    water = sea.difference(land.simplify(OUTLINE_DEGREES).buffer(OFFSHORE_DEGREES))
    if water.is_empty:
        raise CondflexError("data.era5.sea holds no open water away from data.era5.regions.")
    ways = shapely.shortest_line(shapely.points(plants.loc[ashore, ["x", "y"]].to_numpy()), water)
    moved = plants.copy()
    moved.loc[ashore, ["x", "y"]] = shapely.get_coordinates(shapely.get_point(ways, 1))
    return moved
