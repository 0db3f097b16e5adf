"""Shares of feasible hours, over the hours that all compared variants have."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtrit

from condflex.errors import CondflexError
from condflex.files import write_table
from condflex.power.columns import Cause, Status
from condflex.report.calibration import EVENTS, calibration_error
from condflex.report.schedules import outcomes, read_schedules

STATUSES, CAUSES = [status.value for status in Status], [cause.value for cause in Cause]
AVERAGED = (
    "p_proven",
    "cost",
    "cost_deterministic",
    "reserve_up_mw",
    "reserve_down_mw",
    "curtailed_mw",
)
BLOCK_HOURS, DRAWS, TAIL = 168, 2000, 0.025  # of the bootstrap: weeks, and a 95 % interval


def common_hours(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the hours that no variant skipped."""
    skipped = table["status"] == "skipped"
    common = table[~table["time"].isin(table.loc[skipped, "time"])]
    if common.empty:
        counts = skipped.groupby(table["variant"], sort=False).sum()
        raise CondflexError(
            f"The variants have none of the {table['time'].nunique()} test hour(s) in common. "
            f"Skipped for missing data: {', '.join(f'{n} by {v}' for v, n in counts.items())}. "
            "Choose another period.test, or drop a variant from run.variants."
        )
    return common


def servable(common: pd.DataFrame) -> pd.Series:
    """By time, 1 if perfect foresight could serve the hour.

    An hour in which every variant ended as `error` was never judged. Counting it as servable keeps
    the ceiling an upper bound, over the same hours as the shares.
    """
    return common.groupby("time")["servable"].max().fillna(1.0)


def _wilson(share: float, count: int) -> tuple[float, float]:
    """The score interval for independent hours."""
    weight = ndtri(TAIL) ** 2 / count
    spread = np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    low, high = (share + weight / 2 + np.array([-spread, spread])) / (1 + weight)
    return max(float(low), 0.0), min(float(high), 1.0)


def block_interval(times: pd.Series, happened: pd.Series) -> tuple[float, float]:
    """95 % interval of a share, drawing whole weeks (eighths of a period under eight weeks).

    It always holds the interval for independent hours: where few hours fail, or none, resampling
    alone would claim a certainty that the data do not give.
    """
    hours = (times - times.min()) // pd.Timedelta(hours=1)
    length = int(np.clip((hours.max() + 1) // 8, 1, BLOCK_HOURS))
    blocks = happened.astype(float).groupby(hours // length).agg(["sum", "count"]).to_numpy()
    count = len(blocks)
    drawn = blocks[np.random.default_rng(0).integers(count, size=(DRAWS, count))]
    sums, counts = drawn.sum(axis=1).T
    # Percentiles of few blocks lie too close together; Student's t says by how much.
    tail = ndtr(np.sqrt(count / (count - 1)) * stdtrit(count - 1, TAIL)) if count > 1 else 0.0
    low, high = np.quantile(sums / counts, [tail, 1 - tail])
    lowest, highest = _wilson(happened.mean(), len(happened))
    return min(float(low), lowest), max(float(high), highest)


def cost_premium(cost: pd.Series, deterministic: pd.Series) -> float:
    """By what share the summed cost is above the deterministic one, in the hours with both."""
    both = cost.notna() & deterministic.notna()
    base = deterministic[both].sum()
    return float((cost[both].sum() - base) / abs(base)) if base else np.nan


def _row(every: pd.DataFrame, own: pd.DataFrame, ceiling: float) -> dict[str, Any]:
    low, high = block_interval(own["time"], own["feasible"])
    return {
        "variant": every["variant"].iloc[0],
        "hours": len(own),
        "feasible_share": own["feasible"].mean(),
        "feasible_share_low": low,
        "feasible_share_high": high,
        "ceiling": ceiling,
        "mean_coverage": own["coverage"].mean(),
        "mean_coverage_calibrated": own["coverage_calibrated"].mean(),
        "mean_p_feasible": own["p_feasible"].mean(),
        "mean_p_recalibrated": own["p_recalibrated"].mean(),
        "inside_share": own["inside"].fillna(0.0).mean(),  # an `error` hour has no set
        **{
            f"calibration_error_{name}": calibration_error(own[name], own[event])
            for name, event in (EVENTS | {"p_recalibrated": "feasible"}).items()
        },
        **{f"status_{name}": int((every["status"] == name).sum()) for name in STATUSES},
        **{f"cause_{name}": int((own["cause"] == name).sum()) for name in CAUSES},
        **{f"mean_{name}": own[name].mean() for name in AVERAGED},
        "cost_premium": cost_premium(own["cost"], own["cost_deterministic"]),
        "data": every["data"].iloc[0],
    }


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """Of `outcomes`. Counts by status cover every test hour; all else covers the common hours."""
    table = table.reindex(columns=table.columns.union(AVERAGED, sort=False))
    common = common_hours(table)
    ceiling, own = servable(common).mean(), common.groupby("variant")
    return pd.DataFrame(
        _row(every, own.get_group(variant), ceiling)
        for variant, every in table.groupby("variant", sort=False)
    )


def feasibility_by_hour(table: pd.DataFrame) -> pd.DataFrame:
    """An hour of the day without a common test hour has no row."""
    common = common_hours(table)
    variant = pd.Categorical(common["variant"], table["variant"].unique())
    keyed = common.assign(variant=variant, hour=common["time"].dt.hour)
    return (
        keyed.groupby(["variant", "hour"], observed=True)
        .agg(hours=("time", "size"), feasible_share=("feasible", "mean"), data=("data", "first"))
        .reset_index()
    )


def write_summaries(schedules_path: Path, summary_path: Path, by_hour_path: Path) -> None:
    table = outcomes(read_schedules(schedules_path))
    write_table(summarise(table), summary_path)
    write_table(feasibility_by_hour(table), by_hour_path)


def read_summary(path: str | Path) -> pd.DataFrame:
    """Either table of `write_summaries`. A variant named `007` or `NA` keeps its name."""
    return pd.read_csv(path, dtype={"variant": str}, keep_default_na=False, na_values=[""])
