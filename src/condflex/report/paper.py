"""What the paper reports for its three-bus study (section 4.2), as shares."""

from collections.abc import Mapping

from condflex.config.models import CATALOGUE
from condflex.config.schema import Config

FEASIBLE = {"cube": 0.71, "nf": 0.71, "nf_t": 0.89, "nf_td": 0.91, "cube_nf_td": 0.90}
COVERAGE = {"nf": 0.25, "nf_td": 0.56}
CEILING = 0.966


def asks_its_question(config: Config) -> bool:
    """Whether a run maximises the index under the paper's law, on a grid that could be its own."""
    return (
        (config.schedule.objective, config.grid.response) == ("index", "participation")
        and config.grid.outages in ("none", [])
        and config.data.source not in ("rts_gmlc", "matpower")
    )


def comparable(figures: Mapping[str, float], config: Config) -> dict[str, float]:
    """The figures of the run's variants, but not of one that the user has redefined."""
    return {
        name: figures[name]
        for name in config.run.variants
        if name in figures
        and asks_its_question(config)
        and all(
            config.variants[part] == CATALOGUE[part]
            for part in (name, CATALOGUE[name].centre or name)
        )
    }


def departures(config: Config, buses: int) -> list[str]:
    """Main settings that are not the paper's, as phrases."""
    grid, forecast = config.grid, config.forecast
    settings = {
        "bus count": (buses, 3),
        "line scale": (grid.line_scale, 1),
        "window": (grid.window, 0.05),
        "lead time in hours": (forecast.lead_hours, 1),
    }
    found = [
        f"{name} {ours:g} (paper: {theirs:g})"
        for name, (ours, theirs) in settings.items()
        if ours != theirs
    ]
    return [*found, "uncertain demand (paper: known)"] if forecast.uncertain_demand else found
