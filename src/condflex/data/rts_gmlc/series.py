"""RTS-GMLC's time series, found through its table of pointers and put on whole hours."""

from typing import NamedTuple

import pandas as pd

from condflex.config.rts_gmlc import POINTERS
from condflex.data.checks import GAP_CODES
from condflex.data.rts_gmlc.folder import Folder, SourceTable
from condflex.data.sheets import key
from condflex.data.sheets.limits import YEARS, check_size

CLOCK = ("Year", "Month", "Day", "Period")  # Period counts a day's steps from 1
# What the published pointers give. The first two are read, and the notes account for the others.
PARAMETERS = ("PMax MW", "MW Load", "PMin MW", "Natural_Inflow", "Requirement")


class MeasuredSeries(NamedTuple):
    """One quantity in MW, by hour and object. Only objects with real-time data are in both."""

    day_ahead: pd.DataFrame
    real_time: pd.DataFrame

    def known(self) -> pd.DataFrame:
        """What came, as far as the folder tells: real time, or else the day-ahead series."""
        rest = self.day_ahead.drop(columns=self.real_time.columns, errors="ignore")
        return _side_by_side([self.real_time, rest])


def read_pointers(folder: Folder) -> SourceTable:
    """The table that says which file holds which object's series."""
    names = ["Simulation", "Category", "Object", "Parameter"]
    pointers = folder.table(POINTERS, texts=[*names, "Data File"])
    rows = pointers.rows
    for column in ("Simulation", "Category", "Parameter"):
        rows[column] = rows[column].map(key)
    unknown = ~rows["Simulation"].isin(["day_ahead", "real_time"])
    pointers.refuse(unknown, "Simulation", "{} is neither DAY_AHEAD nor REAL_TIME.")
    if len(unread := rows.index[~rows["Parameter"].isin([key(name) for name in PARAMETERS])]):
        row = pointers.sheet.rows[unread[0]]
        pointers.sheet.note(f"rows like {row}, whose Parameter is not used: {len(unread):,}.")
    clash = rows.duplicated(names) & ~rows.duplicated()
    pointers.refuse(clash, "Object", "an earlier row points to another file for {}.")
    return pointers


def read_series(
    folder: Folder, pointers: SourceTable, category: str, parameter: str, objects: pd.Index
) -> MeasuredSeries:
    """The series of a `parameter`, such as PMax MW, for those of the `objects` that have one.

    A real-time file may be absent. The files hold MW, so the pointers' `Scaling Factor`, by which
    other programs turn them into shares, is not used.
    """
    rows = pointers.rows.drop_duplicates()
    rows = rows[(rows["Category"] == key(category)) & (rows["Parameter"] == key(parameter))]
    rows = rows[rows["Object"].isin(objects)]
    absent = ~rows["Data File"].map(folder.has).astype(bool)
    day_ahead, real_time = (rows["Simulation"] == name for name in ("day_ahead", "real_time"))
    lacking = absent & (day_ahead | ~rows["Object"].isin(rows.loc[day_ahead, "Object"]))
    pointers.refuse(lacking, "Data File", f"there is no file {{}}, seen from {folder.source_data}.")

    def read(chosen: pd.DataFrame) -> pd.DataFrame:
        files = chosen.groupby("Data File", sort=False)["Object"]
        return _side_by_side([_hourly(folder, str(name), list(held)) for name, held in files])

    return MeasuredSeries(read(rows[day_ahead]), read(rows[real_time & ~absent]))


def _side_by_side(tables: list[pd.DataFrame]) -> pd.DataFrame:
    if not tables:
        return pd.DataFrame(index=pd.DatetimeIndex([]))
    return pd.concat(tables, axis=1, sort=True)


def _hourly(folder: Folder, name: str, objects: list[str]) -> pd.DataFrame:
    """Hourly means of a file's columns. An hour that lacks any of its steps is NaN."""
    table = folder.table(name, numbers=CLOCK, optional="|".join(map(key, objects)))
    sheet, columns = table.sheet, {key(label): label for label in objects}
    for label in (label for column, label in columns.items() if column not in table.rows):
        raise sheet.error(None, None, f"no column '{label}', to which {POINTERS} points.")
    values = table.rows[list(columns)].rename(columns=columns)
    for label, column in values.items():
        cause = "{} looks like a code for a gap. Leave a missing value empty."
        table.refuse(column.isin(GAP_CODES), str(label), cause)
    hours, steps = _hours(table)
    check_size(sheet.path, cells=(hours.max() - hours.min()).days * 24 * len(objects))
    by_hour = values.groupby(hours.to_numpy())
    means = by_hour.mean().where(by_hour.count() == steps).asfreq("h")
    if (gaps := means.isna().any(axis=1)).any():
        sheet.note(
            f"{gaps.sum():,} of {len(gaps):,} hours lack a value, the first at "
            f"{gaps.idxmax():%Y-%m-%d %H:%M}. They are not filled."
        )
    return means


def _hours(table: SourceTable) -> tuple[pd.Series, int]:
    """The hour in which each row lies, and the number of rows that make an hour."""
    clock = table.rows[list(CLOCK)]
    longest = {"Year": YEARS[-1], "Month": 12, "Day": 31, "Period": 24 * 60}
    for column, highest in longest.items():
        lowest = YEARS[0] if column == "Year" else 1
        valid = clock[column].between(lowest, highest) & (clock[column] % 1 == 0)
        table.refuse(~valid, column, f"{{}} is no whole number from {lowest} to {highest}.")
    days = pd.to_datetime(clock[["Year", "Month", "Day"]], errors="coerce")
    table.refuse(days.isna(), "Day", "this month has no day {}.")
    table.refuse(clock.duplicated(), "Period", "an earlier row has period {} of this day too.")
    per_day = int(clock["Period"].groupby(days).max().mode().max())
    cause = f"most days end with period {per_day}, so {{}} fits no hour of a 24-hour day."
    table.refuse(clock["Period"] > (0 if per_day % 24 else per_day), "Period", cause)
    steps = per_day // 24
    return days + pd.to_timedelta((clock["Period"] - 1) // steps, unit="h"), steps
