"""`reliability.csv`: what each asked reliability cost, and what it delivered."""

from pathlib import Path

import pandas as pd
import xarray as xr

from condflex.files import write_table
from condflex.report.schedules import data_label, outcomes, read_schedules
from condflex.report.summary import block_interval, common_hours, cost_premium


def cost_of_reliability(schedules: xr.Dataset) -> pd.DataFrame:
    """A row for each variant and level, over the hours that no variant skipped."""
    times = common_hours(outcomes(schedules))["time"].unique()
    rows = []
    for variant in schedules.indexes["variant"]:
        for level in sorted(schedules.indexes["level"]):
            own = schedules.sel(variant=variant, level=level, time=times)
            held = pd.Series(own["level_feasible"].fillna(0.0).to_numpy())  # an `error` hour failed
            low, high = block_interval(pd.Series(times), held)
            cost, alone = own["level_cost"].to_series(), own["cost_deterministic"].to_series()
            rows.append(
                {
                    "variant": variant,
                    "reliability": level,
                    "size": float(own["level_size"]),
                    "held_out_share": float(own["level_held_out"]),
                    "hours": len(times),
                    "feasible_share": held.mean(),
                    "feasible_share_low": low,
                    "feasible_share_high": high,
                    "proven_share": float(own["level_proven"].fillna(0.0).mean()),
                    "mean_cost": cost.mean(),
                    "cost_premium": cost_premium(cost, alone),
                    "data": data_label(schedules),
                }
            )
    return pd.DataFrame(rows)


def write_levels(schedules_path: Path, path: Path) -> None:
    write_table(cost_of_reliability(read_schedules(schedules_path)), path)
