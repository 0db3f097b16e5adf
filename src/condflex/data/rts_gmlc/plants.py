"""RTS-GMLC's generators, sorted into uncertain output, units to schedule, and what is left out."""

from typing import NamedTuple

import pandas as pd

from condflex.config.rts_gmlc import RtsGmlc
from condflex.data.checks import MAX_CF, MIN_CF
from condflex.data.rts_gmlc.folder import Folder, SourceTable
from condflex.data.rts_gmlc.series import MeasuredSeries, read_series
from condflex.data.sheets import key
from condflex.errors import CondflexError

FUEL_PRICE, RAMP = "Fuel Price $/MMBTU", "Ramp Rate MW/Min"
MMBTU_PER_MWH = 1e-3  # in one BTU/kWh, the unit of the heat rates
# Every hour is scheduled on its own, so nothing here could fill or empty a store.
STORES = {"STORAGE": "storage", "CSP": "concentrating solar power with its heat store"}
FOLLOW_WEATHER = ("WIND", "PV", "RTPV")


class Plants(NamedTuple):
    """`uncertain` has `bus` and `rating_mw` for each plant; `output` has their series in MW."""

    table: SourceTable
    uncertain: pd.DataFrame
    output: MeasuredSeries
    units: pd.DataFrame
    available_mw: pd.DataFrame
    notes: list[str]
    ignored_mw: dict[str, float]


def read_plants(
    folder: Folder, pointers: SourceTable, buses: pd.Index, settings: RtsGmlc
) -> Plants:
    """Read gen.csv and the series of its generators."""
    table = folder.table(
        "gen.csv",
        index="GEN UID",
        texts=["Bus ID", "Unit Type", "Category"],
        numbers=["PMax MW", "PMin MW", RAMP, FUEL_PRICE, "Output_pct_0", "HR_avg_0"],
        optional=r"vom|(output_pct|hr_incr)_[1-9]",
    )
    plants, kind = table.rows, table.rows["Unit Type"].str.upper()
    table.refuse(~plants["Bus ID"].isin(buses), "Bus ID", "bus {} is not in bus.csv.")
    for column in ("PMax MW", "PMin MW", RAMP):
        table.refuse(plants[column] < 0, column, "{} is below zero.")
    rating = plants["PMax MW"]
    in_use = (rating > 0) & ~kind.isin(list(STORES))
    series = read_series(folder, pointers, "Generator", "PMax MW", plants.index[in_use])
    known = series.known()
    _check_output(table, known, series.day_ahead)
    unknown = in_use & kind.isin(FOLLOW_WEATHER) & ~plants.index.isin(known.columns)
    table.refuse(unknown, "GEN UID", "{} follows the weather, but no pointer gives its PMax MW.")
    uncertain = kind.isin(settings.uncertain) & plants.index.isin(series.real_time.columns)
    if not uncertain.any():
        raise CondflexError(
            f"{settings.folder}: nothing is uncertain, as no generator of the types "
            f"{', '.join(settings.uncertain)} has a real-time series. Add a file such as "
            "timeseries_data_files/WIND/REAL_TIME_wind.csv, or change data.rts_gmlc.uncertain."
        )
    units = _units(plants[in_use & ~uncertain], known.columns, settings)
    available = known[known.columns.intersection(units.index)]
    available = available.clip(lower=0).clip(upper=rating[available.columns], axis=1)
    where = plants.loc[uncertain, ["Bus ID", "PMax MW"]].set_axis(["bus", "rating_mw"], axis=1)
    notes = _notes(plants, uncertain, series, settings)
    limited = pointers.rows.loc[pointers.rows["Parameter"] == key("PMax MW"), "Object"]
    if strangers := sorted(set(limited) - set(plants.index)):
        pointers.sheet.note(
            f"series of generators that gen.csv lacks, such as '{strangers[0]}', are not used: "
            f"{len(strangers):,}."
        )
    if beyond := int((available - known[available.columns]).abs().gt(0).to_numpy().sum()):
        notes.append(f"Hourly availabilities are cut to between 0 and PMax: {beyond:,} values.")
    stored = rating.groupby(kind.map(STORES)).sum()
    ignored = {str(name): float(mw) for name, mw in stored.items()}
    return Plants(table, where, series, units, available, notes, ignored)


def _check_output(table: SourceTable, *outputs: pd.DataFrame) -> None:
    rating = table.rows["PMax MW"]
    for output in outputs:
        cause = "the series of this generator goes far beyond its {} MW, or below zero."
        wrong = (output.max() > MAX_CF * rating[output.columns]) | (
            output.min() < MIN_CF * rating[output.columns]
        )
        table.refuse(wrong, "PMax MW", cause)


def _units(plants: pd.DataFrame, varying: pd.Index, settings: RtsGmlc) -> pd.DataFrame:
    committed = settings.minimum_output & ~plants.index.isin(varying)
    return pd.DataFrame(
        {
            "bus": plants["Bus ID"],
            "carrier": plants["Category"],
            "rating_mw": plants["PMax MW"],
            "minimum_mw": plants["PMin MW"].where(committed, 0.0),
            "reach_mw": (plants[RAMP] * settings.reach_minutes).clip(upper=plants["PMax MW"]),
            "cost_per_mwh": full_load_cost(plants),
        }
    )


def full_load_cost(plants: pd.DataFrame) -> pd.Series:
    """The average cost per MWh at full output: fuel along the heat rate curve, plus VOM.

    The curve starts with an average heat rate up to its first point of output, and goes on with
    an incremental heat rate from each point to the next.
    """
    output = plants["Output_pct_0"]
    heat = output * plants["HR_avg_0"]
    point = 1
    while f"output_pct_{point}" in plants and f"hr_incr_{point}" in plants:
        reached, rate = plants[f"output_pct_{point}"], plants[f"hr_incr_{point}"]
        on_curve = (reached > output) & rate.notna()
        heat = heat + ((reached - output) * rate).where(on_curve, 0.0)
        output = reached.where(on_curve, output)
        point += 1
    heat_rate = (heat / output).where(output > 0, plants["HR_avg_0"])
    upkeep = plants["vom"].fillna(0.0) if "vom" in plants else 0.0
    return heat_rate * MMBTU_PER_MWH * plants[FUEL_PRICE] + upkeep


def _listed(plants: pd.DataFrame) -> str:
    """Such as `Hydro (20, 1,000 MW), Solar PV (25, 1,554 MW)`."""
    kinds = plants.groupby("Category")["PMax MW"]
    return ", ".join(f"{name} ({len(mw)} with {mw.sum():,.0f} MW)" for name, mw in kinds)


def _notes(
    plants: pd.DataFrame, uncertain: pd.Series, series: MeasuredSeries, settings: RtsGmlc
) -> list[str]:
    measured = plants.index.isin(series.real_time.columns)
    forecast = plants.index.isin(series.day_ahead.columns) & ~measured
    groups = {
        "Uncertain, as hourly means of the real-time series": uncertain,
        "Known, from the real-time series, and free to be turned down": measured & ~uncertain,
        "Without real-time data, so the day-ahead series counts as known and can be turned down": (
            forecast
        ),
        "Left out, as they produce no active power": plants["PMax MW"] == 0,
    }
    minimum = (
        "Every thermal unit is on, and runs at its PMin or above."
        if settings.minimum_output
        else "No commitment is given, so every unit is on and can go down to 0 MW, below its PMin."
    )
    return [
        *(f"{words}: {_listed(plants[which])}." for words, which in groups.items() if which.any()),
        minimum,
        "Costs are linear: a unit's average cost at full output, from its heat rates, fuel price "
        "and VOM. Start-ups cost nothing.",
        f"A unit's reach is {settings.reach_minutes:g} minutes of its ramp rate. The system's own "
        "reserve requirements are not used.",
    ]
