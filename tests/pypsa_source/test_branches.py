"""Lines and transformers, against PyPSA's own linear power flow."""

import numpy as np
import pandas as pd
import pytest
from pypsa_support import HOURS, flows_of, system_of, triangle

from condflex.data.grid.to_pypsa import as_pypsa
from condflex.data.pypsa.attributes import NO_EFFECT, READ, REPORTED, unclassed
from condflex.data.pypsa.file import PypsaFile
from condflex.data.system import hourly_values, line_table
from condflex.errors import CondflexError

BUSES = list("abcdefg")


def random_network(seed):
    """Two voltages, taps, shifts, circuits in parallel either way round, and an island."""
    rng, n = np.random.default_rng(seed), triangle()
    n.add("Bus", [*BUSES[3:], "isle"], v_nom=[380, 220, 220, 220, 380])
    n.add("Link", ["out", "in"], bus0=["b", "isle"], bus1=["isle", "b"], p_nom=60)
    for component, pairs in (
        ("Line", ["cd", "dc", "ba", "ef", "fe", "fe", "fg", "eg", "bd"]),
        ("Transformer", ["ae", "ea", "df", "fd", "cg", "ab"]),
    ):
        names = [f"{pair} {number}" for number, pair in enumerate(pairs)]
        share = pd.DataFrame(rng.uniform(0.6, 1, (len(HOURS), len(pairs))), HOURS, names)
        own = {"x": rng.uniform(5, 40, len(pairs)) * [*[1] * 8, -9]} if component == "Line" else {}
        own = own or {
            "x": rng.uniform(0.01, 0.03, len(pairs)),
            "tap_ratio": rng.uniform(0.9, 1.1, len(pairs)),
            "phase_shift": rng.uniform(-1, 1) * np.array([1, -1, 1, 1, 0, 0.5]),
        }
        ends = {"bus0": [pair[0] for pair in pairs], "bus1": [pair[1] for pair in pairs]}
        rating = rng.uniform(30, 90, len(pairs))
        n.add(component, names, **ends, **own, s_nom=rating, s_max_pu=share)
    buses = [*BUSES, "isle"]
    load = pd.DataFrame(rng.normal(0, 45, (len(HOURS), len(buses))), HOURS, buses)
    n.add("Load", buses, bus=buses, p_set=load.sub(load.mean(axis=1), axis=0), overwrite=True)
    return n


def their_loading(n):
    """Flow over limit on each branch of the unmerged network, by PyPSA, with its ends."""
    island = n.loads_t.p_set["isle"]
    n.links_t.p_set = pd.DataFrame({"out": island.clip(lower=0), "in": -island.clip(upper=0)})
    n.lpf()
    loading = {("b", "isle", "link"): island.abs() / 60}
    for name in ("Line", "Transformer"):
        table, flows = n.components[name].static, n.components[name].dynamic["p0"]
        limit = n.get_switchable_as_dense(name, "s_max_pu") * table["s_nom"]
        for branch, ends in table[["bus0", "bus1"]].iterrows():
            loading[*sorted(ends), name + branch] = flows[branch].abs() / limit[branch]
    return pd.DataFrame(loading)


@pytest.mark.parametrize("seed", range(2))
def test_overloads_agree_with_pypsas_power_flow_on_the_unmerged_network(seed):
    n = random_network(seed)
    merged, apart = (system_of(n, islands="line", s_max_pu=True, circuits=it) for it in (0, 1))
    assert merged["line"].size < apart["line"].size == 19
    theirs = their_loading(n).T.groupby(level=[0, 1]).max()
    assert 0.02 < (theirs > 1).to_numpy().mean() < 0.5
    for system in (merged, apart):
        lines = line_table(system)
        limit = hourly_values(system, "rating_share") * lines["capacity_mw"].to_numpy()
        loading = (flows_of(system, -system["load_mw"]).abs() / limit).T
        ours = loading.groupby(list(np.sort(lines[["bus0", "bus1"]].to_numpy(str)).T)).max()
        np.testing.assert_allclose(ours, theirs, atol=1e-7)


def test_a_system_written_as_a_network_has_its_power_flow():
    system = system_of(random_network(5), islands="line", s_max_pu=True)
    n = as_pypsa(system)
    n.lpf()
    theirs = pd.concat([n.lines_t.p0, n.transformers_t.p0], axis=1)[system.indexes["line"]]
    np.testing.assert_allclose(flows_of(system, -system["load_mw"]), theirs, atol=1e-6)


def test_unequal_circuits_carry_less_than_their_sum():
    n = triangle()
    n.add("Line", "small", bus0="b", bus1="a", s_nom=50, x=5)
    n.add("Transformer", "ab", bus0="b", bus1="c", s_nom=1000, x=1e3)
    system = system_of(n)
    assert line_table(system).loc["a-b", "capacity_mw"] == pytest.approx(62.5)
    assert line_table(system).loc["a-b", "admittance_mw"] == pytest.approx(36_100)
    assert "'a-b', 'b-c' do not fill up together" in system.attrs["notes"]
    names = system_of(n, units=True)["line"].values.tolist()
    assert names == ["ab", "bc", "ac", "small", "transformer ab"]


def test_s_max_pu_is_told_of_and_applied_on_request():
    n = triangle()
    n.lines["s_max_pu"] = [0.7, 0.5, 0.0]
    system = system_of(n)
    assert system["capacity_mw"].values.tolist() == [100] * 3
    assert "s_max_pu is 0 to 0.7 on the lines 'ab', 'bc', 'ac' (300 MW)" in system.attrs["notes"]
    system = system_of(n, s_max_pu=True)
    assert (system["rating_share"] * system["capacity_mw"])[0].values.tolist() == [70, 0, 50]


def test_lines_without_a_rating_and_an_angle_limit():
    n = triangle()
    n.lines.loc["ab", "s_nom"], n.lines.loc["bc", "v_ang_max"] = 0.0, 0.5
    rating = system_of(n, unrated_lines="unlimited")["capacity_mw"]
    np.testing.assert_allclose(rating, [np.inf, 100, np.radians(0.5) * 380**2 / 20])
    n.lines.loc["ab", "s_nom_extendable"] = True
    system = system_of(n)
    assert system["line"].size == 2 and "'ab' have s_nom 0, and are left" in system.attrs["notes"]
    n.lines.loc["bc", "s_nom"] = 0.0
    with pytest.raises(CondflexError, match="The lines 'ab', 'bc' would, but have s_nom 0"):
        system_of(n, unrated_lines="drop")


def test_a_shift_that_varies_is_refused_and_one_that_pypsa_may_choose_is_told_of():
    n = triangle()
    bounds = {"phase_shift_min": -9, "phase_shift_max": 9}
    n.add("Transformer", "pst", bus0="a", bus1="b", x=0.1, s_nom=70, **bounds)
    assert "'pst' (70 MW) stay at phase_shift" in system_of(n).attrs["notes"]
    n.transformers_t.phase_shift["pst"] = HOURS.hour / 23 * 4
    with pytest.raises(CondflexError, match=r"transformer 'pst'.*varies by 4 degrees"):
        system_of(n)


def test_every_input_attribute_of_pypsa_is_classed():
    file = PypsaFile("n.nc", None)
    file.__dict__["n"] = n = triangle()
    assert [name for component in READ for name in unclassed(file, component)] == []
    for component, read in READ.items():
        reported = set(REPORTED.get(component, ()))
        assert {*read, *reported} <= set(n.components[component].defaults.index)
        assert not reported & {*read, *NO_EFFECT}


def test_an_attribute_that_is_not_classed_is_reported(monkeypatch):
    monkeypatch.delitem(REPORTED["Generator"], "e_sum_max")
    n = triangle()
    n.generators.loc["gas", ["e_sum_max", "min_up_time"]] = 500.0, 3
    notes = system_of(n).attrs["notes"]
    assert "e_sum_max of Generator 'gas' (80 MW) is not applied: condflex does not know" in notes
    assert "min_up_time of Generator 'gas' (80 MW) is not applied: each hour" in notes
