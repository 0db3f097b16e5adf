"""Tables of the grid, and of where it limits."""

import pandas as pd

from condflex.data.system import bus_table, line_table
from condflex.report import words
from condflex.report.console import NOTHING, percent
from condflex.report.results import Results
from condflex.report.tables.table import Table, amounts, by_column, number

MOST_ROWS = 150  # of buses and of lines, so that the page stays small
MOST_LIMITS = 12


def limits(results: Results) -> Table:
    kinds = results.hours["limiting"].map(words.limit)
    shares = pd.crosstab(results.hours["variant"], kinds, normalize="index").loc[results.variants]
    columns = {kind: shares[kind].map(percent) for kind in words.LIMITS if kind in shares}
    cheapest = results.config.schedule.objective == "cost"
    what = "What limited the schedule" if cheapest else "What kept the set from growing"
    return by_column(f"{what}, in per cent of the hours", {"Variant": results.variants, **columns})


def line_limits(results: Results) -> Table | None:
    every = results.line_limits
    if every.empty:
        return None
    shown = every.loc[(every["limiting"] + every["violated"]).nlargest(MOST_LIMITS).index]
    ends = line_table(results.system).loc[shown["line"]]
    labels = {"Line": shown["line"], "From": ends["bus0"], "To": ends["bus1"]}
    if shown["outage"].any():
        labels["After the loss of"] = shown["outage"].replace("", NOTHING)
    shares = {
        "Limited %": shown["limiting"].map(percent),
        "Failed the hour %": shown["violated"].map(percent),
    }
    title = "The line limits that mattered"
    if len(every) > len(shown):
        title = f"The {len(shown)} line limits that mattered most often, of {len(every):,}"
    return by_column(title, labels | shares, texts=len(labels))


def _leading(table: pd.DataFrame, rank: pd.Series) -> pd.DataFrame:
    """All rows, or the MOST_ROWS with the highest `rank`, in their own order."""
    return table[table.index.isin(rank.nlargest(MOST_ROWS).index)]


def buses(results: Results) -> Table:
    system = results.system
    table = bus_table(system)
    table["load"], table["cf"] = (system[name].to_pandas().mean() for name in ("load_mw", "cf"))
    size = table["conventional_mw"] + table["renewable_mw"] + table["load"].abs()
    shown = _leading(table, size + size.max() * (table["renewable_mw"] > 0))
    columns = {
        "Bus": shown.index,
        "Uncertain wind and solar MW": amounts(shown["renewable_mw"]),
        "Units MW": amounts(shown["conventional_mw"]),
        "Mean load MW": amounts(shown["load"]),
        "Mean capacity factor": [
            number(x, 3) for x in shown["cf"].where(shown["renewable_mw"] > 0)
        ],
    }
    which = "Buses"
    if len(shown) < len(table):
        which = f"The largest {len(shown)} of {len(table):,} buses, those with wind or solar first"
    return by_column(f"{which}, with means over all hours of the data", columns)


def lines(results: Results) -> Table | None:
    table, scale = line_table(results.system), results.config.grid.line_scale
    if table.empty:
        return None
    table["limiting"], table["violated"] = map(results.line_shares, ("limiting", "violated"))
    shown = _leading(table, table["limiting"] + table["violated"])

    def ratings(column: str) -> list[str]:
        return ["no limit" if mw == NOTHING else mw for mw in amounts(shown[column] * scale)]

    with_outages = results.config.grid.outages != "none"
    columns = {
        "Line": shown.index,
        "From": shown["bus0"],
        "To": shown["bus1"],
        "Rating MW": ratings("capacity_mw"),
        **({"Emergency MW": ratings("emergency_mw")} if with_outages else {}),
        "Admittance MW": amounts(shown["admittance_mw"]),
        "Limited %": shown["limiting"].map(percent),
        "Failed the hour %": shown["violated"].map(percent),
    }
    which = "Lines"
    if len(shown) < len(table):
        which = f"{len(shown)} of {len(table):,} lines, chosen by how often they limited"
    return by_column(f"{which}, at line scale {scale:g}", columns, texts=3)
