"""How well stated probabilities matched what happened. Empirical: hours are not exchangeable."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

BINS = 10
# Each probability in schedules.csv, and the event that it predicts.
EVENTS = {"p_feasible": "feasible", "coverage_calibrated": "inside"}


def reliability(predicted: ArrayLike, happened: ArrayLike, bins: int = BINS) -> pd.DataFrame:
    """`hours`, mean `predicted` and share `realised` in bins of equal count, lowest first.

    Pairs with a NaN are left out. Equal predictions pool their outcomes, so the order of the hours
    does not matter where a tie spans two bins.
    """
    pairs = pd.DataFrame(
        {"predicted": np.asarray(predicted, float), "realised": np.asarray(happened, float)}
    )
    pairs = pairs.dropna().sort_values("predicted")
    pairs["realised"] = pairs.groupby("predicted")["realised"].transform("mean")
    sizes = [len(part) for part in np.array_split(np.arange(len(pairs)), bins)]
    grouped = pairs.groupby(np.repeat(np.arange(bins), sizes))
    return grouped.mean().assign(hours=grouped.size())


def calibration_error(predicted: ArrayLike, happened: ArrayLike, bins: int = BINS) -> float:
    """The mean distance between prediction and realised share over the bins; NaN without pairs."""
    table = reliability(predicted, happened, bins)
    if table.empty:
        return np.nan
    return float(np.average((table["predicted"] - table["realised"]).abs(), weights=table["hours"]))


def share_held(held_out_sizes: ArrayLike, sizes: ArrayLike, level: float) -> float:
    """The share of `sizes` inside the smallest set whose calibrated coverage reaches `level`.

    NaN if there are too few held-out hours for that level.
    """
    ranked, found = np.sort(np.asarray(held_out_sizes, float)), np.asarray(sizes, float)
    found = found[~np.isnan(found)]
    enough = ranked[np.arange(1, len(ranked) + 1) / (len(ranked) + 1) >= level]
    return float(np.mean(found <= enough[0])) if len(enough) and len(found) else np.nan
