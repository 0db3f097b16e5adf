"""Parallel circuits as one line that is full exactly when the first of them is."""

import numpy as np
import pandas as pd

from condflex.data.grid.network import ENDS
from condflex.data.pypsa.branches import Branches
from condflex.data.pypsa.file import PypsaFile, some_of

WORTH_A_NOTE_MW = 1.0  # smaller differences between ratings come from rounding


def merge_circuits(branches: Branches, buses: pd.Index, file: PypsaFile) -> Branches:
    """One line for the circuits between two buses, named after them.

    Circuits share a flow by their admittances, so the merged line is full once the first of them
    is: its rating is min(rating / admittance) times the sum of the admittances. That is exact for
    circuits of one phase shift and one sign of reactance; others stay apart.
    """
    lines, hourly = branches
    if lines.empty:
        return branches
    start, end = (buses.get_indexer(lines[side]) for side in ENDS)
    lines = lines.assign(
        low=np.minimum(start, end),
        high=np.maximum(start, end),
        shift_rad=lines["shift_rad"] * np.where(start < end, 1, -1) + 0.0,
        negative=lines["admittance_mw"] < 0,
    )
    group = lines.groupby(["low", "high", "shift_rad", "negative"]).ngroup()
    share = lines["admittance_mw"] / lines["admittance_mw"].groupby(group).transform("sum")
    merged = lines.groupby(group).first()
    merged = merged[["shift_rad"]].assign(
        bus0=buses[merged["low"]],
        bus1=buses[merged["high"]],
        capacity_mw=(lines["capacity_mw"] / share).groupby(group).min(),
        admittance_mw=lines["admittance_mw"].groupby(group).sum(),
        length_km=(lines["length_km"] * share).groupby(group).sum(),
    )
    full_at = (hourly / share[hourly.columns]).T
    hourly = full_at.groupby(group).min().mask(full_at.isna().groupby(group).any()).T
    hourly = hourly.clip(upper=merged["capacity_mw"][hourly.columns], axis=1)
    summed = lines["capacity_mw"].groupby(group).sum()
    lost = (summed - merged["capacity_mw"])[np.isfinite(summed)]
    pair = merged["bus0"] + "-" + merged["bus1"]
    repeat = pair.groupby(pair).cumcount()
    names = pair.where(repeat == 0, pair + " (" + (repeat + 1).astype(str) + ")")
    if (unequal := lost[lost > WORTH_A_NOTE_MW]).size:
        file.note(
            f"The parallel circuits of {some_of(names[unequal.index])} do not fill up together. "
            f"Merged, they carry {unequal.sum():,.0f} MW less than the sum of their ratings."
        )
    return Branches(merged.rename(index=names), hourly.rename(columns=names))
