"""A grid with its plants and the spread of its load, but without time series."""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from condflex.arrays import Floats, Ints
from condflex.data.system import Origin
from condflex.errors import CondflexError
from condflex.files import read_dataset, write_dataset

logger = logging.getLogger(__name__)

RENEWABLES = ("onshore", "offshore", "solar")
ENDS = ["bus0", "bus1"]
EARTH_KM = 6371.0
# PyPSA-Eur turns every line into circuits of the type "Al/St 240/40 4-bundle 380.0".
KV = 380.0
CIRCUIT_KA = 2.58  # its thermal current
OHM_PER_KM = 0.246  # its reactance
CIRCUIT_MW = np.sqrt(3) * KV * CIRCUIT_KA
SHORTEST_KM = 1e-3  # of a line, as admittances are divided by lengths
_TABLES = ("buses", "lines", "plants")


@dataclass(frozen=True)
class Network:
    """A grid on its way to becoming a system. Simplifying and clustering map one to another.

    Attributes
    ----------
    buses
        By name: `x` and `y` (longitude and latitude), and `load`, the bus's weight in the load.
    lines
        `bus0`, `bus1`, `capacity_mw`, `admittance_mw` (MW per radian) and `length_km`, which is 0
        for a transformer. Optionally `shift_rad`.
    plants
        `bus`, `kind` (one of RENEWABLES, or conventional), `x`, `y` and `mw`.
    origin
        Where the data came from, with the notes gathered so far.
    """

    buses: pd.DataFrame
    lines: pd.DataFrame
    plants: pd.DataFrame
    origin: Origin

    def noting(
        self,
        *notes: str,
        credits: Sequence[str] = (),
        ignored_mw: Mapping[str, float] | None = None,
    ) -> Self:
        """A copy with more notes, credits and ignored capacities (MW by name) for the report."""
        ignored = dict(self.origin.ignored_mw)
        for name, mw in (ignored_mw or {}).items():
            if mw:
                logger.info("Ignored: %s, %.0f MW", name, mw)
                ignored[name] = ignored.get(name, 0.0) + float(mw)
        origin = replace(
            self.origin,
            notes=[*self.origin.notes, *notes],
            credits=[*self.origin.credits, *credits],
            ignored_mw=ignored,
        )
        return replace(self, origin=origin)

    def capacity(self, *kinds: str) -> pd.Series:
        """The MW of plants of these kinds at each bus."""
        plants = self.plants[self.plants["kind"].isin(kinds)]
        return plants.groupby("bus")["mw"].sum().reindex(self.buses.index, fill_value=0.0)

    def regrouped(self, busmap: pd.Series, places: pd.DataFrame | None = None) -> Self:
        """Move every bus's lines, plants and load to `busmap[bus]`.

        The new buses are `places`, by default the old buses of those names.
        """
        if places is None:
            places = self.buses[self.buses.index.isin(busmap)]
        lines = self.lines.assign(**{end: self.lines[end].map(busmap) for end in ENDS})
        return replace(
            self,
            buses=places[["x", "y"]].assign(load=self.buses["load"].groupby(busmap).sum()),
            lines=lines[lines["bus0"] != lines["bus1"]],
            plants=self.plants.assign(bus=self.plants["bus"].map(busmap)),
        )


def merge_parallel(lines: pd.DataFrame, buses: pd.Index) -> pd.DataFrame:
    """One line per pair of buses, in their order and named after them.

    Ratings and admittances add up, as in PyPSA-Eur's simplification and clustering. The sum is
    more than unequal circuits can carry; `data.pypsa.circuits.merge_circuits` is exact.
    """
    ends = np.sort([buses.get_indexer(lines[end]) for end in ENDS], axis=0)
    # A mean length by admittance keeps what clustering, which rescales by length, makes of them.
    weighted = lines.assign(length_km=lines["length_km"] * lines["admittance_mw"])
    sums = weighted.drop(columns=ENDS).groupby([ends[0], ends[1]]).sum()
    first, second = (buses[sums.index.get_level_values(level)] for level in (0, 1))
    merged = sums.assign(
        bus0=first, bus1=second, length_km=sums["length_km"] / sums["admittance_mw"]
    )
    return merged.set_axis([f"{a}-{b}" for a, b in zip(first, second, strict=True)])


def standard_admittance(capacity_mw: pd.Series, length_km: pd.Series) -> pd.Series:
    """The admittance, in MW per radian, of as many 380 kV circuits as give that rating."""
    return KV**2 * (capacity_mw / CIRCUIT_MW) / (OHM_PER_KM * length_km)


def distinct(names: pd.Index, taken: set[str], prefix: str) -> dict[str, str]:
    """A new name for each of `names`: itself, with `prefix` if it is `taken`. It then is taken."""
    renamed, own = {}, set(names)
    for name in names:
        new = name
        while new in taken or (new != name and new in own):
            new = f"{prefix} {new}"
        renamed[name] = new
        taken.add(new)
    return renamed


def unplaced(buses: pd.DataFrame) -> pd.Index:
    """The buses without coordinates. PyPSA puts those at x = y = 0."""
    places = buses[["x", "y"]]
    return buses.index[places.isna().any(axis=1) | (places == 0).all(axis=1)]


def require_places(buses: pd.DataFrame, purpose: str) -> None:
    """Refuse buses without a longitude and latitude. `purpose` starts the message."""
    if len(lost := unplaced(buses)):
        others = f", nor have {len(lost) - 1} more" if len(lost) > 1 else ""
        raise CondflexError(
            f"{purpose}, but bus '{lost[0]}' has no coordinates{others}. Set x and y to the "
            "longitude and latitude."
        )
    if len(odd := buses[(buses["x"].abs() > 360) | (buses["y"].abs() > 90)]):
        raise CondflexError(
            f"{purpose}, but x = {odd['x'].iloc[0]:g}, y = {odd['y'].iloc[0]:g} of bus "
            f"'{odd.index[0]}' are no longitude and latitude."
        )


def in_space(places: pd.DataFrame) -> Floats:
    """Longitudes and latitudes as points in km, so that straight distances order them rightly."""
    lon, lat = (np.radians(places[axis].to_numpy(float)) for axis in "xy")
    return EARTH_KM * np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]


def span_km(lines: pd.DataFrame, buses: pd.DataFrame) -> Floats:
    """The straight distance between the ends of each line."""
    start, end = (in_space(buses.loc[lines[side]]) for side in ENDS)
    return np.asarray(np.linalg.norm(start - end, axis=1))


def nearest(places: pd.DataFrame, among: pd.DataFrame) -> Ints:
    """For each place, the position of the nearest one in `among`."""
    return np.asarray(KDTree(in_space(among)).query(in_space(places))[1])


def write_network(network: Network, path: str | Path) -> None:
    """Store a network between two rules, as netCDF with a variable for each column."""
    variables = {}
    for name in _TABLES:
        for column, values in getattr(network, name).reset_index(names="name").items():
            kind = float if column != "name" and pd.api.types.is_numeric_dtype(values) else str
            variables[f"{name}_{column}"] = (name, np.array(values, dtype=kind))
    attrs = {"origin": json.dumps(asdict(network.origin))}
    write_dataset(xr.Dataset(variables, attrs=attrs), path, "network")


def read_network(path: str | Path) -> Network:
    """Read what `write_network` stored."""
    data = read_dataset(path, "network")
    columns: dict[str, dict[str, np.ndarray]] = {name: {} for name in _TABLES}
    for key, values in data.items():
        name, column = str(key).split("_", 1)
        columns[name][column] = values.to_numpy()
    buses, lines, plants = (pd.DataFrame(columns[name]).set_index("name") for name in _TABLES)
    return Network(buses, lines, plants, Origin(**json.loads(data.attrs["origin"])))
