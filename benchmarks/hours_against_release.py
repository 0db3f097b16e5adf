"""The same hours and models, solved by this checkout and an earlier commit: CPU time and indices.

    python benchmarks/hours_against_release.py [--commit e00a33f] [--data DATA] [--only STUDY]

`three_buses` is DATA/germany-3bus, trained on 2015 to 2017, at line scales 1 and 0.2. `scigrid` is
the 585 buses of scigrid.py under the paper's response. DATA is CONDFLEX_TEST_DATA by default.
"Solver" is the search for the index; "whole" adds the other columns and the verdict on the hour.

An index may spend the tolerance of 25 MW, where the search misses a worst point by less. So hours
whose indices are `apart` by more than the allowed gap are solved again at 1 MW. Exits with 1 if any
is still apart. Run it on an otherwise idle machine.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from against_release import ROOT, check_out
from scigrid import write_study
from study import measured

from condflex.solve.problem import allowed_gap

USUAL_MW, TIGHT_MW = 25.0, 1.0


class Study(NamedTuple):
    variants: list[str]  # a cube comes after the model that it is centred on
    line_scales: list[float]
    hours: int


STUDIES = {
    "three_buses": Study(["cube", "nf_td", "cube_nf_td", "ellipsoid"], [1.0, 0.2], 500),
    "scigrid": Study(["ellipsoid"], [1.0], 20),
}


def settings_of(name: str, data: Path, folder: Path) -> dict[str, Any]:
    if name == "three_buses":
        return measured(data, stride=1)
    settings = write_study(folder, data, units=False)
    for table in ("buses", "lines", "timeseries"):
        settings["data"]["tables"][table] = str(folder / f"{table}.csv")
    return settings


def with_checkout(checkout: Path, *words: object) -> None:
    worker = Path(__file__).with_name("stored_hours.py")
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    subprocess.run([sys.executable, worker, *map(str, words)], env=environment, check=True)


def prepare(earlier: Path, name: str, data: Path, folder: Path, hours: int) -> None:
    """The earlier version stores the system and trains the models, so that both can read them."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "settings.json").write_text(json.dumps(settings_of(name, data, folder)))
    with_checkout(earlier, "store", folder, hours, *STUDIES[name].variants)


def solved(checkout: Path, folder: Path, variant: str, *options: object) -> pd.DataFrame:
    with_checkout(checkout, "solve", folder, variant, *options)
    return pd.read_csv(folder / "hours.csv", index_col="time")


def hours_apart(old: pd.DataFrame, new: pd.DataFrame, ball: bool) -> pd.Index:
    """Those whose indices differ by more than the allowed gap.

    An hour that ended as `limit` promises no such gap. Its bounds must still hold the other index.
    """
    gap = np.fmax(old["delta"], new["delta"]).map(lambda delta: allowed_gap(delta, ball))
    apart = ~((old["delta"] - new["delta"]).abs() <= gap)
    crossed = (old["delta"] > new["delta_upper"] + gap) | (new["delta"] > old["delta_upper"] + gap)
    limited = (old["status"] == "limit") | (new["status"] == "limit")
    return new.index[crossed | (apart & ~limited)]


def compare(earlier: Path, folder: Path, variant: str, line_scale: float) -> dict[str, Any]:
    def both(*options: object) -> list[pd.DataFrame]:
        return [solved(it, folder, variant, line_scale, *options) for it in (earlier, ROOT)]

    old, new = both(USUAL_MW)
    ball = not variant.startswith("cube")
    apart = hours_apart(old, new, ball)
    still = hours_apart(*both(TIGHT_MW, *apart), ball) if len(apart) else apart
    figures: dict[str, Any] = {"hours": len(new)}
    for part, column in (("solver", "solve_seconds"), ("whole", "whole_seconds")):
        before, now = 1000 * old[column].mean(), 1000 * new[column].mean()
        figures[f"{part}, ms"] = f"{before:.2f} > {now:.2f}"
        figures[f"{part}, share"] = f"{now / before:.1%}"
    return figures | {
        "limit": " > ".join(str((it["status"] == "limit").sum()) for it in (old, new)),
        "feasible": " > ".join(f"{it['feasible'].mean():.1%}" for it in (old, new)),
        "apart": len(apart),
        "still apart": len(still),
    }


def main(given: argparse.Namespace, work: Path) -> bool:
    earlier, rows = check_out(given.commit, work / "earlier"), {}
    for name in [given.only] if given.only else STUDIES:
        study, folder = STUDIES[name], (given.folder or work).resolve() / name
        if not (folder / "system.nc").exists():
            prepare(earlier, name, given.data, folder, given.hours or study.hours)
        for variant in study.variants:
            for scale in study.line_scales:
                rows[name, variant, scale] = compare(earlier, folder, variant, scale)
    table = pd.DataFrame(rows).T.rename_axis(["study", "variant", "line scale"])
    print(f"{given.commit} > this checkout; CPU time for each hour\n{table.to_string()}")
    return not table["still apart"].any()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    known_data = os.environ.get("CONDFLEX_TEST_DATA")
    parser.add_argument("--commit", default="e00a33f", help="the version to compare with")
    parser.add_argument("--data", type=Path, default=known_data, required=not known_data)
    parser.add_argument("--only", choices=STUDIES)
    parser.add_argument("--hours", type=int, help="how many, in place of each study's own number")
    parser.add_argument("--folder", type=Path, help="keep the models here; a second run uses them")
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if main(parser.parse_args(), Path(scratch)) else 1)
