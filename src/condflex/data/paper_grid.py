"""The three-bus German grid as published by Wedemeyer et al. (arXiv 2601.16028).

The paper gives no line ends; they are taken as 1-2, 1-3, 2-3, which is PyPSA's order.
"""

from itertools import combinations

import pandas as pd

BUSES = ("north", "south", "west")  # the paper's buses 1, 2 and 3
CREDIT = "Grid capacities: Wedemeyer, Cramer, Mitsos and Dahmen, arXiv 2601.16028"


def paper_grid() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Buses and lines, as `make_system` takes them. The paper's table has no coordinates."""
    buses = pd.DataFrame(
        {"renewable_mw": [58421, 22144, 37179], "conventional_mw": [19400, 9886, 38126]},
        index=list(BUSES),
    )
    lines = pd.DataFrame(combinations(BUSES, 2), columns=["bus0", "bus1"]).assign(
        capacity_mw=[10189, 17741, 22612], admittance_mw=[8030, 18653, 24791]
    )
    return buses, lines.set_index(lines["bus0"] + "-" + lines["bus1"])
