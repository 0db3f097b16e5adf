"""Which flows each illustrative experiment needs."""

from itertools import product
from typing import NamedTuple

ILLUSTRATIONS, SWEEPS = ["two_moons", "annulus"], ["flow_size", "training_size", "solve_time"]
PAPER_SAMPLES, PAPER_SEEDS = 100_000, range(5)


class Fit(NamedTuple):
    """One training. Experiments that need the same one share its file."""

    example: str
    blocks: int
    hidden_units: int
    samples: int
    seed: int

    @property
    def name(self) -> str:
        return "-".join(map(str, self))

    @classmethod
    def named(cls, name: str) -> "Fit":
        example, *numbers = name.split("-")
        return cls(example, *map(int, numbers))


def fits(experiment: str, size: str) -> list[Fit]:
    """`size` is quick or full. It changes the sweeps; the two examples are always the paper's."""
    full = size == "full"
    seeds = PAPER_SEEDS if full else range(2)
    flow_sizes = (
        ([2, 3, 4, 5], [3, 6, 9, 12, 15], [PAPER_SAMPLES]) if full else ([2, 5], [3, 12], [20_000])
    )
    samples = [100, 300, 1000, 3000, 10_000, 30_000, PAPER_SAMPLES] if full else [100, 1000, 10_000]
    factors: dict[str, tuple] = {
        "two_moons": (["moons_mixed", "moons"], [5], [12], [PAPER_SAMPLES], PAPER_SEEDS),
        "annulus": (["annulus"], [5], [12], [PAPER_SAMPLES], PAPER_SEEDS),
        "flow_size": (["moons"], *flow_sizes, seeds),
        "solve_time": (["moons"], *flow_sizes, seeds),
        "training_size": (["moons"], [3], [12], samples, seeds),
    }
    return [Fit(*values) for values in product(*factors[experiment])]


def flow_files(experiment: str, size: str) -> list[str]:
    return [f"resources/experiments/{fit.name}.onnx" for fit in fits(experiment, size)]
