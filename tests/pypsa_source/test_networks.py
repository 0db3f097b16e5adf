"""The `pypsa` source: files, snapshots, buses, generators and islands."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pypsa_support import HOURS, TEST, TRAIN, build_triangle, system_of, triangle

from condflex.config.load import load_runs
from condflex.config.networks import Detail, Networks
from condflex.config.weather import Carriers
from condflex.data.grid import cluster
from condflex.data.pypsa.source import read_networks
from condflex.errors import CondflexError
from condflex.workflow.networks import network_detail, network_files
from condflex.workflow.plan import Plan


@pytest.fixture(autouse=True)
def few_restarts(monkeypatch):
    monkeypatch.setattr(cluster, "RESTARTS", 2)


def from_disk(path):
    return read_networks([path], Networks(), Carriers(), (TRAIN, TEST), Detail()).system(HOURS)


def with_island(**link):
    """An island that is linked to `a`, but lies near `c`."""
    n = triangle()
    n.add("Bus", "isle", x=13, y=47, v_nom=380)
    n.add("Link", "dc", bus0="a", bus1="isle", **{"p_nom": 9, "p_min_pu": -1} | link)
    n.add("Generator", "isle wind", bus="isle", carrier="onwind", p_nom=20, p_max_pu=0.25)
    n.add("Load", "isle", bus="isle", p_set=4)
    return n


def test_merging_adds_the_island_to_the_bus_of_its_link_and_lists_what_is_ignored():
    n = with_island()
    n.add("Bus", "a battery", carrier="battery")
    n.add("Link", "charger", bus0="a", bus1="a battery", p_nom=2, carrier="charger")
    others = {"carrier": ["CCGT", "ror", "CCGT"], "p_nom": [999, 6, 7], "sign": [1, 1, -1]}
    n.add("Generator", ["off", "river", "sink"], bus="c", **others, active=[False, True, True])
    system = system_of(n, islands="merge")
    assert system["renewable_mw"].to_series().to_dict() == {"a": 50, "b": 0, "c": 0}
    assert system["conventional_mw"].values.tolist() == [0, 0, 80]
    assert system["load_mw"][0].values.tolist() == [4, 20, 30]
    np.testing.assert_allclose(system["cf"].sel(bus="a"), (3 + HOURS.hour + 5) / 50)
    told = ["merged into 'a'", "ror, 6 MW", "charger (links to other buses), 2 MW"]
    told += ["draw power), 7 MW", "'isle wind' (20 MW) have one p_max_pu"]
    assert [words for words in told if words not in system.attrs["notes"]] == []


def test_dropping_lists_what_is_lost_and_clustering_keeps_the_rest():
    n = with_island()
    n.lines_t.s_max_pu["bc"] = np.where(HOURS.hour < 12, 0.5, 1.0)
    system = system_of(n, islands="drop", buses=2, s_max_pu=True)
    assert system["renewable_mw"].values.tolist() == [30, 0]
    assert system["load_mw"][0].values.tolist() == [20, 30]
    rating = (system["rating_share"] * system["capacity_mw"])[:, 0]
    np.testing.assert_allclose(rating, np.where(HOURS.hour < 12, 150, 200))
    assert "renewable plants on dropped islands, 20 MW" in system.attrs["notes"]
    assert "mean load on dropped islands, 4 MW" in system.attrs["notes"]


def test_links_make_a_line_of_what_they_carry_both_ways():
    n = with_island(p_min_pu=0)
    with pytest.raises(CondflexError, match=r"n0\.nc: .*'isle'.* data\.pypsa\.islands"):
        system_of(n)
    with pytest.raises(CondflexError, match=r"link 'dc'.*one way only"):
        system_of(n, islands="line")
    n.add("Link", "back", bus0="isle", bus1="a", p_nom=16, p_max_pu=0.5)
    assert system_of(n, islands="line")["capacity_mw"].sel(line="a-isle") == 8
    with pytest.raises(CondflexError, match=r"cannot go with grid\.buses"):
        system_of(n, islands="line", buses=2)
    n.add("Link", "second", bus0="c", bus1="isle", p_nom=1)
    with pytest.raises(CondflexError, match="exactly one route"):
        system_of(n, islands="line")
    system = system_of(n, islands="line", units=True)
    assert system["link"].values.tolist() == ["second"] and "dc" in system["line"]


def test_gaps_within_and_between_files_stay_gaps():
    late, early = (build_triangle(HOURS[part]) for part in (slice(72, None), slice(48)))
    early.generators_t.p_max_pu.loc[HOURS[5], "wind"] = np.nan
    system = system_of(late, early)
    assert system.indexes["time"].equals(HOURS)
    assert np.flatnonzero(system["cf"].isnull().any("bus")).tolist() == [5, *range(48, 72)]
    assert "missing, and not filled, in 24 hours (2016-02-29 00:00" in system.attrs["notes"]
    with pytest.raises(CondflexError, match=r"n0\.nc and n1\.nc: 48 hours .* more than once"):
        system_of(triangle(), early)
    with pytest.raises(CondflexError, match="2018-01-01 to 2018-01-31 needs snapshots"):
        system_of(triangle(), test=(date(2018, 1, 1), date(2018, 1, 31)))


def test_quarter_hours_are_averaged_and_a_short_hour_is_a_gap():
    quarters = pd.date_range(HOURS[0], periods=4 * len(HOURS), freq="15min").delete(9)
    cf = system_of(build_triangle(quarters))["cf"].sel(bus="a")
    expected = 0.1 + HOURS.hour / 30 + 22.5 / 600
    np.testing.assert_allclose(cf, np.where(np.arange(len(HOURS)) == 2, np.nan, expected))


@pytest.mark.parametrize(
    ("snapshots", "message"),
    [
        (HOURS[::3], "not consecutive full hours.*180 minutes"),
        (HOURS + pd.Timedelta(minutes=30), "00:30:00 does not fit"),
        (pd.date_range(HOURS[0], periods=9, freq="45min"), "45 minutes do not add up"),
        (pd.RangeIndex(9), "no dated snapshots"),
    ],
)
def test_snapshots_that_make_no_hours_are_refused(snapshots, message):
    n = triangle()
    n.set_snapshots(snapshots)
    with pytest.raises(CondflexError, match=message):
        system_of(n)


def test_an_investment_period_has_only_what_stands_in_it():
    n = triangle()
    n.add("Generator", "later", bus="b", carrier="coal", p_nom=5, build_year=2035, lifetime=30)
    both = n.copy()
    n.investment_periods, both.investment_periods = [2030], [2030, 2040]
    assert system_of(n)["conventional_mw"].values.tolist() == [0, 0, 80]
    assert system_of(both, investment_period=2040)["conventional_mw"].values.tolist() == [0, 5, 80]
    with pytest.raises(CondflexError, match=r"\[2030, 2040\]\. Set data\.pypsa\.investment_period"):
        system_of(both)


def test_a_csv_folder_is_read_like_netcdf_and_other_files_are_refused(tmp_path):
    n = triangle()
    n.export_to_netcdf(tmp_path / "n.nc")
    n.export_to_csv_folder(folder := tmp_path / "csv")
    xr.testing.assert_allclose(from_disk(folder), from_disk(tmp_path / "n.nc"))
    plan = Plan({"data": {"source": "pypsa", "pypsa": {"networks": [str(folder)]}}})
    assert str(folder / "generators-p_max_pu.csv") in network_files(plan, "default")
    series = folder / "generators-p_max_pu.csv"
    series.write_text(series.read_text().replace("wind", "wnid"))
    with pytest.raises(CondflexError, match="series for 'wnid', but no generator"):
        from_disk(folder)
    series.write_text(series.read_text().replace(",", ";"))
    with pytest.raises(CondflexError, match=r"p_max_pu\.csv: its columns are not separated"):
        from_disk(folder)
    (page := tmp_path / "page.nc").write_text("<html>403</html>")
    xr.Dataset({"a": ("b", [1])}).to_netcdf(other := tmp_path / "other.nc")
    for path in (page, other):
        with pytest.raises(CondflexError, match="not a PyPSA network"):
            from_disk(path)


def test_one_scenario_is_read_and_several_are_refused(tmp_path):
    one, two = triangle(), triangle()
    one.set_scenarios({"only": 1.0})
    one.export_to_netcdf(tmp_path / "one.nc")
    assert from_disk(tmp_path / "one.nc")["load_mw"][0].values.tolist() == [0, 20, 30]
    two.set_scenarios({"wet": 0.5, "dry": 0.5})
    two.export_to_netcdf(tmp_path / "two.nc")
    with pytest.raises(CondflexError, match=r"scenarios .'wet', 'dry'.*get_scenario"):
        from_disk(tmp_path / "two.nc")


def test_all_electric_load_reaches_the_grid():
    n = triangle()
    n.buses["carrier"] = "Electricity"
    n.add("Bus", ["d", "b low", "heat"], carrier=["20 kV", "low voltage", "heat"], v_nom=20)
    n.add("Transformer", "cd", bus0="c", bus1="d", x=0.1, s_nom=50)
    links = {"bus0": ["b", "b low"], "bus1": ["b low", "heat"], "efficiency": [0.8, 3]}
    n.add("Link", ["down", "pump"], **links, p_nom=99, carrier=["", "heat pump"])
    n.add("Load", ["d", "homes", "heat"], bus=["d", "b low", "heat"], p_set=[5, 8, 11])
    n.add("Generator", "roof", bus="b low", carrier="solar", p_nom=3, p_max_pu=HOURS.hour / 24)
    n.add("ShuntImpedance", "shunt", bus="a", g=2 / 380**2)
    system = system_of(n)
    np.testing.assert_allclose(system["load_mw"][0], [2, 30, 30, 5])
    assert system["renewable_mw"].values.tolist() == [30, 3, 0, 0]
    assert np.isnan(system["x"].sel(bus="d")) and "'d' have no coord" in system.attrs["notes"]
    assert "mean load on other buses, 11 MW" in system.attrs["notes"]
    with pytest.raises(CondflexError, match="bus 'd' has no coordinates"):
        system_of(n, buses=2)


def test_countries_keep_their_buses_and_list_the_rest():
    n = triangle()
    with pytest.raises(CondflexError, match="no `country`"):
        system_of(n, countries=["DE"])
    n.buses["country"] = ["DE", "FR", "DE"]
    system = system_of(n, countries="de")
    assert system["bus"].values.tolist() == ["a", "c"] and system["line"].size == 1
    assert "lines to other countries, 200 MW" in system.attrs["notes"]
    assert "mean load in other countries, 20 MW" in system.attrs["notes"]
    with pytest.raises(CondflexError, match=r"no AC bus in NO\. Its countries are DE, FR"):
        system_of(n, countries=["DE", "NO"])


def test_optimised_capacities_are_told_of_and_used_on_request():
    n = triangle()
    with pytest.raises(CondflexError, match="is not solved"):
        system_of(n, capacities="optimised")
    n.generators.loc["wind", ["p_nom_extendable", "p_nom_opt"]] = True, 70.0
    n.lines.loc["ab", ["s_nom_extendable", "s_nom_opt"]] = True, 250.0
    assert "'wind', p_nom_opt 70 MW for p_nom 30" in system_of(n).attrs["notes"]
    system = system_of(n, capacities="optimised")
    assert system["renewable_mw"].sum() == 70 and system["conventional_mw"].sum() == 80
    assert system["capacity_mw"].values.tolist() == [250, 100, 100]
    n.generators.loc["wind", "p_nom"] = 0.0
    with pytest.raises(CondflexError, match="p_nom is 0, while p_nom_opt is 70 MW"):
        system_of(n)


@pytest.mark.parametrize(
    ("table", "name", "column", "value", "message"),
    [
        ("generators", "gas", "carrier", "solar", "no conventional capacity.*solar, 80 MW"),
        ("generators", "wind", "carrier", "", "no wind or solar.*no carrier, 30 MW"),
        ("generators", "gas", "p_nom", np.inf, "'gas', column 'p_nom': inf is not a capacity"),
        ("loads", "b", "bus", "typo", "load 'b', column 'bus': there is no bus 'typo'"),
        ("lines", "ab", "type", "mine", "line 'ab', column 'type': 'mine' is not in line_types"),
        ("lines", "ab", "x", 0.0, "line 'ab', column 'x': is 0"),
        ("lines", "ab", "s_nom", 0.0, "line 'ab', column 's_nom': is 0"),
        ("lines", "ab", "s_nom", -5.0, "-5 is not a rating"),
    ],
)
def test_a_bad_value_is_refused_by_component(table, name, column, value, message):
    n = triangle()
    getattr(n, table).loc[name, column] = value
    with pytest.raises(CondflexError, match=message):
        system_of(n)


def test_solar_without_a_profile_is_refused():
    n = triangle()
    n.add("Generator", "sun", bus="b", carrier="solar", p_nom=10)
    with pytest.raises(CondflexError, match=r"generator 'sun'.*100 % in every hour"):
        system_of(n)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, Detail()),
        ({"grid": {"outages": "all"}}, Detail(circuits=True)),
        ({"grid": {"response": "reserves"}}, Detail(units=True, circuits=True)),
        ({"schedule": {"objective": "given"}}, Detail(units=True, circuits=True, given=True)),
        ({"schedule": {"objective": "given", "setpoints": "mine.csv"}}, Detail()),
    ],
)
def test_the_study_decides_how_much_is_kept(settings, expected):
    config = load_runs({"data": {"source": "pypsa"}} | settings, "test")["default"]
    assert Detail(**network_detail(config)) == expected
