"""Clustering keeps what there is, on made-up and on real grids."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from grid_support import base_of

from condflex.data.checks import areas
from condflex.data.demo.grid import demo_network
from condflex.data.grid import cluster
from condflex.data.grid.cluster import cluster_network, find_clusters, reduce_to
from condflex.data.grid.network import RENEWABLES
from condflex.data.grid.paper import with_paper_table
from condflex.data.grid.simplify import simplify_network
from condflex.errors import CondflexError


@pytest.fixture(autouse=True)
def few_restarts(monkeypatch):
    monkeypatch.setattr(cluster, "RESTARTS", 5)


def check_clusters(network, count):
    busmap = find_clusters(network, count)
    small = reduce_to(network, busmap)
    assert list(small.buses.index) == [f"bus{n + 1}" for n in range(count)]
    assert not areas(small.buses.index, small.lines).any()
    for kind in (*RENEWABLES, "conventional"):
        assert small.capacity(kind).sum() == pytest.approx(network.capacity(kind).sum())
    assert small.buses["load"].sum() == pytest.approx(network.buses["load"].sum())
    crossing = network.lines["bus0"].map(busmap) != network.lines["bus1"].map(busmap)
    assert small.lines["capacity_mw"].sum() == pytest.approx(
        network.lines["capacity_mw"][crossing].sum()
    )
    # PyPSA-Eur's rule: that many circuits of 1698.1 MW and 0.246 ohm/km, between the centres.
    ohms = 0.246 * small.lines["length_km"] / (small.lines["capacity_mw"] / 1698.1)
    np.testing.assert_allclose(small.lines["admittance_mw"], 380**2 / ohms, rtol=1e-5)
    return small


@pytest.mark.parametrize("count", [1, 2, 7, 50])
def test_the_demo_grid_clusters(count):
    check_clusters(demo_network(), count)


def test_clusters_gather_where_the_load_is():
    network = demo_network()
    west = network.buses["x"] < 9
    shares = []
    for weight in (1, 100):
        network.buses["load"] = np.where(west, weight, 1.0)
        shares.append((cluster_network(network, 10).buses["x"] < 9).mean())
    assert shares[0] <= 0.4 < 0.7 <= shares[1]


def test_more_clusters_than_buses_are_refused():
    with pytest.raises(CondflexError, match=r"grid\.buses is 500, but the grid has buses at only"):
        cluster_network(demo_network(), 500)


def test_the_papers_table_goes_to_the_clusters_that_lie_like_its_buses():
    paper = with_paper_table(cluster_network(demo_network(), 3))
    west, south = paper.buses["x"].idxmin(), paper.buses["y"].idxmin()
    assert paper.capacity("conventional")[[west, south]].tolist() == [38126, 9886]
    assert paper.capacity(*RENEWABLES).sum() == 117_744
    assert paper.lines.loc[f"{west}-{south}", "capacity_mw"] == 22612
    two = with_paper_table(cluster_network(demo_network(), 2))
    assert "keep their own capacities" in two.origin.notes[-1]


def real_base(real_data, **settings):
    regions = str(real_data / "shapes" / "federalstates_polygon.csv")
    return base_of(regions=regions, population=None, **settings)


def test_scigrid_keeps_its_own_plants_and_load(real_data):
    path = real_data / "networks" / "scigrid-de.nc"
    sea = str(real_data / "shapes" / "germany_awz_polygon.geojson")
    base = real_base(real_data, grid=str(path), plants=None, sea=sea)
    raw = xr.load_dataset(path)
    installed = float(raw["generators_p_nom"].sum() + raw["storage_units_p_nom"].sum())
    offshore = base.plants[base.plants["kind"] == "offshore"]
    land = shapely.make_valid(shapely.from_wkt(base.origin.outline))
    assert not shapely.contains_xy(land, offshore["x"], offshore["y"]).any()
    simple = simplify_network(base)
    for count in (2, 3, 10):
        small = check_clusters(simple, count)
        counted = small.plants["mw"].sum() + sum(small.origin.ignored_mw.values())
        assert counted == pytest.approx(installed)
        assert small.buses["load"].sum() == pytest.approx(float(raw["loads_t_p_set"].sum()) / 24)


def test_the_entsoe_grid_takes_the_real_plant_list(real_data):
    path = real_data / "plants" / "powerplants_0.9.1_germany.csv.gz"
    base = real_base(real_data, grid=str(real_data / "entsoegridkit"), plants=str(path))
    listed = pd.read_csv(path, usecols=["Fueltype", "Capacity", "DateIn", "DateOut"])
    listed = listed[~(listed["DateIn"] > 2018) & ~(listed["DateOut"] < 2018)]
    scaled = ["Wind", "Solar", "Nuclear", "Lignite", "Hard Coal", "Natural Gas"]
    unscaled = listed["Capacity"][~listed["Fueltype"].isin(scaled)].sum()
    simple = simplify_network(base)
    for count in (2, 3, 10):
        small = check_clusters(simple, count)
        ignored = pd.Series(small.origin.ignored_mw)
        others = ignored[~ignored.index.str.match("onshore|offshore|solar|conventional")].sum()
        assert others == pytest.approx(unscaled)
        assert small.capacity("conventional").sum() == pytest.approx(86_058)
        assert small.capacity(*RENEWABLES).sum() == pytest.approx(102_823)
        assert small.buses["load"].sum() == base.buses["load"].sum()
