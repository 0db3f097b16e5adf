"""Real German grids in three clusters, beside the paper's table.

python benchmarks/cluster_grids.py [DATA]

DATA, by default $CONDFLEX_TEST_DATA, holds networks/scigrid-de.nc, entsoegridkit/, plants/ and
shapes/.
"""

import os
import sys
from pathlib import Path

import pandas as pd

from condflex.config.weather import Carriers, Era5
from condflex.data.grid.base import build_base
from condflex.data.grid.cluster import cluster_network
from condflex.data.grid.network import RENEWABLES, Network
from condflex.data.grid.paper import match_buses, with_paper_table
from condflex.data.grid.simplify import simplify_network
from condflex.workflow.era5 import base_places


def column(network: Network) -> pd.Series:
    names = {bus: place for place, bus in match_buses(network.buses).items()}
    ends = network.lines[["bus0", "bus1"]].map(names.get)
    lines = network.lines.set_axis(["-".join(sorted(pair)) for pair in ends.to_numpy()])
    parts = {
        "renewable": network.capacity(*RENEWABLES).rename(names),
        "conventional": network.capacity("conventional").rename(names),
        "rating": lines["capacity_mw"],
        "admittance": lines["admittance_mw"],
    }
    return pd.concat({name: part.sort_index() for name, part in parts.items()}).round()


def main(data: Path) -> None:
    grids = {
        "SciGRID": (data / "networks" / "scigrid-de.nc", None),
        "ENTSO-E": (data / "entsoegridkit", str(next((data / "plants").glob("powerplants*")))),
    }
    regions = str(data / "shapes" / "federalstates_polygon.csv")
    table = {}
    for name, (grid, plants) in grids.items():
        settings = Era5(grid=str(grid), plants=plants, regions=regions, population=None)
        network = simplify_network(build_base(settings, Carriers(), base_places(settings)))
        three = cluster_network(network, 3)
        table |= {"paper": column(with_paper_table(three)), name: column(three)}
    print(pd.DataFrame(table).astype(int).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else os.environ["CONDFLEX_TEST_DATA"]))
