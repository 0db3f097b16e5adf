"""A PyPSA network as the grid of the `era5` source, which brings its own weather and load."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from condflex.config.networks import Networks
from condflex.config.weather import Carriers
from condflex.data.grid.network import require_places
from condflex.data.grid.to_pypsa import pypsa
from condflex.data.pypsa import left_out
from condflex.data.pypsa.branches import BRANCHES, as_lines, in_service
from condflex.data.pypsa.buses import BusLayout
from condflex.data.pypsa.file import PypsaFile, some_of
from condflex.data.pypsa.generators import all_plants


@dataclass(frozen=True)
class NetworkFile:
    """The buses, lines, plants and load of a network, in the columns of a `Network`."""

    path: Path
    country: str | None = None  # keep only its buses, if the file tells countries apart

    @cached_property
    def _layout(self) -> BusLayout:
        whole = PypsaFile(Path(self.path), Networks(unrated_lines="drop"))
        if not (self.country and whole.n.buses.get("country", pd.Series()).any()):
            return BusLayout(whole)
        return BusLayout(
            PypsaFile(whole.path, Networks(unrated_lines="drop", countries=[self.country]))
        )

    @property
    def n(self) -> pypsa.Network:
        return self._layout.file.n

    @property
    def notes(self) -> list[str]:
        """What the report must say about the tables that were read so far."""
        return self._layout.file.notes

    @cached_property
    def buses(self) -> pd.DataFrame:
        """x and y of the electric buses."""
        require_places(self._layout.grid, f"{self.path}: its buses need x and y for their weather")
        return self._layout.grid

    @cached_property
    def lines(self) -> pd.DataFrame:
        """With the transformers, but without those that have no rating."""
        file, parts = self._layout.file, []
        for component in BRANCHES:
            table = in_service(self._layout, component)
            if component == "Line":
                rating = table["mw"].rename("s_nom")
                cause = "the rating must be finite, as the line becomes 380 kV circuits of it."
                file.refuse(component, rating, np.isinf(rating), cause)
            elif len(shifting := table.index[table["phase_shift"] != 0]):
                file.note(f"The phase shifts of {some_of(shifting)} are not applied.", warn=True)
            lines = as_lines(table, component, self.buses)
            parts.append(lines.rename(index=f"{component.lower()} {{}}".format))
        return pd.concat(parts)

    @cached_property
    def _plants(self) -> pd.DataFrame:
        plants = all_plants(self._layout, Carriers())
        return plants[plants["factor"] > 0]

    @property
    def generators(self) -> pd.DataFrame:
        """bus, carrier, mw and the bus's x and y."""
        return self._plants[["bus", "carrier", "mw", "x", "y"]]

    @property
    def load(self) -> pd.DataFrame:
        """MW (snapshot, bus)."""
        return self._layout.load

    def unused_mw(self) -> dict[str, float]:
        """Storage, converters, and whatever hangs on buses outside the grid."""
        outside = left_out.outside_the_grid(self._layout)
        return left_out.not_scheduled(self._layout, self._plants) | outside
