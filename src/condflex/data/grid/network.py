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
from condflex.files import read_dataset, write_dataset

logger = logging.getLogger(__name__)

RENEWABLES = ("onshore", "offshore", "solar")
ENDS = ["bus0", "bus1"]
EARTH_KM = 6371.0
KV = 380.0
CIRCUIT_MW = np.sqrt(3) * KV * 2.58  # the line type Al/St 240/40 4-bundle 380.0
OHM_PER_KM = 0.246
SHORTEST_KM = 1e-3  # of a line, as admittances are divided by lengths
_TABLES = ("buses", "lines", "plants")


@dataclass(frozen=True)
class Network:
    """`buses`, by name: x and y (longitude, latitude), and `load`, a weight.

    `lines`: bus0, bus1, capacity_mw, admittance_mw (per radian) and length_km, which is 0 for a
    transformer. `plants`: bus, kind (one of RENEWABLES, or conventional), x, y and mw.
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
        """With more to tell in the report."""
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
        """MW at each bus."""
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
    """One line per pair of buses, in their order and named after them."""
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
    """Of as many 380 kV circuits as give that rating."""
    return KV**2 * (capacity_mw / CIRCUIT_MW) / (OHM_PER_KM * length_km)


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
    variables = {}
    for name in _TABLES:
        for column, values in getattr(network, name).reset_index(names="name").items():
            kind = float if column != "name" and pd.api.types.is_numeric_dtype(values) else str
            variables[f"{name}_{column}"] = (name, np.array(values, dtype=kind))
    attrs = {"origin": json.dumps(asdict(network.origin))}
    write_dataset(xr.Dataset(variables, attrs=attrs), path, "network")


def read_network(path: str | Path) -> Network:
    data = read_dataset(path, "network")
    columns: dict[str, dict[str, np.ndarray]] = {name: {} for name in _TABLES}
    for key, values in data.items():
        name, column = str(key).split("_", 1)
        columns[name][column] = values.to_numpy()
    buses, lines, plants = (pd.DataFrame(columns[name]).set_index("name") for name in _TABLES)
    return Network(buses, lines, plants, Origin(**json.loads(data.attrs["origin"])))
