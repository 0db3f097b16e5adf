"""What becomes of each input attribute in PyPSA's own tables.

An attribute is either `READ`, or `REPORTED` with the MW of the components that use it, or has
`NO_EFFECT` on flows, limits, injections and running costs in a linear power flow. A test holds
these lists against the installed PyPSA, and an attribute that a later one adds is reported.
"""

import re

import pandas as pd

from condflex.data.pypsa.file import PypsaFile, some_of

_SERVICE = ("name", "active", "build_year", "lifetime")
_BRANCH = (
    *_SERVICE,
    *("bus0", "bus1", "type", "x", "num_parallel", "s_nom", "s_nom_extendable", "s_max_pu"),
    "v_ang_max",
)
_PLANT = (
    *_SERVICE,
    *("carrier", "p_nom", "p_nom_extendable", "p_nom_mod", "p_min_pu", "p_max_pu"),
    *("marginal_cost", "ramp_limit_up", "ramp_limit_down", "committable", "maintenance_pu"),
)
# Applied, or else refused or noted, by the module that reads the component.
READ = {
    "Bus": ("name", "v_nom", "x", "y", "carrier"),
    "Line": (*_BRANCH, "length"),
    "Transformer": (
        *_BRANCH,
        *("tap_ratio", "tap_position", "phase_shift", "phase_shift_min", "phase_shift_max"),
    ),
    "Link": (*_PLANT, "bus0", "bus1", "efficiency", "p_set"),
    "Generator": (*_PLANT, "bus", "sign"),
    "Load": ("name", "active", "bus", "carrier", "p_set", "sign"),
    "ShuntImpedance": ("name", "active", "bus", "g", "sign"),
}

_HOURS_APART = "each hour is scheduled on its own"
_LINEAR_COST = "costs are linear in the output"
_OVER_TIME = dict.fromkeys(
    (
        *("min_up_time", "min_down_time", "ramp_limit_start_up", "ramp_limit_shut_down"),
        *("maintainable", "p_init"),
    ),
    _HOURS_APART,
)
_COSTS = dict.fromkeys(
    ("marginal_cost_quadratic", "stand_by_cost", "start_up_cost", "shut_down_cost"), _LINEAR_COST
)
# Not applied, and why.
REPORTED = {
    "Link": _OVER_TIME | _COSTS | {"delay": _HOURS_APART},
    "Generator": _OVER_TIME
    | _COSTS
    | dict.fromkeys(("e_sum_min", "e_sum_max"), _HOURS_APART)
    | {"p_set": "it only counts as the schedule for `schedule.objective: given`"},
}

_INVESTMENT = (
    *("capital_cost", "overnight_cost", "discount_rate", "fom_cost", "terrain_factor"),
    *(f"{name}_{end}" for name in ("p_nom", "s_nom") for end in ("min", "max", "set")),
    "s_nom_mod",
)
_AC_POWER_FLOW = (
    *("r", "g", "b", "model", "tap_side", "q_set", "control"),
    *("v_mag_pu_set", "v_mag_pu_min", "v_mag_pu_max"),
)
_LABELS = ("type", "unit", "location", "carrier", "length", "weight")
# These only detail an attribute that is reported.
_DETAILS = (
    *("up_time_before", "down_time_before", "maintenance_duration", "maintenance_events"),
    "cyclic_delay",
)
# PyPSA ignores v_ang_min, and uses a generator's efficiency only to count its fuel.
NO_EFFECT = (*_INVESTMENT, *_AC_POWER_FLOW, *_LABELS, *_DETAILS, "v_ang_min", "efficiency")


def unclassed(file: PypsaFile, component: str) -> list[str]:
    """The input attributes of the installed PyPSA that none of the three lists has."""
    defaults = file.n.components[component].defaults
    known = {*READ[component], *REPORTED.get(component, ()), *NO_EFFECT}
    inputs = defaults.index[defaults["status"].str.strip().str.startswith("Input")]
    # A link's further ports repeat its attributes with a number, as in bus2 and efficiency2.
    return [name for name in inputs if re.sub(r"\d+$", "", name) not in known | {"bus"}]


def _users(file: PypsaFile, component: str, attribute: str, table: pd.DataFrame) -> pd.Index:
    """The components in `table` whose attribute is not PyPSA's default."""
    if attribute not in table:  # in an earlier PyPSA
        return table.index[:0]
    default, values = file.n.components[component].defaults["default"][attribute], table[attribute]
    differs = values.notna() & (values != default)
    return table.index[differs | table.index.isin(file.varying(component, attribute))]


def note_attributes(file: PypsaFile, used: dict[str, pd.Series], costs: bool) -> None:
    """Report what is set on the study's components, but not applied.

    `used` has the MW of those components, by kind and name. Without `costs`, the study has none.
    """
    for component, mw in used.items():
        table = file.table(component) if component != "Bus" else file.n.buses
        table = table.loc[mw.index]
        unknown = dict.fromkeys(unclassed(file, component), "condflex does not know it")
        found = {
            attribute: (_users(file, component, attribute, table), reason)
            for attribute, reason in (REPORTED.get(component, {}) | unknown).items()
        }
        if component == "Link":
            curves = table.index.intersection(list(file.curves(component, "efficiency")))
            found["The piecewise efficiency"] = curves, "a link has one efficiency"
            curves = table.index.intersection(list(file.curves(component, "marginal_cost")))
            found["The piecewise marginal_cost"] = curves, _LINEAR_COST
        for attribute, (names, reason) in found.items():
            if len(names) and (costs or reason != _LINEAR_COST):
                file.note(
                    f"{attribute} of {component} {some_of(names)} ({mw[names].abs().sum():,.0f} "
                    f"MW) is not applied: {reason}."
                )
    if costs and len(limits := file.n.global_constraints.index):
        file.note(f"The global constraints {some_of(limits)} are not applied: {_HOURS_APART}.")
