"""Lines and transformers as the lines of a system, each with the limit that PyPSA gives it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from condflex.data.grid.network import ENDS, SHORTEST_KM, distinct, span_km
from condflex.data.pypsa.buses import BusLayout
from condflex.data.pypsa.file import SETTINGS, PypsaFile, some_of
from condflex.data.pypsa.history import History

BRANCHES = ("Line", "Transformer")
STEADY_DEGREES = 1e-6  # a phase shift that moves less than this is constant


class Branches(NamedTuple):
    """Lines as a `Network` has them, with `shift_rad`.

    `hourly_mw` (hour, line) has the rating of those that do not always have their `capacity_mw`.
    """

    lines: pd.DataFrame
    hourly_mw: pd.DataFrame


def in_service(layout: BusLayout, component: str) -> pd.DataFrame:
    """The lines or transformers that join two buses of the grid and can carry power."""
    file, buses, kind = layout.file, layout.grid.index, component.lower()
    table = file.table(component)
    table = table[table[ENDS].isin(list(buses)).all(axis=1) & (table["bus0"] != table["bus1"])]
    rating, choice = table["mw"].rename("s_nom"), file.settings.unrated_lines
    file.refuse(component, rating, ~(rating >= 0), "{:g} is not a rating.")
    unrated = rating == 0
    # PyPSA-Eur marks a line under construction by zero circuits, so that its reactance is infinite.
    no_circuit = (table["type"] != "") & (table["num_parallel"] == 0)
    unbuilt = unrated & (table["s_nom_extendable"] | no_circuit)
    if choice == "error":
        unlimited = "`unlimited` (no limit, as MATPOWER means it) or " * (component == "Line")
        cause = f"is 0, so it has no rating. Give it one, or set {SETTINGS}.unrated_lines to "
        file.refuse(component, rating, unrated & ~unbuilt, f"{cause}{unlimited}`drop`.")
    if choice == "unlimited":
        declined = unbuilt & (file.settings.capacities == "optimised")
        if (free := unrated & ~no_circuit & ~declined).any():
            file.note(f"The {kind}s {some_of(table.index[free])} have s_nom 0, read as no limit.")
        table = table.assign(mw=rating.mask(free, np.inf))
    if len(gone := table.index[table["mw"] == 0]):
        file.note(f"The {kind}s {some_of(gone)} have s_nom 0, and are left out.", warn=True)
    return table.drop(gone)


def as_lines(table: pd.DataFrame, component: str, places: pd.DataFrame) -> pd.DataFrame:
    """In the columns of `Network.lines`, where a transformer is a line of length zero."""
    length = table["length"] if component == "Line" else pd.Series(0.0, table.index)
    if component == "Line":
        length = length.where(length > 0, span_km(table, places)).clip(lower=SHORTEST_KM)
    return table[ENDS].assign(
        length_km=length, capacity_mw=table["mw"], admittance_mw=1 / table["x_pu_eff"]
    )


def _check_reactances(file: PypsaFile, component: str, table: pd.DataFrame) -> None:
    """Name the attribute that leaves a branch without an admittance. A negative one is fine."""
    factors = {"x": table["x"]}
    if component == "Line":
        factors["v_nom of bus0"] = table["v_nom"]
        typed = table[table["type"] != ""]
        factors = {"length": typed["length"], "num_parallel": typed["num_parallel"]} | factors
    else:
        factors |= {"s_nom": table["s_nom"], "tap_ratio": table["tap_ratio"]}
    cause = "is {:g}, but the reactance follows from it, and must be finite and not zero."
    for name, values in factors.items():
        file.refuse(component, values.rename(name), ~np.isfinite(values) | (values == 0), cause)


def _shifts(history: History, table: pd.DataFrame, given: bool) -> pd.Series:
    """The phase shift of each transformer in radians. A system has one for all hours."""
    file, degrees = history.last, table["phase_shift"].copy()
    hourly = table.index.intersection(file.varying("Transformer", "phase_shift"))
    series = history.series("Transformer", "phase_shift", hourly)
    bounds = table.reindex(columns=["phase_shift_min", "phase_shift_max"])
    if len(free := table.index[bounds["phase_shift_min"] < bounds["phase_shift_max"]]):
        if given:
            chosen = history.joined(lambda it: it.result("Transformer", "phase_shift_opt", free))
            series = pd.concat([series.drop(columns=free, errors="ignore"), chosen], axis=1)
        else:
            file.note(
                f"The transformers {some_of(free)} ({table['mw'][free].sum():,.0f} MW) stay at "
                "phase_shift, though PyPSA may choose it between phase_shift_min and "
                "phase_shift_max.",
                warn=True,
            )
    swing = (series.max() - series.min()).rename("phase_shift")
    cause = "varies by {:g} degrees over time, but condflex takes one shift for all hours."
    file.refuse("Transformer", swing, ~(swing < STEADY_DEGREES), cause)
    degrees[series.columns] = series.mean()
    cause = "{:g} is not between -180 and 180 degrees."
    file.refuse("Transformer", degrees, ~(degrees.abs() <= 180), cause)
    return degrees * (np.pi / 180)


def _ratings(history: History, component: str, table: pd.DataFrame) -> pd.DataFrame:
    """MW (hour, name) of the branches whose s_max_pu is not always 1, if it is to be applied."""
    file, kind = history.last, component.lower()
    suspects = table["s_max_pu"] != 1
    for other in history.files:
        suspects |= table.index.isin(other.varying(component, "s_max_pu"))
    names = table.index[suspects]
    if not file.settings.s_max_pu:
        share = file.series(component, "s_max_pu", names)
        if len(names := names[(share != 1).any()]):
            low, high = share[names].min().min(), share[names].max().max()
            values = f"{low:g}" if low == high else f"{low:g} to {high:g}"
            file.note(
                f"s_max_pu is {values} on the {kind}s {some_of(names)} "
                f"({table['mw'][names].sum():,.0f} MW), and is not applied. Set "
                f"{SETTINGS}.s_max_pu to apply it.",
                warn=True,
            )
        return pd.DataFrame(index=history.hours)
    share = history.series(component, "s_max_pu", names)
    lowest = share.min().rename("s_max_pu")
    file.refuse(component, lowest, ~(lowest >= 0), "{:g} is not 0 or more.")
    if len(closed := names[lowest == 0]):
        file.note(
            f"s_max_pu falls to 0 on the {kind}s {some_of(closed)}. As in PyPSA they stay in the "
            "grid and may carry nothing; to take one out of service, make it inactive.",
            warn=True,
        )
    limited = names[np.isfinite(table["mw"][names])]
    return share[limited] * table["mw"][limited]


def _angle_limits(
    file: PypsaFile, component: str, table: pd.DataFrame, shift: pd.Series
) -> pd.Series:
    """The flow in MW that keeps the angle across a branch within v_ang_max in both directions."""
    degrees = table["v_ang_max"]
    limit = (np.radians(degrees) - shift.abs()) / table["x_pu_eff"].abs()
    cause = "{:g} degrees leave no room for a flow in both directions."
    file.refuse(component, degrees, ~(limit > 0), cause)
    if (tighter := limit < table["mw"]).any():
        file.note(
            f"v_ang_max lowers the ratings of the {component.lower()}s "
            f"{some_of(table.index[tighter])} to {limit[tighter].sum():,.0f} MW in all."
        )
    return limit


def with_ratings(lines: pd.DataFrame, hourly_mw: pd.DataFrame) -> Branches:
    """Make each line's highest hourly rating its `capacity_mw`, and keep the series that vary."""
    highest = hourly_mw.max()
    capacity = highest[highest > 0].reindex(lines.index).fillna(lines["capacity_mw"])
    varies = (hourly_mw != capacity[hourly_mw.columns]).any()
    return Branches(lines.assign(capacity_mw=capacity), hourly_mw.loc[:, varies])


def read_branches(history: History, layout: BusLayout, given: bool) -> Branches:
    """Every circuit under its own name. A transformer that shares a line's gets a prefix.

    With `given`, optimised phase shifts are those of the solved network.
    """
    file, tables, series = history.last, [], []
    taken: set[str] = set()
    for component in BRANCHES:
        table = in_service(layout, component)
        _check_reactances(file, component, table)
        shift = pd.Series(0.0, table.index)
        if component == "Transformer":
            shift = _shifts(history, table, given)
        limit = _angle_limits(file, component, table, shift)
        lines = as_lines(table, component, layout.grid).assign(
            shift_rad=shift, capacity_mw=np.minimum(table["mw"], limit)
        )
        hourly = _ratings(history, component, table)
        hourly = hourly.clip(upper=limit[hourly.columns], axis=1)
        names = distinct(table.index, taken, component.lower())
        tables.append(lines.rename(index=names))
        series.append(hourly.rename(columns=names))
    return with_ratings(pd.concat(tables), pd.concat(series, axis=1))
