"""From input files to the simplified network."""

import zipfile
from datetime import date
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pypsa
import pytest
import shapely
from grid_support import FILES, base_of

from condflex.config.tables import Reading
from condflex.config.weather import Carriers, Era5
from condflex.data.grid.base import build_base
from condflex.data.grid.network import read_network, standard_admittance, write_network
from condflex.data.grid.shapes import read_population, read_shapes
from condflex.data.grid.simplify import simplify_network
from condflex.errors import CondflexError
from condflex.workflow.era5 import base_places

OTHER_YEAR = {"fleet_year": 2016}  # for which no totals are built in


def edit(inputs, name, old, new):
    assert old in FILES[name]
    (Path(inputs["grid"]) / name).write_text(FILES[name].replace(old, new))


def test_the_fleet_is_that_of_the_year_and_the_rest_is_listed(inputs):
    base = base_of(**inputs, totals_mw={"solar": 500})
    mw = base.plants.groupby("kind")["mw"].sum().to_dict()
    assert mw == pytest.approx({"conventional": 86_058, "onshore": 52_394, "solar": 500})
    assert base.capacity("solar")[["b", "d"]].tolist() == pytest.approx([400, 100])
    assert base.origin.ignored_mw == {"Hydro": 70, "onshore plants not located in the country": 12}


def test_conventional_plant_is_scaled_fuel_by_fuel(inputs):
    more = "12,Atom,Nuclear,,Germany,50,1980,,52.58,13.5\n13,Peak,Oil,,Germany,7,1980,,52.32,13.1\n"
    edit(inputs, "plants.csv", "11,Abroad", more + "11,Abroad")
    settings = Era5(**inputs)

    def at_buses(*carriers):  # coal is at a, nuclear at b, gas at c and oil at d
        base = build_base(settings, Carriers(conventional=carriers), base_places(settings))
        return base.capacity("conventional")[["a", "b", "c", "d"]].tolist()

    everything = at_buses("Hard Coal", "Nuclear", "Natural Gas", "Oil")
    assert everything == pytest.approx([25_035, 9_516, 30_232, 7])
    assert at_buses("Nuclear") == pytest.approx([0, 9_516, 0, 0])
    given = base_of(**inputs, totals_mw={"conventional": 3100}).capacity("conventional")
    assert given[["a", "b", "c"]].tolist() == pytest.approx([1200, 100, 1800])


def test_plants_without_a_year_of_opening_are_reported(inputs):
    edit(inputs, "plants.csv", "Germany,200,2018.0", "Germany,200,")
    notes = [note for note in base_of(**inputs).origin.notes if "DateIn" in note]
    assert [note.partition(" plants")[0] for note in notes] == [
        "100 of the 400 MW of listed onshore",
        "200 of the 250 MW of listed solar",
    ]


@pytest.mark.parametrize("mark", ["t", "True", "1"])
def test_lines_under_construction_are_left_out(inputs, mark):
    edit(inputs, "lines.csv", "32000,f,f", f"32000,f,{mark}")
    base = base_of(**inputs)
    assert not ((base.lines["bus0"] == "b") & (base.lines["bus1"] == "c")).any()
    assert len(base.lines) == 6
    assert "under construction are left out: 1, with 1,698 MW" in " ".join(base.origin.notes)


def test_plants_that_name_another_country_are_counted(inputs):
    edit(inputs, "plants.csv", "Germany,200", "Deutschland,200")
    assert "name another country are left out: 1,199 MW" in " ".join(base_of(**inputs).origin.notes)


def test_tables_saved_another_way_give_the_same_load(inputs):
    clean = base_of(**inputs).buses
    edit(inputs, "people.csv", FILES["people.csv"], "Population;Region\n3000;west\n1000;east\n")
    regions = pd.read_csv(inputs["regions"])
    regions.to_csv(inputs["regions"], sep=";", index=False, encoding="utf-8-sig")
    pd.testing.assert_frame_equal(base_of(**inputs).buses, clean)


def test_another_year_has_its_own_plants_and_warns_that_nothing_is_scaled(inputs):
    base = base_of(**inputs, **OTHER_YEAR)
    mw = base.plants.groupby("kind")["mw"].sum().to_dict()
    assert mw == {"conventional": 2499, "onshore": 400.5, "solar": 50}
    assert sum("totals_mw" in note for note in base.origin.notes) == 2


def test_simplifying_leaves_the_ring_with_all_plants_and_load(inputs, tmp_path):
    write_network(base_of(**inputs, **OTHER_YEAR), tmp_path / "base.nc")
    base = read_network(tmp_path / "base.nc")
    assert set(base.buses.index) == {"a", "b", "c", "d", "a-220", "stub", "tip"}
    ring = simplify_network(base)
    assert ring.lines["capacity_mw"].round().to_dict() == {
        "a-b": 3396,
        "a-d": 983,
        "b-c": 1698,
        "c-d": 1698,
    }
    assert ring.capacity("onshore").to_dict() == {"a": 300.5, "b": 0, "c": 100, "d": 0}
    west, east = (ring.buses.loc[side, "load"].sum() for side in (["a", "d"], ["b", "c"]))
    assert (west, east) == pytest.approx((3000, 1000), rel=0.05)
    assert west + east == pytest.approx(4000)


def test_a_grid_without_loops_is_not_folded_away(inputs):
    edit(inputs, "lines.csv", "2,b,c,380,1", "2,b,c,380,0")
    assert len(simplify_network(base_of(**inputs)).buses) == 6


def test_the_standard_line_gives_the_papers_admittance_and_pypsas():
    ours = standard_admittance(pd.Series([10_189.0]), pd.Series([438.6]))[0]
    n = pypsa.Network()
    n.add("Bus", ["0", "1"], v_nom=380)
    kind = "Al/St 240/40 4-bundle 380.0"
    n.add("Line", "line", bus0="0", bus1="1", type=kind, num_parallel=6, length=438.6)
    n.calculate_dependent_values()
    assert ours == pytest.approx(8030, abs=1)
    assert ours == pytest.approx(1 / n.lines["x_pu_eff"].iloc[0], rel=1e-4)


def test_without_population_every_substation_gets_the_same_load(inputs):
    ring = simplify_network(base_of(**inputs | {"population": None, "regions": None}))
    assert ring.buses["load"].to_dict() == {"a": 1, "b": 1, "c": 3, "d": 2}


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("buses.csv", "13.5,52.58,DE", "13.5,north,DE", r"buses.csv, row 3, column 'y': 'north'"),
        ("buses.csv", "\nb,", "\na,", "row 3, column 'bus_id': bus 'a' occurs twice"),
        ("buses.csv", ",DE,", ",FR,", "no AC bus of 220 kV or more lies in DE"),
        ("buses.csv", FILES["buses.csv"], "<html>403</html>", "buses.csv: no column 'bus_id'"),
        ("lines.csv", "380,2,30000", "380,,30000", "lines.csv, row 2, column 'circuits'"),
        ("lines.csv", "32000,f,f", "32000,f,soon", "row 3, column 'under_construction': 'soon'"),
        ("lines.csv", "'", '"', "lines.csv: its rows have more cells than its header"),
        ("plants.csv", FILES["plants.csv"], "<html>403</html>", "plants.csv: a web page"),
        ("plants.csv", "Germany,200", "Germany,-200", "row 4, column 'Capacity'"),
        ("people.csv", "east,1000\n", "", "no row for 'east'"),
        ("people.csv", "east,1000", "east,", "row 3, column 'population'"),
        ("regions.csv", "POLYGON", "POINT", "regions.csv: cannot be read as shapes"),
    ],
)
def test_a_bad_file_is_refused_by_place(inputs, name, old, new, message):
    edit(inputs, name, old, new)
    with pytest.raises(CondflexError, match=message):
        base_of(**inputs)


def test_bounds_that_miss_plants_are_refused_before_any_cutout_is_built(inputs):
    with pytest.raises(CondflexError, match=r"need more than \[13.04, 52.26, 13.59, 52.59\]"):
        base_of((13.0, 52.0, 13.5, 53.0), **inputs)


def test_a_total_without_plants_is_refused(inputs):
    with pytest.raises(CondflexError, match="no offshore plants to scale to 100 MW"):
        base_of(**inputs, totals_mw={"offshore": 100})


def test_nuts_gives_the_countrys_finest_regions_in_degrees(tmp_path):
    codes = ["DE", "DE111", "DE112", "EL301", "FRY10"]
    shapes = [shapely.box(i, 50, i + 1, 51) for i in range(5)]
    nuts = gpd.GeoDataFrame(
        {"LEVL_CODE": [0, 3, 3, 3, 3], "NUTS_ID": codes}, geometry=shapes, crs=4326
    )
    with zipfile.ZipFile(tmp_path / "nuts.zip", "w") as archive:
        archive.writestr("NUTS_RG_01M_2021_4326_LEVL_0.geojson", nuts[:1].to_json())
        archive.writestr("NUTS_RG_01M_2021_4326_LEVL_3.geojson", nuts[1:].to_json())
    nuts.to_crs(3035).to_file(tmp_path / "nuts.gpkg")
    for name in ("nuts.zip", "nuts.gpkg"):
        regions = read_shapes(tmp_path / name, "DE")
        assert list(regions.index) == ["DE111", "DE112"]
        assert regions.total_bounds == pytest.approx([1, 50, 3, 51])
    assert list(read_shapes(tmp_path / "nuts.zip", "GR").index) == ["EL301"]
    with pytest.raises(CondflexError, match="no polygon for FR"):
        read_shapes(tmp_path / "nuts.zip", "FR")


def test_a_networks_own_load_is_spread_without_the_test_period(tmp_path):
    n = pypsa.Network(snapshots=pd.to_datetime(["2017-12-31", "2018-01-01"]))
    n.add("Bus", ["a", "b"], x=[10, 11], y=[50, 51], v_nom=380)
    n.add("Line", "line", bus0="a", bus1="b", s_nom=100, x=1, under_construction=False)
    n.add("Line", "planned", bus0="a", bus1="b", s_nom=900, x=1, under_construction=True)
    n.add("Generator", ["w", "g"], bus=["a", "b"], carrier=["onwind", "gas"], p_nom=[5, 7])
    loads = pd.DataFrame({"a": [1.0, 50.0], "b": [3.0, 0.0]}, n.snapshots)
    n.add("Load", ["a", "b"], bus=["a", "b"], p_set=loads)
    n.export_to_netcdf(tmp_path / "n.nc")
    own = {"grid": str(tmp_path / "n.nc"), "plants": None, "regions": None, "population": None}
    base = base_of(test=(date(2018, 1, 1), date(2018, 12, 31)), **own)
    assert base.buses["load"].tolist() == [1, 3]
    assert base.lines["capacity_mw"].tolist() == [100]
    assert base.capacity("onshore", "conventional").tolist() == [5, 7]
    with pytest.raises(CondflexError, match=r"all its loads are from period\.test"):
        base_of(test=(date(2017, 1, 1), date(2018, 12, 31)), **own)


NUTS, ARDECO = "shapes/ref-nuts-2021-60m.geojson.zip", "shapes/ARDECO-SNPTD.2021.table.csv"


@pytest.mark.parametrize(
    ("country", "row", "count", "overseas"),
    [("DE", "DE", 401, []), ("GR", "EL", 52, []), ("FR", "FR", 96, ["FRY"])],
)
def test_real_regions_hold_the_countrys_people(real_data, country, row, count, overseas):
    regions = read_shapes(real_data / NUTS, country)
    people = read_population(real_data / ARDECO, regions.index, Reading())
    national = pd.read_csv(real_data / ARDECO, index_col=0)["2019"]
    assert len(regions) == count and regions.total_bounds[1] > 34
    assert people.sum() == pytest.approx(national[row] - national[overseas].sum(), rel=1e-5)


def test_the_default_kinds_of_real_file_give_germany_in_2018(real_data):
    base = base_of(
        grid=str(real_data / "entsoegridkit"),
        plants=str(real_data / "plants/powerplants_0.9.1_germany.csv.gz"),
        regions=str(real_data / NUTS),
        population=str(real_data / ARDECO),
    )
    export = next((real_data / "smard").glob("Inst*"))
    smard = pd.read_csv(export, sep=";", decimal=",", thousands=".", dtype={"Datum von": str})
    fuels = smard.set_index("Datum von").filter(regex="Kernenergie|kohle|Erdgas")
    assert base.capacity("conventional").sum() == pytest.approx(fuels.loc["01.01.2018"].sum())
    assert "under construction are left out" in " ".join(base.origin.notes)
    people = base.buses["load"]
    assert people.sum() == pytest.approx(83.09e6, rel=1e-3)
    # Berlin and Brandenburg have 6.2 million people, most of them within 60 km of the centre.
    around_berlin = base.buses["x"].between(12.5, 14.3) & base.buses["y"].between(52, 53)
    assert 4.5e6 < people[around_berlin].sum() < 6.2e6
