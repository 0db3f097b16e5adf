"""Which runs one invocation makes, and where their files are.

Runs whose settings agree up to some step share that step's files: they belong to the first such
run, its `owner`.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

from condflex.config.load import load_runs
from condflex.config.schema import Config
from condflex.config.study import first_and_last_hour
from condflex.experiments.runs import experiment_runs, merged_runs
from condflex.workflow.sizing import chunk_count, chunk_hours

Key = Callable[[Config], Any]


def any_of(names: Iterable[str]) -> str:
    """A wildcard constraint that matches just these names."""
    return "|".join(re.escape(name) for name in sorted(set(names))) or "(?!)"


def _system_key(config: Config) -> Any:
    """The settings that decide the system."""
    if settings := config.data.file_settings():
        return config.data.source, settings
    data, response = config.data, config.grid.response
    units = data.source == "demo" and data.demo.has_units(response)
    detail = data.source == "pypsa" and data.pypsa.detail(config.grid, config.schedule)
    return data, units, detail, config.grid.buses, config.period.train, config.period.test


def _model_key(config: Config, variant: str) -> Any:
    """The settings that decide a variant's contexts and model."""
    if variant not in config.variants:
        return None
    centre = config.variants[variant].centre
    recipes = config.recipe(variant), centre and config.recipe(centre)
    return _system_key(config), config.period.train, recipes


class Plan:
    """The runs of one study, and the paths and settings that the rules ask for.

    Parameters
    ----------
    overrides
        The user's settings, which go on top of the defaults.
    prefix
        None unless a host workflow imports ours as a module; then its `prefix:`, or "".

    Attributes
    ----------
    runs
        The settings of the main run and of its scenarios, by run name.
    every
        Those, and the runs that only the paper's experiments ask for.
    root
        The folder that holds resources/, results/ and logs/. The paths that the methods return
        leave it out, because Snakemake adds it.
    """

    def __init__(self, overrides: Mapping[str, Any], prefix: str | None = None) -> None:
        self.imported, self.root = prefix is not None, Path(prefix or "")
        self.runs = load_runs(overrides)
        self.main = next(iter(self.runs.values()))
        self.every = self.runs | experiment_runs(self.main)
        self._trainers: dict[tuple[str, str], str] = {}

    def __getitem__(self, run: str) -> Config:
        return self.every[run]

    def using(self, *sources: str) -> str:
        """A wildcard constraint for the runs with one of these data sources."""
        found = {name for name, run in self.every.items() if run.data.source in sources}
        return any_of(found - set(merged_runs(self.main)))  # these read no source

    def owner(self, run: str, key: Key) -> str:
        """The first run for whose settings `key` gives the same as for those of `run`."""
        wanted = key(self[run])
        return next(name for name, config in self.every.items() if key(config) == wanted)

    def system(self, run: str) -> str:
        """The file with the run's grid and history."""
        return f"resources/{self.owner(run, _system_key)}/system.nc"

    def _trainer(self, run: str, variant: str) -> str:
        if (run, variant) not in self._trainers:  # asked for by every solve job, and slow
            self._trainers[run, variant] = self.owner(run, lambda it: _model_key(it, variant))
        return self._trainers[run, variant]

    def contexts(self, run: str, variant: str) -> str:
        """The file with what the variant's model knows, and is to predict, in each hour."""
        return f"resources/{self._trainer(run, variant)}/contexts/{variant}.nc"

    def model(self, run: str, variant: str) -> str:
        """The variant's trained model."""
        return f"resources/{self._trainer(run, variant)}/models/{variant}.onnx"

    def centre_model(self, run: str, variant: str) -> list[str]:
        """The model on whose forecast a cube is centred. Empty for other variants."""
        centre = self[run].variants[variant].centre
        return [self.model(run, centre)] if centre else []

    def chunks(self, run: str, variant: str) -> list[str]:
        """The outputs of the variant's solve jobs, in the order of their hours."""
        chunks = range(chunk_count(self[run]))
        return [f"resources/{run}/chunks/{variant}/{chunk}.nc" for chunk in chunks]

    def hours(self, run: str, chunk: int | None = None) -> dict[str, Any]:
        """The test hours, or one chunk of them, as arguments to `pandas.date_range`."""
        config = self[run]
        size = config.test_hours if chunk is None else chunk_hours(config)
        skipped = size * (chunk or 0)
        start = first_and_last_hour(config.period.test)[0] + timedelta(
            hours=skipped * config.stride
        )
        count = min(size, config.test_hours - skipped)
        return {"start": start.isoformat(), "periods": count, "freq": f"{config.stride}h"}

    def solver(self, run: str) -> dict[str, Any]:
        """The settings that can change a result: none of a solver that is not in use."""
        solver = self[run].solver
        unused = {"gurobi"} if solver.name == "native" else {"max_binaries"}
        return solver.model_dump(mode="json", exclude=unused)

    def train(self, run: str) -> list[str]:
        """The first and last day of the training period, as ISO text."""
        return [day.isoformat() for day in self[run].period.train]
