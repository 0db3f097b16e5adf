"""Made-up generating units with costs, for studies that choose reserves."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from condflex.data.grid.aggregate import Aggregate
from condflex.data.grid.network import Network


class Technology(NamedTuple):
    share: float  # of a typical bus's conventional capacity
    minimum: float  # the least output, as a share of the rating
    reach: float  # how far it can move from its set point, as a share of the rating
    cost_per_mwh: float


# A unit stands for all of a bus's plants of one carrier. Some of those may be off, so its minimum
# is lower than a single plant's.
TECHNOLOGIES = {
    "lignite": Technology(share=0.25, minimum=0.2, reach=0.05, cost_per_mwh=25.0),
    "coal": Technology(share=0.3, minimum=0.1, reach=0.15, cost_per_mwh=40.0),
    "CCGT": Technology(share=0.3, minimum=0.0, reach=0.3, cost_per_mwh=60.0),
    "OCGT": Technology(share=0.15, minimum=0.0, reach=1.0, cost_per_mwh=110.0),
}
# How much shares and costs differ between buses: the standard deviations of their logarithms.
SHARE_SPREAD, COST_SPREAD = 0.6, 0.1
# Coal and gas alone cannot meet the peak load in a dark calm. A costly backup unit at each bus
# stands for the oil, storage and imports that do the rest. Its total is spread like the load.
BACKUP_MW, BACKUP_COST_PER_MWH = 20_000.0, 200.0
EMERGENCY_FACTOR = 1.3  # what a line may carry after an outage, over its normal rating


def _conventional(network: Network) -> pd.DataFrame:
    """Split each bus's conventional capacity into units, as `make_system` takes them."""
    rng = np.random.default_rng(0)
    typical = pd.DataFrame(TECHNOLOGIES.values(), index=list(TECHNOLOGIES))
    parts = []
    for bus, capacity_mw in network.capacity("conventional").items():
        shares = typical["share"] * rng.lognormal(0, SHARE_SPREAD, len(typical))
        rating = capacity_mw * shares / shares.sum()
        costs = typical["cost_per_mwh"] * rng.lognormal(0, COST_SPREAD, len(typical))
        columns = {
            "bus": bus,
            "carrier": typical.index,
            "rating_mw": rating,
            "minimum_mw": rating * typical["minimum"],
            "reach_mw": rating * typical["reach"],
            "cost_per_mwh": costs.round(2),
        }
        parts.append(pd.DataFrame(columns).rename(index=f"{bus} {{}}".format))
    return pd.concat(parts)


def _backup(network: Network) -> pd.DataFrame:
    rating = BACKUP_MW * network.buses["load"] / network.buses["load"].sum()
    columns = {
        "bus": rating.index,
        "carrier": "backup",
        "rating_mw": rating,
        "minimum_mw": 0.0,
        "reach_mw": rating,
        "cost_per_mwh": BACKUP_COST_PER_MWH,
    }
    return pd.DataFrame(columns).rename(index="{} backup".format)


def with_units(demo: Aggregate) -> Aggregate:
    """The same demo with several units at each bus, and with emergency ratings."""
    lines = demo.network.lines
    lines = lines.assign(emergency_mw=EMERGENCY_FACTOR * lines["capacity_mw"])
    network = replace(demo.network, lines=lines).noting(
        "The units, their limits and their costs are made up. After an outage a line may carry "
        f"{EMERGENCY_FACTOR} times its rating."
    )
    return replace(
        demo, network=network, units=pd.concat([_conventional(network), _backup(network)])
    )
