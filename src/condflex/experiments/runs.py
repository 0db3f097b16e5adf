"""The power experiments as further runs of the ordinary pipeline, made only when asked for."""

from datetime import datetime
from typing import NamedTuple

from condflex.config.schedule import Scheduling
from condflex.config.schema import Config
from condflex.config.sources import READERS, Data
from condflex.config.study import DEMO_STRIDE, first_and_last_hour
from condflex.config.weather import DEFAULT_BUSES

VARIANTS = ["nf_td", "cube_nf_td"]
PAPER_OPERATION = {"response": "participation", "curtailment": False, "outages": "none"}
DRAWN_HOUR = (3, 24, 8)  # month, day and UTC hour in the paper's figure of two buses
UNCLUSTERED = (*READERS, "smard")  # sources whose buses are given


class PaperCase(NamedTuple):
    """The grid of one of the paper's power experiments. Each line scale is a run."""

    buses: int
    line_scales: list[float]


CASES = {"two_buses": PaperCase(2, [1.0, 0.05]), "congested": PaperCase(3, [0.2])}


def run_names(main: Config, experiment: str) -> list[str]:
    """The runs of one of CASES, such as `default.congested.0.2`."""
    return [f"{main.run.name}.{experiment}.{scale:g}" for scale in CASES[experiment].line_scales]


def merged_runs(main: Config) -> list[str]:
    """Runs whose system is the main run's with buses merged, as its source cannot cluster."""
    return run_names(main, "two_buses") if main.data.source in UNCLUSTERED else []


def drawn_hour(main: Config) -> datetime:
    """The hour to draw: `experiments.hour`, else the paper's, else the first that is tested."""
    first, last = first_and_last_hour(main.period.test)
    as_in_paper = (datetime(year, *DRAWN_HOUR) for year in range(first.year, last.year + 1))
    return main.experiments.hour or next((t for t in as_in_paper if first <= t <= last), first)


def _variation(main: Config, name: str, buses: int, line_scale: float) -> Config:
    """The main run's settings, with the paper's variants and problem, on this grid."""
    data = main.data
    grid: dict[str, object] = {"line_scale": line_scale, **PAPER_OPERATION}
    if data.source in UNCLUSTERED:
        changed = buses == 2
        if changed:  # settings of their own give these runs a system file of their own
            merged = data.tables.model_copy(update={"description": f"{main.run.name}, merged"})
            data = Data(source="tables", tables=merged)
    else:
        changed = buses != (main.grid.buses or (None if data.source == "pypsa" else DEFAULT_BUSES))
        if changed:
            grid["buses"] = buses
    if changed and isinstance(main.grid.participation, dict):  # its bus names are gone
        grid["participation"] = "capacity"
    stride = main.period.stride or (1 if main.experiments.size == "full" else DEMO_STRIDE)
    return main.model_copy(
        update={
            "run": main.run.model_copy(update={"name": name, "variants": VARIANTS}),
            "data": data,
            "period": main.period.model_copy(update={"stride": stride}),
            "grid": main.grid.model_copy(update=grid),
            "schedule": Scheduling(),
            "scenarios": {},
        }
    )


def experiment_runs(main: Config) -> dict[str, Config]:
    """The settings of each experiment's runs, by run name.

    Their names hold a dot where a scenario's holds a dash, so the two cannot be the same.
    """
    return {
        name: _variation(main, name, buses, scale)
        for experiment, (buses, scales) in CASES.items()
        for name, scale in zip(run_names(main, experiment), scales, strict=True)
    }
