"""Shares of feasible hours, over the hours that all compared variants have."""

from pathlib import Path

import numpy as np
import pandas as pd

from condflex.files import write_table
from condflex.report.schedules import as_table, read_schedules

STATUSES = ("optimal", "capped", "infeasible", "limit", "skipped", "error")
CAUSES = ("shortfall", "surplus", "line", "unservable", "error")
BLOCK_HOURS, DRAWS = 168, 2000


def common_hours(table: pd.DataFrame) -> pd.DataFrame:
    return table[~table["time"].isin(table.loc[table["status"] == "skipped", "time"])]


def block_interval(times: pd.Series, values: pd.Series) -> tuple[float, float]:
    """95 % interval of the mean, drawing whole weeks (eighths of a period under eight weeks)."""
    hours = (times - times.min()) // pd.Timedelta(hours=1)
    length = int(np.clip((hours.max() + 1) // 8, 1, BLOCK_HOURS))
    blocks = values.astype(float).groupby(hours // length).agg(["sum", "count"]).to_numpy()
    drawn = blocks[np.random.default_rng(0).integers(len(blocks), size=(DRAWS, len(blocks)))]
    sums, counts = drawn.sum(axis=1).T
    low, high = np.quantile(sums / counts, [0.025, 0.975])
    return float(low), float(high)


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """Counts by status cover every test hour; all else covers the common hours."""
    common, rows = common_hours(table), []
    ceiling = common.groupby("time")["servable"].max().astype(float).mean()
    for variant, every in table.groupby("variant", sort=False):
        own = common[common["variant"] == variant]
        low, high = block_interval(own["time"], own["feasible"])
        rows.append(
            {
                "variant": variant,
                "hours": len(own),
                "feasible_share": own["feasible"].astype(float).mean(),
                "feasible_share_low": low,
                "feasible_share_high": high,
                "ceiling": ceiling,
                "mean_coverage": own["coverage"].mean(),
                "mean_coverage_calibrated": own["coverage_calibrated"].mean(),
                "mean_p_feasible": own["p_feasible"].mean(),
                "inside_share": own["inside"].astype(float).mean(),
                **{f"status_{name}": int((every["status"] == name).sum()) for name in STATUSES},
                **{f"cause_{name}": int((own["cause"] == name).sum()) for name in CAUSES},
                "data": every["data"].iloc[0],
            }
        )
    return pd.DataFrame(rows)


def feasibility_by_hour(table: pd.DataFrame) -> pd.DataFrame:
    common = common_hours(table)
    variant = pd.Categorical(common["variant"], table["variant"].unique())
    keyed = common.assign(variant=variant, hour=common["time"].dt.hour)
    grouped = keyed.astype({"feasible": float}).groupby(["variant", "hour"], observed=True)
    return grouped.agg(
        hours=("feasible", "size"), feasible_share=("feasible", "mean"), data=("data", "first")
    ).reset_index()


def write_summaries(schedules_path: Path, summary_path: Path, by_hour_path: Path) -> None:
    table = as_table(read_schedules(schedules_path))
    write_table(summarise(table), summary_path)
    write_table(feasibility_by_hour(table), by_hour_path)
