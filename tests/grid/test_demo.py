"""The synthetic data have the traits of real ones."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from grid_support import noon_of

from condflex.config.study import Operation
from condflex.config.weather import Demo
from condflex.data.demo.build import build_demo
from condflex.data.demo.load import demo_load
from condflex.data.demo.noise import persistent
from condflex.data.demo.units import with_units
from condflex.data.demo.weather import demo_cutout
from condflex.data.periods import whole_years
from condflex.data.system import line_table, read_system, unit_table
from condflex.power.grid import Grid

YEAR = [2016]


@pytest.fixture(scope="module")
def cutout():
    return demo_cutout(YEAR, 0)


@pytest.fixture(scope="module")
def three_buses():
    return build_demo(YEAR, 3)


@pytest.fixture(scope="module", params=[2, 3, 50])
def folder(request, three_buses, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    demo = three_buses if request.param == 3 else build_demo(YEAR, request.param)
    demo.write(whole_years(YEAR), folder / "system.nc", folder / "network.nc")
    return folder


def test_noise_is_standard_seeded_and_runs_on_into_the_next_year():
    first, second = (persistent([0], year, 200, memory=30, smooth=5) for year in (2015, 2016))
    assert first.std() == pytest.approx(1, abs=0.03)
    assert (second[0] - first[-1]).std() == pytest.approx(np.diff(first, axis=0).std(), rel=0.2)
    assert np.array_equal(first, persistent([0], 2015, 200, memory=30, smooth=5))
    assert not np.allclose(first, persistent([1], 2015, 200, memory=30, smooth=5))


def test_weather_has_cycles_persistence_and_falling_correlation(cutout):
    wind = cutout["wnd100m"].sel(x=10).to_pandas()
    sun = (cutout["influx_direct"] + cutout["influx_diffuse"]).sel(x=10).isel(y=4).to_series()
    summer = wind.index.month.isin([5, 6, 7, 8])
    assert wind[~summer].mean().mean() > 1.1 * wind[summer].mean().mean()
    assert sun[summer].mean() > 2 * sun[~summer].mean()
    assert 900 < sun.sum() / 1000 < 1300  # kWh per square metre
    assert noon_of(sun.shift(-1, freq="h")) == pytest.approx(12 - 10 / 15, abs=0.1)
    memory = [wind.iloc[:, 4].autocorr(lag) for lag in (1, 24, 240)]
    assert memory[0] > 0.95 and 0.3 < memory[1] < 0.7 and memory[2] < 0.2
    apart = wind.corr().iloc[0, [1, 3, 6, 9]]
    assert apart.is_monotonic_decreasing and apart.iloc[0] > 0.8 and apart.iloc[-1] < 0.45


def test_the_system_behaves_like_the_german_one_and_says_that_it_is_synthetic(folder):
    system = read_system(folder / "system.nc")
    assert system.attrs["synthetic"] and "Synthetic" in system.attrs["description"]
    assert "ERA5" not in system.attrs["credits"] + system.attrs["notes"]
    grid, cf = Grid.of(system, Operation()), system["cf"].to_pandas()
    assert (grid.renewable.sum(), grid.rating.sum()) == pytest.approx((117_700, 67_400))
    national = cf @ grid.renewable / grid.renewable.sum()
    assert 0.15 < national.mean() < 0.24 and 0.015 < national.diff().std() < 0.035
    assert np.linalg.eigvalsh(cf.corr())[0] > 3e-4
    injection = cf.to_numpy() * grid.renewable - system["load_mw"].to_numpy()
    net_load = -injection.sum(axis=1)
    served = (net_load >= 0) & (net_load <= grid.rating.sum())
    assert 0.95 < served.mean() < 0.995
    flows = (injection + np.outer(net_load, grid.participation))[served] @ grid.ptdf.T
    loading = np.abs(flows / grid.capacity).max(axis=1)
    assert (loading > 1).mean() < 0.02 < (loading > 0.2).mean()


def test_the_pypsa_network_is_the_same_system(folder):
    system, n = read_system(folder / "system.nc"), pypsa.Network(folder / "network.nc")
    assert "Synthetic" in n.name and len(n.snapshots) == 8784
    n.calculate_dependent_values()
    np.testing.assert_allclose(1 / n.lines["x_pu_eff"], system["admittance_mw"])
    np.testing.assert_allclose(n.lines["s_nom"], system["capacity_mw"])
    np.testing.assert_allclose(n.loads_t.p_set[system.indexes["bus"]], system["load_mw"])
    renewables = system.indexes["bus"] + " renewable"
    output = n.generators_t.p_max_pu[renewables] * n.generators.loc[renewables, "p_nom"]
    np.testing.assert_allclose(output, system["cf"] * system["renewable_mw"])
    total = pd.Series(system["load_mw"].sum("bus"), n.snapshots)
    np.testing.assert_allclose(total, demo_load(YEAR, 0))


def test_units_split_each_bus_and_change_nothing_else(three_buses, tmp_path):
    with_units(three_buses).write(whole_years(YEAR), tmp_path / "system.nc", tmp_path / "n.nc")
    system = read_system(tmp_path / "system.nc")
    units, lines = unit_table(system), line_table(system)
    split = units[units["carrier"] != "backup"].groupby("bus")["rating_mw"].sum()
    np.testing.assert_allclose(split, three_buses.network.capacity("conventional"))
    np.testing.assert_array_equal(system["cf"], three_buses.cf)
    assert (units["minimum_mw"] + units["reach_mw"] <= units["rating_mw"]).all()
    load = three_buses.load.sum(axis=1)
    assert load.between(units["minimum_mw"].sum(), units["rating_mw"].sum()).all()
    costs = units.groupby("carrier")["cost_per_mwh"].mean().sort_values()
    assert list(costs.index) == ["lignite", "coal", "CCGT", "OCGT", "backup"]
    np.testing.assert_allclose(lines["emergency_mw"], 1.3 * lines["capacity_mw"])


def test_units_come_with_reserves_unless_the_user_says_otherwise():
    assert Demo().has_units("reserves") and not Demo().has_units("participation")
    assert Demo(units=True).has_units("participation")
    assert not Demo(units=False).has_units("reserves")
