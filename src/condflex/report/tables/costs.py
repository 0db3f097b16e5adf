"""Tables of what the schedules cost, and which units carried them."""

import pandas as pd

from condflex.data.system import unit_table
from condflex.report.console import interval, percent
from condflex.report.results import Results
from condflex.report.tables.table import Table, amounts, by_column, number, sizes

MOST_GROUPS = 15  # rows of the table of units; the smallest groups beyond are added up


def curtailed_share(results: Results, variant: str) -> float:
    """Of the uncertain wind and solar energy that the variant forecast."""
    forecast = float(results.schedules["forecast_mw"].sel(variant=variant).sum())
    return float(results.of(variant)["curtailed_mw"].sum() / forecast) if forecast else 0.0


def costs(results: Results) -> Table | None:
    if not (results.has("cost") or results.buys_reserves):
        return None
    means = results.hours.groupby("variant").mean(numeric_only=True).loc[results.variants]
    columns = {
        "Variant": results.variants,
        "Cost": amounts(means["cost"]),
        "Deterministic cost": amounts(means["cost_deterministic"]),
        "Premium %": list(results.summary["cost_premium"].map(percent)),
        "Reserve up MW": amounts(means["reserve_up_mw"]),
        "Reserve down MW": amounts(means["reserve_down_mw"]),
    }
    if results.config.grid.curtailment:
        columns["Curtailed MW"] = amounts(means["curtailed_mw"])
        columns["Curtailed %"] = [percent(curtailed_share(results, v)) for v in results.variants]
    return by_column("Means per test hour", columns)


def curve(results: Results) -> Table | None:
    if (rows := results.reliability) is None:
        return None
    rows = pd.concat(
        rows[rows["variant"] == v].sort_values("reliability") for v in results.variants
    )
    columns = {
        "Variant": rows["variant"],
        "Asked %": [f"{100 * level:.6g}" for level in rows["reliability"]],
        "Held out %": rows["held_out_share"].map(percent),
        "Feasible %": rows["feasible_share"].map(percent),
        "95 % interval": map(interval, rows["feasible_share_low"], rows["feasible_share_high"]),
        "Index": sizes(rows["size"]),
        "Proven %": rows["proven_share"].map(percent),
        "Cost": amounts(rows["mean_cost"]),
        "Premium %": rows["cost_premium"].map(percent),
    }
    return by_column("Each reliability that was asked for", columns)


def units(results: Results) -> Table | None:
    """By carrier, or unit by unit where the data name no carriers."""
    if "unit_bus" not in results.system:
        return None
    table, own = unit_table(results.system), results.schedules.sel(variant=results.featured)
    summed = ["unit_setpoint", "reserve_up", "reserve_down"]
    for name in summed:
        table[name] = own[name].to_pandas().mean()
    table = table.assign(count=1, spent=table["cost_per_mwh"] * table["rating_mw"])
    by_carrier = (table["carrier"] != "").any()
    group = table["carrier"].replace("", "(none)") if by_carrier else table.index
    groups = table.groupby(group)[["count", "rating_mw", "spent", *summed]].sum(min_count=1)
    groups = groups.sort_values("rating_mw", ascending=False, kind="stable")
    if len(groups) > MOST_GROUPS:
        rest = groups.iloc[MOST_GROUPS - 1 :].sum(min_count=1).to_frame("(all others)").T
        groups = pd.concat([groups.iloc[: MOST_GROUPS - 1], rest])
    columns = {
        "Carrier" if by_carrier else "Unit": groups.index,
        "Units": groups["count"].map(number),
        "Rating MW": amounts(groups["rating_mw"]),
        "Cost per MWh": [number(cost, 2) for cost in groups["spent"] / groups["rating_mw"]],
        "Set point MW": amounts(groups["unit_setpoint"]),
        "Reserve up MW": amounts(groups["reserve_up"]),
        "Reserve down MW": amounts(groups["reserve_down"]),
    }
    return by_column(f"The units, with their means under {results.featured}", columns)
