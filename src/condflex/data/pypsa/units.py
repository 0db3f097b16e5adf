"""Generators as units: each with its range in every hour, its reach and its cost."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from condflex.config.study import Days
from condflex.data.periods import hours_of
from condflex.data.pypsa.file import NEGLIGIBLE_MW, PypsaFile, some_of
from condflex.data.pypsa.generators import by_plant
from condflex.data.pypsa.history import History, steps_per_hour
from condflex.errors import CondflexError


class UnitData(NamedTuple):
    """The `units` of `make_system`, and their series `available_mw` and `must_run_mw`."""

    table: pd.DataFrame
    hourly: dict[str, pd.DataFrame]


def _static(file: PypsaFile, plants: pd.DataFrame, attribute: str) -> pd.Series:
    """An attribute of each plant; 0 where this version of PyPSA does not have it."""
    values = pd.Series(0.0, plants.index)
    for component, part in plants.groupby("component"):
        table = file.table(str(component)).reindex(columns=[attribute], fill_value=0.0)
        values[part.index] = table[attribute].reindex(part["own_name"]).to_numpy(float)
    return values


def _has_commitment(file: PypsaFile) -> bool:
    return file.n.is_solved or any(len(file.varying(it, "status")) for it in ("Generator", "Link"))


def _end_of_range(file: PypsaFile, plants: pd.DataFrame, attribute: str) -> pd.DataFrame:
    """MW (snapshot, plant) fed in at p_min_pu or p_max_pu, with status and maintenance."""
    share = by_plant(plants, file.series, attribute)
    committable = plants.index[_static(file, plants, "committable") > 0]
    if _has_commitment(file):
        status = by_plant(plants, partial(file.result, default=1.0), "status").round()
        # The status of a plant that is built in modules counts the modules that run.
        module = _static(file, plants, "p_nom_mod") / plants["nominal_mw"]
        running = (status * module.where(module > 0, 1.0)).fillna(1.0).clip(upper=1.0)
        share[committable] *= running[committable]
    elif attribute == "p_min_pu":
        share[committable] = share[committable].clip(upper=0.0)
    in_repair = by_plant(plants, file.result, "maintenance").fillna(0.0)
    return share * (1 - in_repair * _static(file, plants, "maintenance_pu")) * plants["mw"]


def _reach(file: PypsaFile, plants: pd.DataFrame) -> pd.Series:
    """MW in an hour, by the tightest ramp limit in either direction. NaN without any."""
    up, down = (by_plant(plants, file.series, f"ramp_limit_{way}") for way in ("up", "down"))
    tightest = pd.concat([up, down]).min()
    reach = (tightest * steps_per_hour(file)).mul(plants["mw"].abs())
    if (free := reach.isna()).any():
        file.note(
            f"{free.sum()} of {len(plants)} units ({plants['mw'][free].abs().sum():,.0f} MW) have "
            "no ramp limit, so they can move by grid.window of their rating."
        )
    if (uneven := pd.concat([up, down]).max() > tightest).any():
        file.note(
            f"The ramp limits of {some_of(plants.index[uneven])} differ by direction or hour. The "
            "tightest holds for all."
        )
    return reach.clip(upper=2 * plants["mw"].abs())  # from full draw to full output


def _fuel_prices(file: PypsaFile, plants: pd.DataFrame) -> pd.Series:
    """For a plant that is a link: the cost of the cheapest generator at its fuel's bus."""
    generators = file.table("Generator")
    cheapest = generators["marginal_cost"].groupby(generators["bus"]).min()
    fuel = plants["own_name"].map(file.table("Link")["bus0"]).where(plants["component"] == "Link")
    return fuel.map(cheapest).astype(float).fillna(0.0)


def _mean_cost(curve: pd.DataFrame) -> float:
    """In PyPSA, a breakpoint's marginal cost holds on the segment that ends there."""
    return float(np.average(curve["marginal_cost"].iloc[1:], weights=np.diff(curve["p_pu"])))


def _costs(history: History, plants: pd.DataFrame, train: Days) -> pd.Series:
    """Per MWh fed in. A network in which every cost is PyPSA's default of 0 has none."""
    file = history.last
    cost = by_plant(plants, file.series, "marginal_cost")
    varying = plants[cost.max() > cost.min()]
    cost = cost.mean()
    if len(varying):
        hourly = history.joined(lambda it: by_plant(varying, it.series, "marginal_cost"))
        cost[varying.index] = hourly.reindex(hours_of(train)).mean()
        file.note(
            f"marginal_cost of {some_of(varying.index)} ({varying['mw'].abs().sum():,.0f} MW) "
            "varies over time. Its mean over period.train holds for all hours.",
            warn=True,
        )
    curves = file.curves("Generator", "marginal_cost")
    if len(curved := plants[(plants["component"] == "Generator") & plants.index.isin(curves)]):
        cost[curved.index] = [_mean_cost(curves[name]) for name in curved.index]
        file.note(
            f"The piecewise marginal_cost of {some_of(curved.index)} "
            f"({curved['mw'].abs().sum():,.0f} MW) is replaced by its mean over the whole range."
        )
    cost = (cost + _fuel_prices(file, plants)) / plants["factor"]
    return cost if cost.any() else cost * np.nan


def _note_commitment(history: History, plants: pd.DataFrame) -> None:
    committable = plants[_static(history.last, plants, "committable") > 0]
    for file in history.files if len(committable) else ():
        told = "their on/off status is taken as given"
        if not _has_commitment(file):
            told = "it has no on/off status for them, so their minimum output is taken as 0"
        history.last.note(
            f"{file.path.name} has {len(committable)} committable units "
            f"({committable['mw'].abs().sum():,.0f} MW); {told}."
        )


def read_units(history: History, plants: pd.DataFrame, train: Days) -> UnitData:
    """`plants` are rows of `generators.choose_plants`, at the buses of the study."""
    file = history.last
    at_min, at_max = (
        history.joined(partial(_end_of_range, plants=plants, attribute=attribute))
        for attribute in ("p_min_pu", "p_max_pu")
    )
    crossed = (at_min - at_max) * np.sign(plants["factor"]) > NEGLIGIBLE_MW
    if crossed.any(axis=None):
        name = crossed.any().idxmax()
        raise CondflexError(
            f"{file.path}: p_min_pu of '{name}' is above its p_max_pu on "
            f"{crossed[name].idxmax():%Y-%m-%d %H:%M}, so no output is allowed."
        )
    # With a negative sign, p_max_pu is the most that a generator draws, so the ends swap.
    lowest = at_min.mask((at_max < at_min) | at_max.isna(), at_max)
    highest = at_max.mask((at_max < at_min) | at_min.isna(), at_min)
    table = plants[["bus", "carrier"]].assign(
        rating_mw=np.fmax(highest.max(), plants["mw"].clip(lower=0.0)),
        minimum_mw=lowest.min().fillna(0.0),
        reach_mw=_reach(file, plants),
        cost_per_mwh=_costs(history, plants, train),
    )
    _note_commitment(history, plants)
    if (known := highest.max() > highest.min()).any():
        file.note(
            f"The availability of {known.sum()} units ({some_of(plants['carrier'][known].unique())}"
            f"; {table['rating_mw'][known].sum():,.0f} MW) changes by the hour, and counts as "
            "known. Only the wind and solar of data.carriers are uncertain."
        )
    hourly = {
        "available_mw": highest.loc[:, (highest != table["rating_mw"]).any()],
        "must_run_mw": lowest.loc[:, (lowest != table["minimum_mw"]).any()],
    }
    return UnitData(table, hourly)
