"""Where the demo and era5 sources keep their files, and which runs share them."""

from collections.abc import Iterator
from typing import Any

from condflex.config.schema import Config
from condflex.config.weather import DEFAULT_BUSES
from condflex.workflow.plan import Plan

DEMO_YEARS_PER_JOB = 6


def years_in(label: str) -> list[int]:
    """Of a label such as `2013` or `2013-2018`."""
    first, _, last = label.partition("-")
    return list(range(int(first), int(last or first) + 1))


def study_years(config: Config) -> list[int]:
    periods = config.period.train, config.period.test
    return sorted({year for first, last in periods for year in range(first.year, last.year + 1)})


def _labels(years: list[int], most: int) -> Iterator[str]:
    """Runs of at most `most` consecutive years."""
    while years:
        run = [year for step, year in enumerate(years[:most]) if year == years[0] + step]
        yield f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0])
        years = years[len(run) :]


def _grid_key(config: Config) -> Any:
    return config.data.source


def _cluster_key(config: Config) -> Any:
    return _grid_key(config), config.grid.buses or DEFAULT_BUSES


def _demo_key(config: Config) -> Any:
    return config.data.source, config.data.demo, study_years(config)


class WeatherPlan:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def simplified(self, run: str) -> str:
        return f"resources/{self.plan.owner(run, _grid_key)}/grid/simplified.nc"

    def clustered(self, run: str) -> str:
        return f"resources/{self.plan.owner(run, _cluster_key)}/grid/clustered.nc"

    def load(self, run: str) -> str:
        return f"resources/{self.plan.owner(run, _demo_key)}/load.nc"

    def cutout(self, run: str, label: str) -> str:
        return f"resources/{self.plan.owner(run, _demo_key)}/weather/{label}.nc"

    def factors(self, run: str) -> list[str]:
        labels = _labels(study_years(self.plan[run]), DEMO_YEARS_PER_JOB)
        return [f"resources/{run}/capacity_factors/{label}.nc" for label in labels]

    def needed(self, run: str, label: str) -> list[list[str]]:
        """The parts of the periods that lie in these years, as first and last days."""
        years, period = years_in(label), self.plan[run].period
        start, end = f"{years[0]:04}-01-01", f"{years[-1]:04}-12-31"
        parts = [[max(str(a), start), min(str(b), end)] for a, b in (period.train, period.test)]
        return [[first, last] for first, last in parts if first <= last]
