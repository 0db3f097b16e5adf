"""How well the probabilities of finished runs matched their test hours, in per cent.

python benchmarks/calibration.py results/<run> [results/<run>-<scenario> ...]

`error` is the calibration error of `p_feasible` over ten bins of equal count. `held_<level>` is
the share of test hours inside the set that was calibrated to that level.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from condflex.flow.model import Model
from condflex.report.calibration import calibration_error, share_held
from condflex.report.schedules import outcomes, read_schedules
from condflex.report.summary import common_hours, servable

LEVELS = (50, 90, 99)


def rows(folder: Path) -> Iterator[dict[str, object]]:
    common = common_hours(outcomes(read_schedules(folder / "schedules.nc")))
    for variant, own in common.groupby("variant", sort=False):
        sizes = Model.load(folder / "models" / f"{variant}.onnx").about.held_out_sizes
        shares = {
            "feasible": own["feasible"].mean(),
            "ceiling": servable(common).mean(),
            "p_feasible": own["p_feasible"].mean(),
            "error": calibration_error(own["p_feasible"], own["feasible"]),
            **{f"held_{n}": share_held(sizes, own["delta_realised"], n / 100) for n in LEVELS},
        }
        about = {"run": folder.name, "data": own["data"].iloc[0], "variant": variant}
        yield about | {"hours": len(own)} | {name: 100 * share for name, share in shares.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", type=Path, help="results folders")
    table = pd.DataFrame(row for folder in parser.parse_args().runs for row in rows(folder))
    print(table.to_string(index=False, float_format="{:.2f}".format, na_rep="-"))


if __name__ == "__main__":
    main()
