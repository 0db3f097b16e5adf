"""Branch and bound, and the closed forms, say `proven` exactly when they should."""

import numpy as np
import pytest
from solver_support import FEATURES, latent_samples, random_flow

from condflex.sets import expression as ex
from condflex.sets.compile import Images
from condflex.sets.shapes import Box, Ellipsoid
from condflex.solve.adversary import adversary_for
from condflex.solve.kernels.branch import PROVEN, UNDECIDED, VIOLATED, prove
from condflex.solve.kernels.point import outputs_at
from condflex.solve.ridge import Ridge


def spike(place, width, height):
    recorder = ex.Recorder(len(place))
    distance = sum(abs(t - p) for t, p in zip(recorder.inputs, place, strict=True))
    return recorder.finish([height * ex.relu(1 - distance / width) - 1]).tape


@pytest.mark.parametrize("ball", [True, False])
def test_a_narrow_violation_that_sampling_misses_is_found(ball):
    place = np.array([0.311, -0.727, 1.093])
    tape = spike(place, 1e-4, 100)
    samples = latent_samples(np.random.default_rng(0), 3, 4.0, 200_000, ball)
    assert outputs_at(tape, samples).max() < 0
    verdict, point, _ = prove(tape, 2.0, ball, 25.0, 25.0, 100_000)
    assert verdict == VIOLATED
    np.testing.assert_allclose(point, place, atol=1e-4)


def test_a_violation_in_the_corner_of_the_box_is_outside_the_ball():
    tape = spike([0.8, 0.8], 1e-2, 100)
    assert prove(tape, 1.0, True, 0.0, 0.0, 10_000)[0] == PROVEN
    assert prove(tape, 1.0, False, 0.0, 0.0, 10_000)[0] == VIOLATED


def test_too_few_boxes_decide_nothing():
    assert prove(spike([0.3, 0.4], 1e-4, 100), 1.0, True, 0.0, 0.0, 1)[::2] == (UNDECIDED, 1)


@pytest.mark.parametrize("seed", range(40))
def test_the_verdict_turns_at_the_true_maximum(seed):
    rng = np.random.default_rng(seed)
    k, radius = int(rng.integers(1, 5)), rng.uniform(0.5, 4)
    tape = Images(random_flow(rng, k, blocks=4)).at(rng.normal(size=FEATURES)).tape
    level = outputs_at(tape, latent_samples(rng, k, radius**2, 4000)).max() - 1e-3
    for _ in range(1000):
        verdict, point, _ = prove(tape, radius, True, level, level, 10**6)
        if verdict != VIOLATED:
            break
        assert point @ point <= radius**2
        value = outputs_at(tape, point[None]).max()
        assert value > level
        level = value + 2e-4
    assert verdict == PROVEN
    assert outputs_at(tape, latent_samples(rng, k, radius**2, 50_000)).max() <= level


def random_ridge(rng, k, knots):
    axis = rng.normal(size=k) * (np.arange(k) != 2)
    linear = np.vstack([axis, -axis, rng.normal(size=(4, k))])
    bends = np.sort(rng.normal(size=knots))
    return Ridge(linear, rng.normal(size=6), axis, bends, 2 * rng.normal(size=(6, knots)))


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("ball", [True, False])
def test_closed_forms_agree_with_branch_and_bound(seed, ball):
    rng = np.random.default_rng(seed)
    k, radius = int(rng.integers(1, 4)), rng.uniform(0.1, 2)
    g, centre, recorder = random_ridge(rng, k, seed % 4), rng.normal(size=k), ex.Recorder(k)
    if ball:
        shape = Ellipsoid(centre, rng.normal(size=(k, k)))
        y = centre + shape.matrix @ np.array(recorder.inputs)
    else:
        shape = Box(centre, np.full(k, -1.0), np.full(k, 1.5))
        y = [ex.clip(t + c, -1.0, 1.5) for t, c in zip(recorder.inputs, centre, strict=True)]
    values, _ = adversary_for(shape, 0.0).worst(g, radius)
    hinges = [ex.relu(g.axis @ np.array(y) - knot) for knot in g.knots]
    for j, value in enumerate(values):
        row = g.linear[j] @ np.array(y) + g.offset[j] + sum(map(np.multiply, hinges, g.kinks[j]))
        tape = recorder.finish([row]).tape
        assert prove(tape, radius, ball, value + 0.01, value + 0.01, 10**6)[0] == PROVEN
        assert prove(tape, radius, ball, value - 0.01, value - 0.01, 10**6)[0] == VIOLATED
