"""A small synthetic study in a folder of its own, run through the real command."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from condflex.config.load import merge
from condflex.paths import workflow_root

CONDFLEX = [sys.executable, "-m", "condflex", "run"]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(workflow_root() / "Snakefile")]
SETTINGS = {
    "run": {"name": "synthetic", "variants": ["cube"]},
    "data": {"source": "tables", "tables": {"synthetic": True}},
    "period": {"train": ["2017-11-01", "2017-12-31"], "test": ["2018-01-01", "2018-01-01"]},
    "flow": {"blocks": 2, "hidden_units": 4},
    "training": {"max_epochs": 5},
}


def write_synthetic_tables(folder, first="2017-11-01", last="2018-01-31", seed=0):
    """Three buses with generated, persistent output and a daily load cycle. Nothing is measured."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    buses = ["north", "east", "south"]
    capacities = {"renewable_mw": [20e3, 15e3, 25e3], "conventional_mw": [25e3, 20e3, 30e3]}
    pd.DataFrame({"bus": buses, **capacities}).to_csv(folder / "buses.csv", index=False)
    lines = pd.DataFrame({"line": ["a", "b", "c"], "bus0": buses, "bus1": np.roll(buses, 1)})
    lines.assign(capacity_mw=12e3, admittance_mw=1e5).to_csv(folder / "lines.csv", index=False)
    times = pd.date_range(first, f"{last} 23:00", freq="h")
    shocks = np.random.default_rng(seed).normal(size=(len(times), 4))
    weather = pd.DataFrame(shocks[:, :3] + shocks[:, 3:]).ewm(alpha=0.02, adjust=False).mean()
    day = np.sin((times.hour.to_numpy() - 6) * np.pi / 12)
    series = pd.DataFrame({"time": times.strftime("%Y-%m-%dT%H:%M:%SZ")})
    for i, bus in enumerate(buses):
        series[f"cf_{bus}"] = np.round(1 / (1 + np.exp(1.2 - 3 * weather[i] - 0.4 * day)), 4)
        series[f"load_{bus}"] = np.round(16e3 + 2e3 * i + 3e3 * day, 1)
    series.to_csv(folder / "timeseries.csv", index=False)


class Study:
    """Keyword arguments are sections of the config, merged into the small default above."""

    def __init__(self, folder, **sections):
        self.folder, self.settings = Path(folder), SETTINGS
        if not (self.folder / "timeseries.csv").exists():
            write_synthetic_tables(self.folder)
        self.configure(**sections)

    def configure(self, **sections):
        self.settings = merge(self.settings, sections)
        (self.folder / "config").mkdir(exist_ok=True)
        text = yaml.safe_dump(self.settings, allow_unicode=True)
        (self.folder / "config" / "config.yaml").write_text(text, encoding="utf-8")

    def run(self, *options, check=True, command=CONDFLEX, env=None, cores=1):
        """The finished process, with both of its streams in `stdout`."""
        done = subprocess.run(
            [*command, *options, "--cores", str(cores)],
            cwd=self.folder,
            env=env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert not (check and done.returncode), done.stdout
        return done

    def pending(self, *options):
        """The outputs that a run would make."""
        listed = re.findall(r"^ +output: (.*)$", self.run(*options, "--dry-run").stdout, re.M)
        return {path for line in listed for path in line.split(", ")}

    def table(self, name="schedules", run=None):
        """A result table, without its timings."""
        run = run or self.settings["run"]["name"]
        table = pd.read_csv(self.folder / "results" / run / f"{name}.csv")
        return table.drop(columns=[column for column in table if "seconds" in column])
