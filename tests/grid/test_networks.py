"""The `pypsa` source."""

from datetime import date

import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr

from condflex.config.weather import Carriers
from condflex.data.grid.networks import read_networks
from condflex.data.periods import hours_of
from condflex.data.system import read_system
from condflex.errors import CondflexError

TRAIN, TEST = (date(2016, 2, 27), date(2016, 3, 1)), (date(2016, 3, 2), date(2016, 3, 3))
HOURS = hours_of(TRAIN, TEST)


def small(snapshots=HOURS):
    """A chain a-b-c with parallel lines, a battery bus, and an island linked to `a`, near `c`."""
    n = pypsa.Network(snapshots=snapshots)
    n.add("Bus", ["a", "b", "c", "isle"], x=[9, 9.2, 12, 13], y=[50, 49.9, 48, 47], v_nom=380)
    n.add("Bus", "a battery", carrier="battery")
    lines = {"bus0": ["a", "b", "b", "a"], "bus1": ["b", "a", "c", "c"], "s_nom": [10, 30, 50, 0]}
    n.add("Line", ["1", "2", "3", "planned"], **lines, x=[4, 4, 8, 1])
    n.add(
        "Link",
        ["dc", "charger"],
        bus0="a",
        bus1=["isle", "a battery"],
        p_nom=[9, 2],
        carrier=["DC", "charger"],
    )
    n.add("Generator", "wind", bus="a", carrier="onwind", p_nom=30, p_max_pu=snapshots.hour / 24)
    n.add("Generator", "sun", bus="a", carrier="Solar", p_nom=10, p_max_pu=0.5)
    n.add("Generator", "isle wind", bus="isle", carrier="onwind", p_nom=20, p_max_pu=0.25)
    n.add(
        "Generator",
        ["gas", "off", "river"],
        bus="c",
        carrier=["CCGT", "CCGT", "ror"],
        p_nom=[80, 999, 6],
        active=[True, False, True],
    )
    n.add("Load", ["b", "c", "isle"], bus=["b", "c", "isle"], p_set=[20, 30, 4])
    return n


@pytest.fixture
def read(tmp_path):
    def run(*networks, islands="merge", buses=None, test=TEST):
        paths = [tmp_path / f"n{number}.nc" for number in range(len(networks))]
        for n, path in zip(networks, paths, strict=True):
            n.export_to_netcdf(path)
        aggregate = read_networks(paths, Carriers(), islands, buses, TRAIN, test)
        aggregate.write(HOURS, tmp_path / "system.nc", tmp_path / "network.nc")
        return read_system(tmp_path / "system.nc")

    return run


def test_merging_adds_the_island_to_the_bus_of_its_link(read):
    system = read(small())
    assert system["renewable_mw"].to_series().to_dict() == {"a": 60, "b": 0, "c": 0}
    assert system["conventional_mw"].values.tolist() == [0, 0, 80]
    assert system["load_mw"][0].values.tolist() == [4, 20, 30]
    np.testing.assert_allclose(system["cf"].sel(bus="a"), (30 * HOURS.hour / 24 + 5 + 5) / 60)
    assert system["capacity_mw"].to_series().to_dict() == {"a-b": 40, "b-c": 50}
    np.testing.assert_allclose(system["admittance_mw"], [380**2 / 2, 380**2 / 8])
    for told in ("'isle'", "merged into 'a'", "ror, 6 MW", "charger (links to other buses), 2 MW"):
        assert told in system.attrs["notes"]


def test_dropping_lists_what_is_lost_and_clustering_keeps_the_rest(read):
    system = read(small(), islands="drop", buses=2)
    assert system["renewable_mw"].values.tolist() == [40, 0]
    assert system["load_mw"][0].values.tolist() == [20, 30]
    np.testing.assert_allclose(system["cf"].sel(bus="bus1"), (30 * HOURS.hour / 24 + 5) / 40)
    assert "renewable plants on dropped islands, 20 MW" in system.attrs["notes"]
    assert "mean load on dropped islands, 4 MW" in system.attrs["notes"]


def test_a_lone_link_can_be_a_line_but_not_one_in_a_loop(read):
    n = small()
    assert read(n, islands="line")["capacity_mw"].sel(line="a-isle") == 9
    with pytest.raises(CondflexError, match=r"cannot go with grid\.buses"):
        read(n, islands="line", buses=2)
    n.add("Link", "second", bus0="c", bus1="isle", p_nom=1)
    with pytest.raises(CondflexError, match="exactly one route"):
        read(n, islands="line")


def test_a_dropped_leap_day_between_two_files_stays_a_gap(read):
    system = read(small(HOURS[HOURS >= "2016-03-01"]), small(HOURS[HOURS < "2016-02-29"]))
    assert system.indexes["time"].equals(HOURS)
    assert system.indexes["time"][system["cf"].isnull().any("bus").values].equals(HOURS[48:72])
    assert "missing, and not filled, in 24 hours (2016-02-29 00:00" in system.attrs["notes"]


def test_nan_in_a_profile_stays_a_gap(read):
    n = small()
    n.generators_t.p_max_pu.loc[HOURS[5], "wind"] = np.nan
    assert np.flatnonzero(read(n)["cf"].isnull().any("bus")).tolist() == [5]


def test_unfit_networks_are_refused(read, tmp_path):
    with pytest.raises(CondflexError, match=r"n0\.nc: .*'isle'.* data\.pypsa\.islands"):
        read(small(), islands="error")
    with pytest.raises(CondflexError, match="not consecutive full hours"):
        read(small(HOURS[::3]))
    with pytest.raises(CondflexError, match="2018-01-01 to 2018-01-31 needs snapshots"):
        read(small(), test=(date(2018, 1, 1), date(2018, 1, 31)))
    with pytest.raises(CondflexError, match=r"n0\.nc and .*n1\.nc: 24 hours .* more than once"):
        read(small(), small(HOURS[:24]))
    n = small()
    n.lines.loc["3", "x"] = 0
    with pytest.raises(CondflexError, match=r"'line 3'.*reactance must be above zero"):
        read(n)
    (page := tmp_path / "page.nc").write_text("<html>403</html>")
    xr.Dataset({"a": ("b", [1])}).to_netcdf(other := tmp_path / "other.nc")
    for path in (page, other):
        with pytest.raises(CondflexError, match="not a PyPSA network"):
            read_networks([path], Carriers(), "error", None, TRAIN, TEST)


def test_a_real_network_keeps_its_energy_and_capacity(real_data):
    path = real_data / "networks" / "base_s_5_elec_1h.nc"
    periods = (date(2019, 1, 1), date(2019, 9, 30)), (date(2019, 10, 1), date(2019, 12, 31))
    with pytest.raises(CondflexError, match=r"'IT1 0', joined by 1,000 MW.*data\.pypsa\.islands"):
        read_networks([path], Carriers(), "error", None, *periods)
    found = read_networks([path], Carriers(), "merge", 3, *periods)
    raw = xr.load_dataset(path)
    rating = raw["generators_p_nom"].to_series()
    profiles = pd.DataFrame(raw["generators_t_p_max_pu"].to_pandas()).filter(regex="wind|solar")
    renewable = found.network.capacity("onshore", "offshore", "solar")
    np.testing.assert_allclose(found.cf @ renewable, profiles @ rating[profiles.columns], rtol=1e-6)
    np.testing.assert_allclose(found.load.sum(axis=1), raw["loads_t_p_set"].sum(axis=1), rtol=1e-6)
    counted = found.network.plants["mw"].sum() + sum(found.network.origin.ignored_mw.values())
    assert counted == pytest.approx(rating.sum() + float(raw["storage_units_p_nom"].sum()))
