"""Where the `era5` source keeps its files, and which runs share them."""

import logging
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property
from typing import Any

from condflex.config.schema import Config
from condflex.config.weather import DEFAULT_BUSES, is_url
from condflex.errors import CondflexError
from condflex.workflow import era5
from condflex.workflow.inputs import user_files
from condflex.workflow.plan import Plan

logger = logging.getLogger(__name__)

FETCHED = ("resources/downloads/", "resources/cutouts/")


def study_years(config: Config) -> list[int]:
    """The years that the training and test periods touch."""
    periods = config.period.train, config.period.test
    return sorted({year for first, last in periods for year in range(first.year, last.year + 1)})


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


# Two runs share the file of a step if that step's key is the same for both.
def _grid_key(config: Config) -> Any:
    return config.data.source, config.data.source == "era5" and base_params(config)


def _cluster_key(config: Config) -> Any:
    return _grid_key(config), config.grid.buses or DEFAULT_BUSES


def _load_key(config: Config) -> Any:
    settings = config.data.era5
    return config.data.source, settings.load, settings.country, settings.reading, config.period.test


def _input(place: str, required: bool = True) -> str:
    """A path or URL of the settings, as the input of a rule."""
    return era5.local(place) if is_url(place) else user_files([place], required=required)[0]


def refuse(obstacles: Iterable[str]) -> None:
    """Stop with all of these messages at once, if there are any."""
    if found := list(obstacles):
        raise CondflexError("\n".join(found))


class WeatherPlan:
    """The paths that the rules of the `era5` source ask for, by the name of a run.

    Attributes
    ----------
    urls
        The address of each download, by its file name.
    built
        The settings of the cutouts to build, by the name of their folder.
    """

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

    def simplified(self, run: str) -> str:
        return f"resources/{self.plan.owner(run, _grid_key)}/grid/simplified.nc"

    def clustered(self, run: str) -> str:
        return f"resources/{self.plan.owner(run, _cluster_key)}/grid/clustered.nc"

    def load(self, run: str) -> str:
        return f"resources/{self.plan.owner(run, _load_key)}/load.nc"

    def cutout(self, run: str, year: int) -> str:
        weather = self.plan[run].data.era5.weather
        place = era5.cutout_place(weather, year)
        # A cutout may be deleted once its capacity factors exist.
        return place if weather.cutouts == "build" else _input(place, required=False)

    def _factors(self, run: str, year: int) -> str:
        return f"resources/{run}/capacity_factors/{year}.nc"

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
        refuse(self._obstacles(run))
        return [self._factors(run, year) for year in study_years(self.plan[run])]

    def periods(self, run: str, year: int | None = None) -> list[list[str]]:
        """The first and last days of the two periods, or of their parts that lie in `year`."""
        start, end = (date(year, 1, 1), date(year, 12, 31)) if year else (date.min, date.max)
        period = self.plan[run].period
        parts = [(max(first, start), min(last, end)) for first, last in (period.train, period.test)]
        return [[str(first), str(last)] for first, last in parts if first <= last]
