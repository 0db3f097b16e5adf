"""CPU time of a training job, from the start of Python, beside that of another checkout.

python benchmarks/training.py --against CHECKOUT [--data FOLDER] [--variants nf nf_rich]

Each variant learns 2015 to 2017 of germany-3bus/, which FOLDER (by default CONDFLEX_TEST_DATA)
holds. Rounding decides after how many epochs a run stops, so the time of one epoch is given too.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from condflex.config.load import load_config
from condflex.data.tables import read_tables
from condflex.flow.contexts import build_contexts, load_scales

PERIOD = {"train": ["2015-01-01", "2017-12-31"]}
JOB = f"""
import json, sys, time
import xarray
import condflex.flow.learn
from condflex.config.load import load_config
from condflex.flow.steps import make_model

config, contexts = load_config({{"period": {PERIOD}}}), xarray.load_dataset(sys.argv[2])
started = time.process_time()
model = make_model(contexts, config.recipe(sys.argv[1]), config.period.train, None)
losses, ended = model.about.validation_loss, time.process_time()
epoch_ms = 1000 * (ended - started) / len(losses)
print(json.dumps(dict(job_s=ended, epochs=len(losses), epoch_ms=epoch_ms, loss=min(losses))))
"""


def job(checkout: Path, variant: str, contexts: Path) -> pd.Series:
    environment = os.environ | {"PYTHONPATH": str(checkout / "src"), "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-c", JOB, variant, str(contexts)]
    return pd.Series(json.loads(subprocess.check_output(command, env=environment)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    option, data = parser.add_argument, os.environ.get("CONDFLEX_TEST_DATA")
    option("--against", type=Path, required=True, help="a checkout of another commit")
    option("--data", type=Path, default=data, required=not data, help="holds germany-3bus/")
    option("--variants", nargs="+", default=["nf", "nf_t", "nf_td", "nf_rich", "ellipsoid"])
    given = parser.parse_args()
    names = ("buses", "lines", "timeseries")
    tables = {name: str(given.data / "germany-3bus" / f"{name}.csv") for name in names}
    config = load_config({"data": {"source": "tables", "tables": tables}, "period": PERIOD})
    system, rows = read_tables(config.data.tables), {}
    with tempfile.TemporaryDirectory() as folder:
        for variant in given.variants:
            recipe, path = config.recipe(variant), Path(folder, f"{variant}.nc")
            scales = load_scales(system, recipe.forecast, config.period.train)
            build_contexts(system, recipe.context, recipe.forecast, scales).to_netcdf(path)
            other = rows[variant, "other"] = job(given.against, variant, path)
            this = rows[variant, "this"] = job(Path(__file__).parents[1], variant, path)
            rows[variant, "other / this"] = (other / this)[["job_s", "epoch_ms"]]
    print(pd.DataFrame(rows).T.to_string(float_format="{:.2f}".format, na_rep=""))


if __name__ == "__main__":
    main()
