"""The files and settings that the rules of the `pypsa` source ask for."""

from pathlib import Path
from typing import Any

from condflex.config.schema import Config
from condflex.errors import CondflexError
from condflex.workflow.inputs import user_files
from condflex.workflow.plan import Plan

SETTING = "data.pypsa.networks"


def network_files(plan: Plan, run: str) -> list[str]:
    """The netCDF files of a run, and the files in its csv folders."""
    if not (paths := plan[run].data.pypsa.networks):
        raise CondflexError(f"{SETTING}: list your PyPSA networks (.nc files or csv folders) here.")
    files: list[Path] = []
    for name in paths:
        path = Path(name).expanduser()
        if (path / "buses.csv").is_file():
            files += sorted([*path.glob("*.csv"), *path.glob("*.json")])
        elif path.is_dir():
            raise CondflexError(
                f"{SETTING}: the folder {name} has no buses.csv, so it is no network from "
                "n.export_to_csv_folder. If it holds netCDF files, list those."
            )
        elif path.is_file() or plan.imported:  # a rule of the host workflow may make it
            files.append(path)
        else:
            raise CondflexError(
                f"{SETTING}: there is no file {name}. Paths start from {Path.cwd()}."
            )
    return user_files(files)


def network_detail(config: Config) -> dict[str, Any]:
    """The fields of `config.networks.Detail`, as a rule's parameter."""
    return config.data.pypsa.detail(config.grid, config.schedule)._asdict()


def schedule_networks(plan: Plan) -> list[str]:
    """The networks that runs of the `pypsa` source write. Others make them only on request."""
    runs = {run: config for run, config in plan.runs.items() if config.data.source == "pypsa"}
    return [
        f"results/{run}/networks/{variant}.nc"
        for run, config in runs.items()
        for variant in config.run.variants
    ]
