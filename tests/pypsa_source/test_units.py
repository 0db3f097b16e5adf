"""Units, links and the dispatch of a solved network, against PyPSA's own optimum."""

import numpy as np
import pandas as pd
import pytest
from pypsa_support import HOURS, flows_of, system_of, triangle

from condflex.data.system import hourly_values, link_table, unit_table
from condflex.errors import CondflexError

SOLVED = HOURS[96:120]


def hourly(system, name, over):
    return pd.DataFrame(hourly_values(system, name), HOURS, system.indexes[over])


def test_each_generator_keeps_its_range_reach_and_cost():
    n = triangle()
    limits = {"ramp_limit_up": 0.5, "ramp_limit_down": 0.25, "p_min_pu": 0.1, "marginal_cost": 40}
    n.generators.loc["gas", list(limits)] = list(limits.values())
    n.add("Generator", "river", bus="b", carrier="ror", p_nom=12, p_max_pu=HOURS.hour / 24)
    n.add("Generator", "pump", bus="b", p_nom=5, sign=-1, marginal_cost=-7)
    n.add("Generator", "coal", bus="b", p_nom=9, p_min_pu=0.5, committable=True)
    n.add("Generator", "shed", bus="b", carrier="load_shedding", p_nom=1e9, sign=1e-3)
    n.generators_t.marginal_cost["coal"] = np.where(HOURS < "2016-03-02", 20.0, 90.0)
    n.add("Generator", "steps", bus="a", p_nom=1, marginal_cost={0: 0, 0.75: 10, 1: 30})
    n.add("Bus", "fuel", carrier="gas")
    n.add("Generator", "well", bus="fuel", p_nom=np.inf, marginal_cost=30)
    turbine = {"carrier": "OCGT", "p_nom": 50, "efficiency": 0.4, "marginal_cost": 2}
    n.add("Link", "turbine", bus0="fuel", bus1="a", **turbine)
    n.add("Link", "dc", bus0="a", bus1="c", p_nom=10, p_min_pu=-0.5, efficiency=0.9)
    system = system_of(n, units=True)
    units = unit_table(system).drop(columns=["bus", "carrier"])
    expected = {
        "gas": [80, 8, 20, 40],
        "river": [12, 0, np.nan, 0],
        "pump": [0, -5, np.nan, 7],
        "coal": [9, 0, np.nan, 20],
        "steps": [1, 0, np.nan, 15],
        "turbine": [20, 0, np.nan, 80],
    }
    assert list(units.index) == list(expected)
    np.testing.assert_allclose(units, list(expected.values()))
    np.testing.assert_allclose(hourly(system, "available_mw", "unit")["river"], HOURS.hour / 2)
    assert system["conventional_mw"].values.tolist() == [21, 21, 80]
    assert link_table(system).loc["dc"].tolist() == ["a", "c", -5, 10]
    told = ["minimum output is taken as 0", "load_shedding, 1,000,000 MW", "mean over period.train"]
    told += ["'dc' (10 MW) are scheduled without their efficiency"]
    assert [words for words in told if words not in system.attrs["notes"]] == []
    with pytest.raises(CondflexError, match="has no dispatch"):
        system_of(n, given=True)
    n.generators.loc["river", "p_min_pu"] = 0.5
    with pytest.raises(CondflexError, match="p_min_pu of 'river' is above its p_max_pu"):
        system_of(n, units=True)
    n.generators_t.p_max_pu["river"] = np.nan
    with pytest.raises(CondflexError, match=r"no hour without a gap\. available_mw is missing"):
        system_of(n, units=True)


@pytest.fixture(scope="module")
def solved():
    """One day's optimum with storage, conversion, low voltage, a DC link and a neighbour."""
    n = triangle()
    n.buses["country"] = "DE"
    n.add("Bus", "abroad", v_nom=380, country="FR")
    n.add("Bus", ["h2", "low"], carrier=["H2", "low voltage"], country="DE")
    n.add("Line", ["tie", "tie 2"], bus0=["a", "b"], bus1="abroad", x=30, s_nom=9)
    n.generators.loc["wind", "p_nom"], n.generators.loc["gas", "marginal_cost"] = 200.0, 50.0
    coal = {"p_nom": 25, "p_min_pu": 0.6, "committable": True, "marginal_cost": 20}
    n.add("Generator", "coal", bus="b", carrier="coal", **coal)
    n.add("StorageUnit", "battery", bus="c", p_nom=6, cyclic_state_of_charge=True, max_hours=3)
    n.add("Store", "tank", bus="h2", e_nom=1000)
    n.add(
        "Link",
        ["electrolysis", "down", "dc"],
        bus0=["a", "b", "a"],
        bus1=["h2", "low", "c"],
        efficiency=[0.6, 0.9, 0.95],
        p_nom=[9, 99, 12],
        marginal_cost=[0, 0, -1],
    )
    n.add("Load", ["abroad", "h2", "low"], bus=["abroad", "h2", "low"], p_set=[4, 2, 9])
    assert n.optimize(SOLVED, include_objective_constant=False, log_to_console=False)[0] == "ok"
    return n


def test_a_solved_dispatch_has_pypsas_flows_and_keeps_to_our_limits(solved):
    system = system_of(solved, given=True, countries=["DE"])
    given, flow = hourly(system, "given_mw", "unit"), hourly(system, "given_flow_mw", "link")
    feed_in = system["cf"] * system["renewable_mw"] * system["given_feed_in"]
    injection = (feed_in + system["fixed_mw"] - system["load_mw"]).to_pandas()
    for unit, bus in unit_table(system)["bus"].items():
        injection[bus] += given[unit]
    injection["a"] -= flow["dc"]
    injection["c"] += flow["dc"]
    injection = injection.loc[SOLVED]
    np.testing.assert_allclose(injection.sum(axis=1), 0, atol=1e-5)
    theirs = solved.lines_t.p0.loc[SOLVED, ["ab", "bc", "ac"]]
    np.testing.assert_allclose(flows_of(system, injection), theirs, atol=1e-5)
    assert system["given_feed_in"].min() < 0.9 and flow["dc"].max() == pytest.approx(12)

    running = solved.generators_t.status.loc[SOLVED, "coal"].round()
    assert set(running) == {0, 1}
    for name, mw in (("available_mw", 25), ("must_run_mw", 15)):
        np.testing.assert_allclose(hourly(system, name, "unit").loc[SOLVED, "coal"], mw * running)
    assert given.drop(SOLVED).isna().all(axis=None)
    for told in (
        "storage units, up to 6 MW",
        "not solved in 120 hours",
        "status is taken as",
    ):
        assert told in system.attrs["notes"]


def test_without_units_a_solved_network_means_what_an_unsolved_one_does(solved):
    system = system_of(solved, countries=["DE"])
    assert "unit" not in system.dims and "fixed_mw" not in system
    for told in ("storage, 6 MW", "held at zero flow, 12 MW", "p_min_pu of the conventional"):
        assert told in system.attrs["notes"]


def test_p_set_is_the_dispatch_of_a_network_that_is_not_solved():
    n = triangle()
    n.generators.loc["gas", "p_set"] = 33.0
    n.add("StorageUnit", "battery", bus="b", p_nom=6, p_set=-4)
    n.add("Link", "dc", bus0="a", bus1="c", p_nom=10, p_set=7)
    system = system_of(n, given=True)
    assert (system["given_mw"] == 33).all() and (system["given_feed_in"] == 1).all()
    assert system["fixed_mw"][0].values.tolist() == [0, -4, 0]
    assert link_table(system).loc["dc"].tolist() == ["a", "c", 7, 7]
    assert "Ignored" not in system.attrs["notes"]
