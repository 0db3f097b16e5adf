"""A MATPOWER case as the tables of a system, by MATPOWER's own conventions for DC power flow."""

import numpy as np
import pandas as pd

from condflex.config.matpower import Matpower
from condflex.data.checks import Place, areas, check_grid, check_links, check_units, refuse_any
from condflex.data.matpower.file import Matrix, read_matrices
from condflex.data.matpower.tables import Case, named
from condflex.data.matpower.units import RAMPS, add_units
from condflex.errors import CondflexError

# The columns in use, by their positions in MATPOWER's case format, counted from 1.
BUS = {"bus_i": 1, "type": 2, "Pd": 3, "Gs": 5}
GEN = {"bus": 1, "status": 8, "Pmax": 9, "Pmin": 10}
BRANCH = {"fbus": 1, "tbus": 2, "x": 4, "rateA": 6, "rateB": 7, "rateC": 8}
BRANCH |= {"ratio": 9, "angle": 10, "status": 11}
DCLINE = {"fbus": 1, "tbus": 2, "status": 3, "Pmin": 10, "Pmax": 11}
DC_LOSSES = {"loss0": 16, "loss1": 17}
ISOLATED = 4  # the type of a bus that is out of service


def read_case(settings: Matpower) -> Case:
    """Read and check the grid of a MATPOWER case, without any time series.

    Parameters
    ----------
    settings
        The config's `data.matpower`. Its `timeseries` is not opened.

    Returns
    -------
    Case
        In MW. A bus is named by its number, a line `4-5` by its ends (a second one `4-5_2`), and a
        unit `4_G1` by its bus, unless the case has `gen_name`.

    Examples
    --------
    >>> case = read_case(Matpower(case="case118.m", renewable_mw={"10": 300}))  # doctest: +SKIP
    >>> case.buses["demand_mw"].sum()  # doctest: +SKIP
    4242.0
    """
    matrices = read_matrices(settings.case)
    bus = _bus_rows(matrices["bus"])
    gen = _rows(matrices["gen"], bus, GEN, RAMPS)
    branch = _rows(matrices["branch"], bus, BRANCH, {})
    dcline = _rows(matrices["dcline"], bus, DCLINE, DC_LOSSES)
    case = Case()
    _add_buses(case, bus, gen, branch, dcline, settings)
    add_units(case, gen, matrices, settings)
    _add_lines(case, branch, matrices, settings)
    _add_links(case, dcline)
    check_units(case.units, case.buses.index, _by_name(matrices["gen"], case.units))
    check_links(case.links, case.buses.index, _by_name(matrices["dcline"], case.links))
    places = _by_name(matrices["bus"], case.buses), _by_name(matrices["branch"], case.lines)
    check_grid(case.buses, case.lines, *places)
    return case


def _by_name(matrix: Matrix, table: pd.DataFrame) -> Place:
    return lambda name, column: matrix.place(None if name is None else table["row"][name], column)


def _bus_rows(matrix: Matrix) -> pd.DataFrame:
    bus = matrix.table(BUS)
    number = bus["bus_i"]
    refuse_any(number, ~(number % 1 == 0) | (number < 0), matrix.place, "{:g} is no bus number.")
    refuse_any(number, number.duplicated(), matrix.place, "bus {:.0f} is in an earlier row too.")
    for column in ("Pd", "Gs"):
        refuse_any(bus[column], np.isinf(bus[column]), matrix.place, "{} is not a finite number.")
    return bus.assign(name=number.map("{:.0f}".format), on=bus["type"] != ISOLATED)


def _rows(
    matrix: Matrix, bus: pd.DataFrame, needed: dict[str, int], optional: dict[str, int]
) -> pd.DataFrame:
    """Generators or branches, with their buses as names, and `on` for those in service."""
    table = matrix.table(needed, optional)
    table["on"] = table["status"] > 0
    by_number = bus.set_index("bus_i")
    for end in table.columns.intersection(["bus", "fbus", "tbus"]):
        unknown = ~table[end].isin(by_number.index)
        refuse_any(table[end], unknown, matrix.place, "bus {:.10g} is not in mpc.bus.")
        table["on"] &= table[end].map(by_number["on"]).astype(bool)
        table[end] = table[end].map(by_number["name"]).astype(str)
    return table


def _branch_names(branch: pd.DataFrame) -> pd.Series:
    """Rows out of service count too, so that switching a branch renames no other."""
    ends = branch["fbus"] + "-" + branch["tbus"]
    circuit = ends.groupby(ends).cumcount() + 1
    return ends.where(circuit == 1, ends + "_" + circuit.astype(str))


def _add_buses(
    case: Case,
    bus: pd.DataFrame,
    gen: pd.DataFrame,
    branch: pd.DataFrame,
    dcline: pd.DataFrame,
    settings: Matpower,
) -> None:
    """Leave out isolated buses, and parts of the grid in which nothing is produced or used."""
    name = bus["name"]
    ends = branch[branch["on"]].rename(columns={"fbus": "bus0", "tbus": "bus1"})
    part = areas(pd.Index(name), ends).to_numpy()
    producing = gen["on"] & ((gen["Pmax"] != 0) | (gen["Pmin"] != 0))
    fed = {*gen.loc[producing, "bus"], *dcline.loc[dcline["on"], ["fbus", "tbus"]].to_numpy().flat}
    active = name.isin(fed) | (bus["Pd"] != 0)
    kept = bus["on"] & active.groupby(part).transform("any")
    case.count(~kept, "Buses left out, as they are isolated or lead nowhere")
    case.ignore("load at isolated buses", bus.loc[~kept, "Pd"])
    buses = bus.loc[kept, ["Pd", "Gs"]].set_axis(["demand_mw", "constant_mw"], axis=1)
    case.buses = named(buses, name)
    if shunts := buses["constant_mw"].sum():
        case.notes.append(f"Shunt conductances count as {shunts:,.1f} MW of further load.")
    for number in (number for number in settings.renewable_mw if number not in case.buses.index):
        cause = "is cut off from the grid in" if number in set(name) else "is not in"
        raise CondflexError(f"data.matpower.renewable_mw: bus {number} {cause} {settings.case}.")
    if not any(settings.renewable_mw.values()):
        raise CondflexError(
            "data.matpower.renewable_mw: a case has no uncertain output of its own. Add wind or "
            f'solar by bus number, such as {{"{name.iloc[0]}": 100}}.'
        )
    case.buses["renewable_mw"] = [settings.renewable_mw.get(bus, 0.0) for bus in case.buses.index]


def _add_lines(
    case: Case, branch: pd.DataFrame, matrices: dict[str, Matrix], settings: Matpower
) -> None:
    """The admittance is baseMVA / (x * ratio). A ratio of 0 is 1, and a rateA of 0 no limit."""
    place, base = matrices["branch"].place, matrices["baseMVA"].number(0, 1, "baseMVA")
    if not 0 < base < np.inf:
        raise CondflexError(f"{matrices['baseMVA'].place()}: must be above zero, but is {base:g}.")
    case.count(~branch["on"], "Branches left out, as they are out of service")
    used = branch[branch["on"] & branch["fbus"].isin(case.buses.index)]
    cause = "a reactance of 0 gives no DC power flow. Merge the buses, or give it a small one."
    refuse_any(used["x"], used["x"] == 0, place, cause)
    for column in ("ratio", "rateA", settings.emergency_rating):
        refuse_any(used[column], used[column] < 0, place, "{:g} is below zero.")
    normal, emergency = used["rateA"].replace(0.0, np.inf), used[settings.emergency_rating]
    case.count(np.isinf(normal), "Branches without a limit, as their rateA is 0")
    scaled = f", times {settings.emergency_scale:g}" if settings.emergency_scale != 1 else ""
    case.notes.append(
        f"After an outage, lines keep to {settings.emergency_rating} (rateA where that is 0)"
        f"{scaled}. Losses, voltages and limits on angles are not modelled."
    )
    lines = pd.DataFrame(
        {
            "bus0": used["fbus"],
            "bus1": used["tbus"],
            "capacity_mw": normal,
            "emergency_mw": emergency.where(emergency > 0, normal) * settings.emergency_scale,
            "admittance_mw": base / (used["x"] * used["ratio"].replace(0.0, 1.0)),
            "shift_rad": np.radians(used["angle"]),
        }
    )
    case.lines = named(lines, _branch_names(branch))


def _add_links(case: Case, dcline: pd.DataFrame) -> None:
    used = dcline[dcline["on"]]
    case.count(~dcline["on"], "DC lines left out, as they are out of service")
    case.count(used[list(DC_LOSSES)].any(axis=1), "DC lines whose losses are left out")
    columns = {"fbus": "bus0", "tbus": "bus1", "Pmin": "lowest_mw", "Pmax": "highest_mw"}
    case.links = named(used[list(columns)].rename(columns=columns), "DC" + _branch_names(dcline))
