"""Small PyPSA networks, and a quick way to read them."""

import copy
from datetime import date
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from condflex.config.networks import Detail, Networks
from condflex.config.weather import Carriers
from condflex.data.grid.to_pypsa import pypsa
from condflex.data.periods import hours_of
from condflex.data.pypsa import file
from condflex.data.pypsa.source import read_networks
from condflex.data.system import line_table

TRAIN, TEST = (date(2016, 2, 27), date(2016, 3, 1)), (date(2016, 3, 2), date(2016, 3, 3))
HOURS = hours_of(TRAIN, TEST)


def build_triangle(snapshots):
    n = pypsa.Network(snapshots=snapshots)
    n.add("Bus", ["a", "b", "c"], x=[9, 9.2, 12], y=[50, 49.9, 48], v_nom=380)
    ends = {"bus0": ["a", "b", "a"], "bus1": ["b", "c", "c"]}
    n.add("Line", ["ab", "bc", "ac"], **ends, s_nom=100, x=20)
    wind = 0.1 + snapshots.hour / 30 + snapshots.minute / 600
    n.add("Generator", "wind", bus="a", carrier="onwind", p_nom=30, p_max_pu=wind)
    n.add("Generator", "gas", bus="c", carrier="CCGT", p_nom=80)
    n.add("Load", ["b", "c"], bus=["b", "c"], p_set=[20.0, 30.0])
    return n


@cache
def _hourly_triangle():
    return build_triangle(HOURS)


def triangle():
    """Three buses with equal lines; wind at a, gas at c, and 20 and 30 MW of load at b and c."""
    return copy.deepcopy(_hourly_triangle())


def system_of(*networks, buses=None, units=False, given=False, test=TEST, **settings):
    """Networks in memory as a system, as if they were the files n0.nc, n1.nc and so on."""
    stored = {Path(f"n{number}.nc"): n for number, n in enumerate(networks)}
    detail = Detail(buses, units or given, settings.pop("circuits", False), given)
    with patch.object(file, "open_network", stored.get):  # saving and opening takes a second
        found = read_networks([*stored], Networks(**settings), Carriers(), (TRAIN, test), detail)
    return found.system(HOURS)


def flows_of(system, injection):
    """A DC power flow, as (hour, line), for injections (hour, bus) that add up to zero."""
    lines, buses = line_table(system), system.indexes["bus"]
    incidence = np.eye(len(buses))[buses.get_indexer(lines["bus0"])]
    incidence -= np.eye(len(buses))[buses.get_indexer(lines["bus1"])]
    admittance, shift = lines["admittance_mw"].to_numpy(), lines["shift_rad"].to_numpy()
    laplacian = incidence.T @ (admittance[:, None] * incidence)
    angles = (np.asarray(injection) + (admittance * shift) @ incidence) @ np.linalg.pinv(laplacian)
    return pd.DataFrame(admittance * (angles @ incidence.T - shift), columns=lines.index)
