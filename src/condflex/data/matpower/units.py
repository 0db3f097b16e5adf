"""The generators of a MATPOWER case as units."""

import numpy as np
import pandas as pd

from condflex.config.matpower import Matpower
from condflex.data.checks import refuse_any
from condflex.data.matpower.costs import linear_costs
from condflex.data.matpower.file import Matrix
from condflex.data.matpower.tables import Case, named

# The positions of these columns in mpc.gen, counted from 1.
RAMPS = {"ramp_agc": 17, "ramp_10": 18, "ramp_30": 19}  # MW in 1, 10 and 30 minutes


def add_units(
    case: Case, gen: pd.DataFrame, matrices: dict[str, Matrix], settings: Matpower
) -> None:
    """Set `case.units`, and their sums in `case.buses`. `gen` says with `on` what is in service."""
    place = matrices["gen"].place
    idle = (gen["Pmax"] == 0) & (gen["Pmin"] == 0)
    case.count(gen["on"] & idle, "Generators left out, as they produce no active power")
    case.ignore("generators out of service", gen.loc[~gen["on"], "Pmax"])
    used = gen[gen["on"] & ~idle].copy()
    for column in ("Pmax", "Pmin"):
        refuse_any(used[column], np.isinf(used[column]), place, "{} is not a finite number.")
    refuse_any(used["Pmin"], used["Pmin"] > used["Pmax"], place, "{:g} MW is above Pmax.")
    if not settings.minimum_output:
        case.count(used["Pmin"] > 0, "Units that may go down to 0 MW, below their Pmin")
        used["Pmin"] = used["Pmin"].clip(upper=0)
    case.count(used["Pmin"] > 0, "Units that are on in every hour, at their Pmin or above")
    costs, cost_notes = linear_costs(matrices["gencost"], used, len(gen))
    case.notes += cost_notes
    always_drawn = -used["Pmax"].clip(upper=0)
    case.count(always_drawn > 0, "Units with a Pmax below zero, which counts as load at their bus")
    fuels = matrices["genfuel"].texts()
    units = pd.DataFrame(
        {
            "bus": used["bus"],
            "carrier": pd.Series(fuels)[used.index] if len(fuels) == len(gen) else "",
            "rating_mw": used["Pmax"] + always_drawn,
            "minimum_mw": used["Pmin"] + always_drawn,
            "reach_mw": _reach(case, used, settings.reach_minutes),
            "cost_per_mwh": costs,
        }
    )
    case.units = named(units, _unit_names(gen, matrices["gen_name"].texts()))
    by_bus = units.assign(drawn=always_drawn).groupby("bus")[["rating_mw", "drawn"]].sum()
    by_bus = by_bus.reindex(case.buses.index, fill_value=0.0)
    case.buses["conventional_mw"] = by_bus["rating_mw"]
    case.buses["constant_mw"] += by_bus["drawn"]


def _unit_names(gen: pd.DataFrame, given: list[str]) -> pd.Series:
    if len(given) == len(set(given) - {""}) == len(gen):
        return pd.Series(given)
    return gen["bus"] + "_G" + (gen.groupby("bus").cumcount() + 1).astype(str)


def _reach(case: Case, gen: pd.DataFrame, minutes: float) -> pd.Series:
    """From the rate for ten-minute reserves, or else another. A rate of 0 is one not given."""
    agc, ten, thirty = (gen[name].where(gen[name] > 0) for name in RAMPS)
    repeated = (agc == ten) & (ten == thirty) & np.isfinite(agc)
    case.count(repeated, "Units with one figure in all three ramp columns, read as MW per minute")
    per_minute = (ten / 10).mask(repeated).fillna(agc).fillna(thirty / 30)
    case.count(per_minute.isna(), "Units without a ramp rate, whose reach is grid.window")
    return (per_minute * minutes).clip(upper=gen["Pmax"] - gen["Pmin"])
