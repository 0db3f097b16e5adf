"""The power model against PyPSA and against the paper's equations written out plainly."""

import numpy as np
import pypsa
import pytest
from solver_support import plain_dispatch, plain_g, random_system

from condflex.config.study import Operation
from condflex.errors import CondflexError
from condflex.power.grid import Grid
from condflex.power.hour import Hour
from condflex.power.participation.dispatch import serve
from condflex.power.participation.windows import Windows
from condflex.power.response import Exposure


def random_hour(seed, n):
    rng = np.random.default_rng(seed)
    system = random_system(rng, n)
    if n > 1 and seed % 4 == 3:
        system["conventional_mw"][1] = 0.0
    running = system["bus"].to_numpy()[system["conventional_mw"] > 0]
    weights = {str(bus): rng.uniform(0.1, 1) for bus in running}
    participation = ["capacity", "equal", weights][seed % 3]
    window = rng.choice([0.02, 0.05, 0.3, 0.7, 1.0])
    grid = Grid.of(system, Operation(window=window, participation=participation))
    x = grid.rating * rng.choice([0, 0.01, window, 0.5, 0.98, 1], n)
    return rng, system, grid, x


@pytest.mark.parametrize("seed", range(4))
def test_line_flows_match_pypsa(seed):
    rng, system, grid, x = random_hour(seed, 3 + seed)
    injected = rng.normal(0, 1500, len(x)) - x
    output = plain_dispatch(grid, x, -injected.sum())[0]
    network = pypsa.Network()
    network.add("Bus", grid.buses, v_nom=380.0)
    ends = {side: system[side].to_numpy() for side in ("bus0", "bus1")}
    network.add("Line", grid.lines, x=380.0**2 / system["admittance_mw"].to_numpy(), **ends)
    network.add("Generator", grid.buses, bus=grid.buses, p_set=output)
    network.add("Load", grid.buses, bus=grid.buses, p_set=-injected)
    network.lpf()
    hour = Hour.of(grid, -injected)
    flows = Exposure(hour, Windows(hour).movement(x)).flows(np.zeros((1, len(x))))[0]
    np.testing.assert_allclose(flows, network.lines_t.p0.iloc[0][grid.lines], atol=1e-4)


@pytest.mark.parametrize("seed", range(90))
def test_g_matches_the_plain_equations_inside_and_beyond_the_windows(seed):
    rng, _, grid, x = random_hour(seed, 1 + seed % 5)
    load = x + 0.2 * grid.renewable
    y = 0.2 + rng.normal(0, grid.operation.window, (200, len(x)))
    found = Windows(Hour.of(grid, load)).constraints(x)(y).max(axis=1)
    np.testing.assert_allclose(found, plain_g(grid, x, y * grid.renewable - load), atol=1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_no_set_points_on_a_fine_grid_violate_less_than_perfect_foresight(seed):
    rng, _, grid, _ = random_hour(seed, 2)
    injected = -grid.rating * rng.uniform(-0.5, 1.5, 2) + rng.normal(0, 2000, 2)
    shares = np.stack(np.meshgrid(*[np.linspace(0, 1, 101)] * 2), axis=-1).reshape(-1, 2)
    least = plain_g(grid, shares * grid.rating, injected).min()
    design = serve(Windows(Hour.of(grid, -injected)), np.zeros(2))
    assert design.value == pytest.approx(plain_g(grid, design.x, injected), abs=1e-4)
    assert design.value <= max(least, 0) + 1e-3


@pytest.mark.parametrize(
    ("weights", "message"),
    [({"b0": 1, "b7": 1}, "unknown bus 'b7'"), ({"b0": 1}, "bus 'b1' needs a weight")],
)
def test_participation_must_fit_the_buses(weights, message):
    with pytest.raises(CondflexError, match=message):
        Grid.of(random_system(np.random.default_rng(0), 2), Operation(participation=weights))
