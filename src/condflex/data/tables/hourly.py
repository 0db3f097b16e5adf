"""Columns of a time series that describe units, lines and links hour by hour.

Each series in `system.HOURLY` has columns named `<prefix>_<item>`, such as `available_coal 1`.
"""

import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from condflex.data.checks import GAP_CODES, check_series, refuse_any
from condflex.data.sheets import Sheet
from condflex.data.sheets.measures import without_measure
from condflex.data.system import HOURLY
from condflex.data.tables.names import KnownNames

PREFIXES = {name: re.sub("_(mw|cf)$", "", name) for name in HOURLY}
ROUNDING = 1e-3  # an output may pass its unit's rating by this share
WEEK = 168  # rows; a unit of SMALL_MW or more that never passes 1 in as many is given in shares
SMALL_MW = 10
HIGHEST_RATING_SHARE = 5  # weather can double a line's rating, but more than this is per cent


def _readings(column: str) -> Iterator[tuple[str, str]]:
    """Each series that a column's name starts like, with the rest of the name.

    Longer prefixes come first, so that `given_flow_x` is a link's flow if there is a link x.
    """
    for name in sorted(HOURLY, key=lambda name: -len(PREFIXES[name])):
        for prefix in dict.fromkeys([PREFIXES[name], name]):
            if form := re.fullmatch(f"{prefix.replace('_', '[_ -]?')}[_ ](.+)", column, re.I):
                yield name, form[1]


class HourlyColumns:
    """Finds, checks and sorts out such columns of one sheet.

    Parameters
    ----------
    sheet
        The time series.
    known, tables
        By `bus`, `line`, `unit` and `link`: all names, and the table of those in service. Without
        units, each bus has one of its own name.
    wanted
        The series to read. Columns that look like any other are left as context.
    context
        Columns that are known to be context, and so get neither a refusal nor a note.
    """

    def __init__(
        self,
        sheet: Sheet,
        known: Mapping[str, KnownNames],
        tables: Mapping[str, pd.DataFrame],
        wanted: Collection[str],
        context: Collection[str] = (),
    ) -> None:
        self.sheet = sheet
        self.known = {"unit": known["bus"], **known}
        at_buses = tables["bus"].rename(columns={"conventional_mw": "rating_mw"})
        self.tables = {"unit": at_buses, **tables}
        self.found: dict[str, dict[str, str]] = {}  # by series and item, the column
        self.unread: dict[str, str] = {}  # by column, the series that it looks like
        for column in sheet.columns:
            self._sort(column, wanted, column in context)

    def _sort(self, column: str, wanted: Collection[str], is_context: bool) -> None:
        readings = [it for it in _readings(column) if HOURLY[it[0]].over in self.known]
        for name, rest in readings:
            over = HOURLY[name].over
            item = self.known[over].find(rest) or self.known[over].find(without_measure(rest))
            if item is None:
                continue
            if name not in wanted:
                self.unread |= {} if is_context else {column: name}
            elif item in self.tables[over].index:
                other = self.found.setdefault(name, {}).setdefault(item, column)
                if other != column:
                    raise self.sheet.error(None, column, f"this repeats '{other}'. Keep one.")
            return
        # A mistyped name would lose a limit. `forecast_load` and its like are plain context.
        for name, rest in readings:
            if name in wanted and name != "forecast_cf" and not is_context:
                cause = self.known[HOURLY[name].over].unknown(rest)
                advice = f"A context column needs a name that does not start with {PREFIXES[name]}."
                raise self.sheet.error(None, column, f"{cause} {advice}")

    def columns(self, ending: str = "") -> dict[str, str]:
        """The item that each column is of, for all series whose name has this ending."""
        named = (items for name, items in self.found.items() if name.endswith(ending))
        return {column: item for items in named for item, column in items.items()}

    def check(self, values: pd.DataFrame) -> None:
        """Refuse impossible numbers. `values` has the sheet's rows, with power in MW."""
        for name, items in self.found.items():
            for item, column in items.items():
                self._check(name, item, values[column])
        for low, high in (("must_run_mw", "available_mw"), ("flow_lowest_mw", "flow_highest_mw")):
            for item in {**self.found.get(low, {}), **self.found.get(high, {})}:
                self._check_order(low, high, item, values)

    def _check(self, name: str, item: str, values: pd.Series) -> None:
        def refuse(bad: pd.Series, cause: str) -> None:
            refuse_any(values, bad, self.sheet.place, cause)

        if values.isna().all():
            raise self.sheet.error(None, str(values.name), "there is no value at all.")
        if name == "forecast_cf":
            check_series(values.to_frame(), pd.DataFrame(), self.sheet.place)
        elif name == "given_feed_in":
            refuse((values < 0) | (values > 1), "{:g} is not a share between 0 and 1.")
        elif name == "rating_share":
            refuse(
                values <= 0, "must be above zero, but is {:g}. A line cannot be out for an hour."
            )
            refuse(values > HIGHEST_RATING_SHARE, "{:g} is no factor on a rating. Is it per cent?")
        elif HOURLY[name].over == "unit":
            rating = self.tables["unit"]["rating_mw"][item]
            refuse(
                values > rating * (1 + ROUNDING), f"{{:g}} is above the rating of {rating:g} MW."
            )
            refuse(values.isin(GAP_CODES), "{:g} looks like a code for a gap. Leave it empty.")
            if name == "available_mw":
                refuse(values < 0, "{:g} is not 0 MW or more.")
                if rating >= SMALL_MW and values.count() >= WEEK and values.max() <= 1:
                    cause = f"{{:g}} looks like a share. Multiply by the rating, {rating:g} MW."
                    refuse(values > 0, cause)

    def _check_order(self, low: str, high: str, item: str, values: pd.DataFrame) -> None:
        """A lower limit must not pass the upper one; either may be the static table's."""
        lower, upper = (self.found.get(name, {}).get(item) for name in (low, high))
        static = self.tables[HOURLY[low].over].loc[item]
        if lower:
            most = values[upper] if upper else static[HOURLY[high].default] * (1 + ROUNDING)
            cause = f"{{:g}} MW is above {upper or HOURLY[high].default}."
            refuse_any(values[lower], values[lower] > most, self.sheet.place, cause)
        elif upper and HOURLY[low].over == "link":
            cause = "{:g} MW is below the link's lowest_mw."
            refuse_any(values[upper], values[upper] < static["lowest_mw"], self.sheet.place, cause)

    def split(self, hours: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """The series as `with_hourly` takes them, from the sheet's columns by hour.

        A unit without a `must_run_` column has to produce its minimum or what is available,
        whichever is less. So an availability of 0 switches it off.
        """
        series = {
            name: hours[list(items.values())].set_axis(list(items), axis=1)
            for name, items in self.found.items()
        }
        minimum = self.tables["unit"].reindex(columns=["minimum_mw"])["minimum_mw"]
        must_run = series.get("must_run_mw", hours.iloc[:, :0])
        lowered = {
            unit: np.fmin(available, minimum[unit])
            for unit, available in series.get("available_mw", pd.DataFrame()).items()
            if unit not in must_run and (available < minimum[unit]).any()
        }
        if lowered:
            series["must_run_mw"] = pd.concat([must_run, pd.DataFrame(lowered)], axis=1)
            self.sheet.note(
                "where less than its minimum_mw is available, a unit produces just what is. Units "
                f"like this: {len(lowered):,}, the first '{next(iter(lowered))}'."
            )
        return series
