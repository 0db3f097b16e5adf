"""Unclustered SciGRID (585 buses) with a generated year, from its tables to a report.

python benchmarks/scigrid.py [--data DATA] [--folder FOLDER] [--cores N]

DATA, by default $CONDFLEX_TEST_DATA, holds networks/scigrid-de.nc. That file has a real grid and
fleet but only one day, so weather and load come from the demo's generators and the study is
labelled synthetic. It asks for the cheapest schedule with reserves and curtailment, and prints the
proven probability that a schedule holds beside the sampled one.
"""

import argparse
import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import yaml
from runs import cost_by_rule, run_study

from condflex.data.demo.load import demo_load
from condflex.data.demo.weather import weather_at
from condflex.data.grid.from_pypsa import NetworkFile
from condflex.data.weather.factors import convert
from condflex.data.weather.stamps import to_hour_start
from condflex.files import ISO_UTC

YEAR = 2018
PERIOD = {
    "train": [f"{YEAR}-01-01", f"{YEAR}-09-30"],
    "test": [f"{YEAR}-10-01", f"{YEAR}-12-31"],
    "stride": 43,  # 52 test hours, which visit every hour of the day
}
KINDS = {"Wind Onshore": "onshore", "Wind Offshore": "offshore", "Solar": "solar"}
RESERVES = {
    "grid": {"response": "reserves", "curtailment": True},
    "schedule": {"objective": "cost", "reliability": 0.95, "calibration_hours": 60},
}


def _lines(n: pypsa.Network) -> pd.DataFrame:
    """Every line and transformer on its own, at its full rating."""
    parts = {"line": n.lines, "transformer": n.transformers}
    branches = pd.concat(part.rename(index=f"{name} {{}}".format) for name, part in parts.items())
    return branches[["bus0", "bus1"]].assign(
        capacity_mw=branches["s_nom"], admittance_mw=1 / branches["x_pu_eff"]
    )


def _output_mw(n: pypsa.Network, seed: int) -> pd.DataFrame:
    """Wind and solar output (time, bus). Buses at one place have the same weather."""
    plants = n.generators[n.generators["carrier"].isin(KINDS)]
    sites = n.buses.loc[plants["bus"], ["x", "y"]].to_numpy()
    places, place = np.unique(sites, axis=0, return_inverse=True)
    weather = weather_at(pd.DataFrame(places, columns=["x", "y"]), YEAR, seed)
    output = pd.DataFrame(0.0, weather.indexes["time"], n.buses.index)
    for carrier, kind in KINDS.items():
        factors = to_hour_start(pd.DataFrame(convert(weather, kind), output.index), kind, "era5")
        chosen = (plants["carrier"] == carrier).to_numpy()
        by_plant = factors[place[chosen]].to_numpy() * plants["p_nom"][chosen].to_numpy()
        output.loc[:, plants["bus"][chosen]] += by_plant
    return output


def _load_mw(n: pypsa.Network, seed: int) -> pd.DataFrame:
    """The demo's national load, with the peak and the shares of the file's own day."""
    day = n.loads_t.p_set.T.groupby(n.loads["bus"]).sum().T
    shares = (day.sum() / day.sum().sum()).reindex(n.buses.index, fill_value=0.0)
    national = demo_load([YEAR], seed)
    national *= day.sum(axis=1).max() / national.max()
    return pd.DataFrame(np.outer(national, shares), national.index, shares.index)


def write_study(folder: Path, data: Path, units: bool = True, seed: int = 0) -> dict[str, Any]:
    """Write SciGRID with a synthetic year as tables, and a `config.yaml` that reads them.

    Every generator but wind and solar can be dispatched. Pumped storage is left out.

    Parameters
    ----------
    folder
        Where to write. It becomes the study's working folder.
    data
        The folder that holds `networks/scigrid-de.nc`.
    units
        True keeps each generator with its cost, and asks for the cheapest schedule with reserves.
        False gives one unit per bus and the paper's response, in the tables and settings of the
        first release.
    seed
        Another one gives other weather and load.

    Returns
    -------
    The settings in `config.yaml`, to adjust and pass to `runs.run_study`.
    """
    n = NetworkFile(data / "networks" / "scigrid-de.nc").n
    renewable = n.generators["carrier"].isin(KINDS)
    fleets = {"renewable_mw": n.generators[renewable], "conventional_mw": n.generators[~renewable]}
    capacities = {name: fleet.groupby("bus")["p_nom"].sum() for name, fleet in fleets.items()}
    buses = n.buses[["x", "y"]].assign(**capacities).fillna(0.0)
    cf = (_output_mw(n, seed) / buses["renewable_mw"]).loc[:, buses["renewable_mw"] > 0]
    series = cf.round(5).add_prefix("cf_").join(_load_mw(n, seed).round(1).add_prefix("load_"))

    folder.mkdir(parents=True, exist_ok=True)
    buses.to_csv(folder / "buses.csv", index_label="bus")
    _lines(n).to_csv(folder / "lines.csv", index_label="line")
    series.to_csv(folder / "timeseries.csv", index_label="time", date_format=ISO_UTC)
    tables = {
        "description": "Synthetic weather and load on SciGRID's German grid and fleet",
        "credit": "Grid and fleet: PyPSA contributors, SciGRID and OpenStreetMap (CC BY 4.0)",
        "synthetic": True,
    }
    settings = {
        "run": {"name": "scigrid", "variants": ["ellipsoid"]},
        "data": {"source": "tables", "tables": tables},
        "period": dict(PERIOD),
    }
    if units:
        columns = {"bus": "bus", "p_nom": "rating_mw", "marginal_cost": "cost_per_mwh"}
        table = fleets["conventional_mw"][list(columns)].rename(columns=columns)
        table.to_csv(folder / "units.csv", index_label="unit")
        tables["units"] = "units.csv"
        settings |= {section: dict(keys) for section, keys in RESERVES.items()}
    (folder / "config.yaml").write_text(yaml.safe_dump(settings))
    return settings


def main(folder: Path, data: Path, cores: int) -> None:
    run = run_study(folder, write_study(folder, data), "--cores", str(cores))
    results = folder / "results" / "scigrid"
    hours = pd.read_csv(results / "schedules.csv")
    proven, sampled = 100 * hours[["p_proven", "p_feasible"]].dropna().mean()
    print(cost_by_rule(folder).round().to_string(), end="\n\n")
    print(f"Synthetic weather and load; {run.cpu_seconds:.0f} CPU seconds in all.")
    print(f"Hours by status: {hours['status'].value_counts().to_dict()}")
    print(f"Mean p_proven {proven:.1f} %, mean p_feasible {sampled:.1f} %,", end=" ")
    print(f"{sampled - proven:.1f} points apart.")
    print(f"The report has {(results / 'report.html').stat().st_size / 1e6:.1f} MB.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    known_data = os.environ.get("CONDFLEX_TEST_DATA")
    parser.add_argument("--data", type=Path, default=known_data, required=not known_data)
    parser.add_argument("--folder", type=Path, help="keep the study here")
    parser.add_argument("--cores", type=int, default=1)
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        main(options.folder or Path(scratch), options.data, options.cores)
