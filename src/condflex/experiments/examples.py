"""The paper's illustrative problems (its section 3): their data, constraints and training."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.datasets import make_circles, make_moons

from condflex.api.fit import fit_flow
from condflex.arrays import Floats
from condflex.experiments.design import Fit

TOLERANCE = 0.05
VALIDATION_SAMPLES, TEST_SAMPLES = 10_000, 200_000
VALIDATION_SEED, TEST_SEED = 1000, 2000  # training rows are drawn with the flow's own seed


def moons(count: int, seed: int) -> tuple[Floats, Floats]:
    """Points, and the moon (0 or 1) of each."""
    y, moon = make_moons(count, noise=0.1, random_state=seed)
    return 4 * y + [-2.7, -0.85], moon.astype(float)


def annulus(count: int, seed: int) -> tuple[Floats, Floats]:
    """The larger of scikit-learn's two circles."""
    y, inner = make_circles(2 * count, noise=0.1, random_state=seed)
    return y[inner == 0], np.zeros(count)


def himmelblau(y: Floats) -> Floats:
    """The paper prints other brackets; these give its results (see docs/paper.md)."""
    u = 0.53 * (y[0] + 0.9)
    return 10 - ((u**2 + y[1] - 11) ** 2 + (u + y[1] ** 2 - 7) ** 2)


def outside_circle(y: Floats) -> Floats:
    return 0.5**2 - y[0] ** 2 - y[1] ** 2


class Example(NamedTuple):
    draw: Callable[[int, int], tuple[Floats, Floats]]
    g: Callable[[Floats], Floats]
    cases: dict[str, float | None]  # the context of each
    tolerance: float = TOLERANCE

    def points(self, count: int, seed: int, case: str) -> Floats:
        """Of `count` draws, those that belong to the case."""
        y, label = self.draw(count, seed)
        return y if self.cases[case] is None else y[label == self.cases[case]]


EXAMPLES = {
    "moons": Example(moons, himmelblau, {"c=0": 0.0, "c=1": 1.0}),
    "moons_mixed": Example(moons, himmelblau, {"unconditional": None}),
    # This g never exceeds 0.25, so the paper's tolerance would forgive a fifth of the hole.
    "annulus": Example(annulus, outside_circle, {"unconditional": None}, tolerance=1e-3),
}


def write_flow(fit: Fit, path: Path) -> None:
    """Train as in section 1 of the paper's supplement, with a validation row per ten fitted."""
    example = EXAMPLES[fit.example]
    conditional = None not in example.cases.values()
    y, label = example.draw(fit.samples, fit.seed)
    held_y, held_label = example.draw(fit.samples // 10, VALIDATION_SEED)
    fit_flow(
        y,
        label if conditional else None,
        validation_y=held_y,
        validation_context=held_label if conditional else None,
        blocks=fit.blocks,
        hidden_units=fit.hidden_units,
        seed=fit.seed,
        batch_size=8192,
        gradient_clip=0.5,
    ).save(path)
