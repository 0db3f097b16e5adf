"""Where the demo, era5 and pypsa sources keep their files, and which runs share them."""

import logging
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from condflex.config.schema import Config
from condflex.config.weather import DEFAULT_BUSES, is_url
from condflex.errors import CondflexError
from condflex.workflow import era5
from condflex.workflow.plan import Plan, user_files

logger = logging.getLogger(__name__)

FETCHED = ("resources/downloads/", "resources/cutouts/")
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


def base_params(config: Config) -> dict[str, Any]:
    """Just the settings that bear on the base network."""
    settings = config.data.era5
    own_load = settings.grid_is_network and not settings.population
    plain = settings.model_dump(mode="json", exclude={"load", "paper_grid", "weather"})
    building = settings.weather.cutouts == "build"
    return {
        "era5": plain,
        "carriers": config.data.carriers.plain(),
        "bounds": list(settings.weather.bounds) if building else None,
        "test": [str(day) for day in config.period.test] if own_load else None,
    }


def _grid_key(config: Config) -> Any:
    return config.data.source, config.data.source == "era5" and base_params(config)


def _cluster_key(config: Config) -> Any:
    return _grid_key(config), config.grid.buses or DEFAULT_BUSES


def _demo_key(config: Config) -> Any:
    return config.data.source, config.data.demo, study_years(config)


def _load_key(config: Config) -> Any:
    if config.data.source != "era5":
        return _demo_key(config)
    return (
        config.data.era5.load,
        config.data.era5.country,
        config.data.era5.reading,
        config.period.test,
    )


def _input(place: str) -> str:
    """A path or URL of the settings, as the input of a rule."""
    return era5.local(place) if is_url(place) else user_files([place])[0]


def refuse(obstacles: Iterable[str]) -> None:
    if found := list(obstacles):
        raise CondflexError("\n".join(found))


class WeatherPlan:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        configs = [config for config in plan.every.values() if config.data.source == "era5"]
        urls = filter(is_url, (place for config in configs for place in self._places(config)))
        self.urls = {era5.download_name(url): url for url in urls}
        weathers = (config.data.era5.weather for config in configs)
        self.built = {era5.cutout_name(it): it for it in weathers if it.cutouts == "build"}

    @staticmethod
    def _places(config: Config, cutouts: bool = True) -> list[str]:
        settings, years = config.data.era5, study_years(config) if cutouts else []
        weather = [era5.cutout_place(settings.weather, year) for year in years]
        return [*era5.base_places(settings).values(), *settings.load, *weather]

    @cached_property
    def downloads(self) -> list[str]:
        """Everything that needs the internet, but no cutouts that cannot be had."""
        paths = []
        for config in self.plan.runs.values():
            if config.data.source == "era5":
                weather = config.data.era5.weather
                obstacles = list(
                    era5.cutout_obstacles(weather, study_years(config), self.plan.root)
                )
                for obstacle in obstacles:
                    logger.warning("No cutouts are fetched. %s", obstacle)
                places = self._places(config, cutouts=not obstacles)
                paths += [era5.local(place) for place in places]
        return [path for path in paths if path.startswith(FETCHED)]

    def base_files(self, run: str) -> dict[str, str]:
        places = era5.base_places(self.plan[run].data.era5)
        return {name: _input(place) for name, place in places.items()}

    def load_files(self, run: str) -> list[str]:
        return [_input(place) for place in self.plan[run].data.era5.load]

    def networks(self, run: str) -> list[str]:
        if not (paths := self.plan[run].data.pypsa.networks):
            raise CondflexError("data.pypsa.networks: list your PyPSA network files (.nc) here.")
        if not self.plan.imported:  # or else a rule of the host workflow may make them
            refuse(era5.file_obstacles("data.pypsa.networks", paths))
        return user_files(paths)

    def simplified(self, run: str) -> str:
        return f"resources/{self.plan.owner(run, _grid_key)}/grid/simplified.nc"

    def clustered(self, run: str) -> str:
        return f"resources/{self.plan.owner(run, _cluster_key)}/grid/clustered.nc"

    def load(self, run: str) -> str:
        return f"resources/{self.plan.owner(run, _load_key)}/load.nc"

    def cutout(self, run: str, label: str) -> str:
        data = self.plan[run].data
        if data.source == "era5":
            place = era5.cutout_place(data.era5.weather, int(label))
            return place if data.era5.weather.cutouts == "build" else _input(place)
        return f"resources/{self.plan.owner(run, _demo_key)}/weather/{label}.nc"

    def _factors(self, run: str, label: str | int) -> str:
        return f"resources/{run}/capacity_factors/{label}.nc"

    def _obstacles(self, run: str) -> Iterator[str]:
        settings = self.plan[run].data.era5
        if not self.plan.imported:  # or else a rule of the host workflow may make them
            for name, place in era5.base_places(settings).items():
                key = "grid" if name in era5.GRID_FILES else name
                yield from era5.file_obstacles(f"data.era5.{key}", [place])
            yield from era5.file_obstacles("data.era5.load", settings.load)
        # Cutouts are large, and may be deleted once their capacity factors exist.
        years, root = study_years(self.plan[run]), self.plan.root
        wanted = [year for year in years if not (root / self._factors(run, year)).is_file()]
        yield from era5.cutout_obstacles(settings.weather, wanted, root)

    def factors(self, run: str) -> list[str]:
        """Snakemake asks for these while it plans, which is the time to refuse a hopeless run."""
        config = self.plan[run]
        if config.data.source == "era5":
            refuse(self._obstacles(run))
        most = DEMO_YEARS_PER_JOB if config.data.source == "demo" else 1
        return [self._factors(run, label) for label in _labels(study_years(config), most)]

    def periods(self, run: str, label: str = "0001-9999") -> list[list[str]]:
        """The parts of the two periods that lie in these years, as first and last days."""
        years, period = years_in(label), self.plan[run].period
        start, end = f"{years[0]:04}-01-01", f"{years[-1]:04}-12-31"
        parts = [[max(str(a), start), min(str(b), end)] for a, b in (period.train, period.test)]
        return [[first, last] for first, last in parts if first <= last]
