"""From the control zones' measurements to a system on the paper's three-bus grid."""

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from condflex.config.smard import SETTING, ZONES, Smard, check_years, span
from condflex.config.study import Days, Period, first_and_last_hour
from condflex.data.checks import MAX_CF, check_cover, refuse_any, within
from condflex.data.paper_grid import CREDIT, paper_grid
from condflex.data.smard.exports import read_capacities, read_exports
from condflex.data.smard.service import read_download
from condflex.data.smard.zones import LOCAL_TIME
from condflex.data.system import Origin, make_system

ZONES_OF = {"north": ["50Hertz", "TenneT"], "south": ["TransnetBW"], "west": ["Amprion"]}
DARK_HOURS = (0, 1, 2, 3, 22, 23)  # local; no sun anywhere in Germany, all year
CREDITS = ("Load and feed-in: Bundesnetzagentur | SMARD.de, CC BY 4.0, modified", CREDIT)

logger = logging.getLogger(__name__)


def build_system(settings: Smard, period: Period, downloaded: str | Path | None) -> xr.Dataset:
    """Turn the control zones' load and feed-in into a system with three buses.

    Parameters
    ----------
    settings
        The exports to read, and Germany's wind and solar capacity in MW by year.
    period
        The days to cover. Only the training days decide each bus's share of that capacity.
    downloaded
        The file that `download_zones` wrote, or None to read the exports.

    Examples
    --------
    >>> period = Period(train=("2015-01-01", "2017-12-31"), test=("2018-01-01", "2018-12-31"))
    >>> system = build_system(Smard(files="exports/"), period, None)
    """
    capacities = dict(settings.capacity_mw)
    if settings.capacity_file:
        capacities |= read_capacities(Path(settings.capacity_file), settings.reading)
    check_years(span(period), capacities)
    measured = read_download(downloaded) if downloaded else read_exports(settings)
    source = settings.url if downloaded else f"{SETTING}.files"
    for zone in ZONES:
        for days in (period.train, period.test):
            both = measured.load[zone] + measured.feed_in[zone]
            check_cover(both, days, source, f"{zone}'s load and feed-in")

    hours = pd.date_range(*first_and_last_hour(span(period)), freq="h", unit="ns")
    load, feed_in = measured.load.reindex(hours), measured.feed_in.reindex(hours)
    notes = _absent(load + feed_in)
    if settings.drop_windless_days:
        feed_in = _without_windless_days(feed_in, notes)
    load, feed_in = _positive(load, "load", notes), _positive(feed_in, "feed-in", notes)
    for note in notes:
        logger.warning("%s", note)

    feed_in, load = _by_bus(feed_in), _by_bus(load)
    shares = _shares(feed_in, period.train)
    cf = feed_in.div(_capacity(hours, capacities), axis=0) / shares
    cause = f"a capacity factor of {{:.2f}} is impossible. Is {SETTING}.capacity_mw right?"
    for _, values in cf.items():
        refuse_any(values, values > MAX_CF, within(source, "hour"), cause)
    origin = Origin(
        "smard",
        "Measured load and wind and solar feed-in of the German control zones, on the paper's grid",
        credits=CREDITS,
        notes=[_method(shares), *measured.notes, *notes],
    )
    return make_system(*paper_grid(), cf, load, origin)


def _absent(values: pd.DataFrame) -> list[str]:
    counts = values.isna().sum()
    return [f"{zone}: hours without data: {count:,}." for zone, count in counts.items() if count]


def _without_windless_days(feed_in: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """No zone is ever calm through both ends of a day: such a day has lost its wind reports.

    Its daylight hours look plausible, but hold solar alone.
    """
    local = feed_in.index.tz_localize("UTC").tz_convert(LOCAL_TIME)
    day, dark = local.tz_localize(None).normalize(), local.hour.isin(DARK_HOURS)
    calm = (feed_in <= 0)[dark].groupby(day[dark])
    # A day that the period cuts short shows one end only, which proves too little.
    windless = calm.all() & (calm.count() >= len(DARK_HOURS) - 1)
    for zone, days in windless.items():
        if days.any():
            listed = ", ".join(days.index[days].strftime("%Y-%m-%d"))
            notes.append(
                f"{zone}: no feed-in at night, so wind is missing and these local days count as "
                f"missing ({SETTING}.drop_windless_days): {listed}."
            )
    return feed_in.mask(windless.reindex(day, fill_value=False).to_numpy())


def _positive(values: pd.DataFrame, what: str, notes: list[str]) -> pd.DataFrame:
    for zone, count in (values <= 0).sum().items():
        if count:
            notes.append(f"{zone}: hours with {what} of zero or less count as missing: {count:,}.")
    return values.where(values > 0)


def _by_bus(values: pd.DataFrame) -> pd.DataFrame:
    sums = {bus: values[zones].sum(axis=1, skipna=False) for bus, zones in ZONES_OF.items()}
    return pd.DataFrame(sums)


def _shares(feed_in: pd.DataFrame, train: Days) -> pd.Series:
    """From each bus's mean in the training period, so that a gap does not lower its share."""
    mean = feed_in.loc[slice(*first_and_last_hour(train))].mean()
    return mean / mean.sum()


def _capacity(hours: pd.DatetimeIndex, by_year: Mapping[int, float]) -> np.ndarray:
    """National MW in each hour, rising evenly from one 1 January to the next."""
    years = range(hours[0].year, hours[-1].year + 2)
    new_years = [pd.Timestamp(year, 1, 1).value for year in years]
    return np.interp(hours.asi8, new_years, [by_year[year] for year in years])


def _method(shares: pd.Series) -> str:
    """The note that tells the report's reader how capacity factors were made."""
    buses = (f"{bus} = {' + '.join(zones)} ({shares[bus]:.1%})" for bus, zones in ZONES_OF.items())
    return (
        "Capacity factor = feed-in after curtailment / (national capacity x the bus's share of "
        f"the training period's feed-in). Buses and shares: {', '.join(buses)}."
    )
