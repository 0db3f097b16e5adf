"""Download from SMARD's chart service, as described by github.com/bundesAPI/smard-api."""

import json
import logging
import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import requests
import xarray as xr
from filelock import FileLock

from condflex.config.smard import ZONES
from condflex.config.study import Days, first_and_last_hour
from condflex.data.download import NotOnServer, download
from condflex.data.smard.zones import Measured
from condflex.errors import CondflexError
from condflex.files import read_dataset, write_dataset
from condflex.progress import progress

T = TypeVar("T")
logger = logging.getLogger(__name__)

FILTERS = {"load": 410, "residual": 4359}  # SMARD's numbers for grid load and residual load
PAUSE = 0.1  # seconds after each request
BLOCK = timedelta(days=7, hours=1)  # a local week, at its longest
SETTLING = timedelta(days=14)  # a copy made sooner after its hours may lack late reports


class ChartService:
    """One request at a time. Every answer is kept in `cache` and not asked for again."""

    def __init__(self, url: str, cache: Path, session: requests.Session, pause: float) -> None:
        self.url, self.cache, self.session, self.pause = url.rstrip("/"), cache, session, pause

    def _get(self, name: str, parse: Callable[[Any], T], about: pd.Timestamp) -> T:
        """The parsed file. A kept copy counts if it was made well after the hour `about`."""
        path, url = self.cache / name, f"{self.url}/{name}"
        saved = pd.Timestamp(path.stat().st_mtime, unit="s") if path.exists() else None
        if saved is None or saved < about + SETTLING:
            try:
                download(url, path, "json", session=self.session)
            except NotOnServer:
                if saved is None:  # otherwise the early copy is the best there is
                    raise
            finally:
                time.sleep(self.pause)
        try:
            return parse(json.loads(path.read_bytes()))
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            path.unlink()
            raise CondflexError(
                f"{url}: the answer is not in SMARD's format ({error!r}). Run again, or read "
                "exports instead (data.smard.files)."
            ) from None

    def blocks(self, code: int, zone: str, hours: pd.DatetimeIndex) -> list[pd.Timestamp]:
        """The starts of the weekly blocks that hold these hours."""
        name = f"{code}/{zone}/index_hour.json"
        starts = self._get(name, lambda answer: _times(answer["timestamps"]), hours[-1])
        wanted = starts[(starts > hours[0] - BLOCK) & (starts <= hours[-1])]
        if wanted.empty:
            (self.cache / name).unlink()
            raise CondflexError(
                f"{self.url}/{name}: SMARD lists no data from {hours[0]:%Y-%m-%d} to "
                f"{hours[-1]:%Y-%m-%d}. Change the period."
            )
        return sorted(set(wanted))

    def block(self, code: int, zone: str, start: pd.Timestamp) -> pd.Series:
        """A week's MW by UTC hour. It is empty if SMARD answers 404, which there means no data."""
        name = f"{code}/{zone}/{code}_{zone}_hour_{start.value // 10**6}.json"
        try:
            return self._get(name, _series, start + BLOCK)
        except NotOnServer:
            logger.warning(
                "%s/%s: SMARD has no data for the week from %s UTC, which stays a gap.",
                *(self.url, name, f"{start:%Y-%m-%d %H:%M}"),
            )
            return _series({"series": []})


def _times(milliseconds: Any) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.array(milliseconds, np.int64).astype("datetime64[ms]")).as_unit("ns")


def _series(answer: Any) -> pd.Series:
    pairs = dict(answer["series"])
    times = _times(list(pairs))
    if (times != times.floor("h")).any():
        raise ValueError("the times are not whole hours")
    return pd.Series(np.array(list(pairs.values()), float), times)


def download_zones(url: str, days: Days, path: str | Path, pause: float = PAUSE) -> None:
    """Download the hourly load and residual load of the four control zones, in MW.

    Parameters
    ----------
    url
        The address of SMARD's chart service.
    days
        The first and last UTC day.
    path
        The netCDF file to write. The weekly files stay beside it, so that a later call resumes.
    pause
        Seconds to wait after each request.

    Examples
    --------
    >>> download_zones(Smard().url, (date(2018, 1, 1), date(2018, 1, 31)), "zones.nc")
    """
    cache = Path(path).parent / "blocks"
    cache.mkdir(parents=True, exist_ok=True)
    hours = pd.date_range(*first_and_last_hour(days), freq="h", unit="ns", name="time")
    tables = {quantity: pd.DataFrame(np.nan, hours, ZONES) for quantity in FILTERS}
    # Scenarios with other periods take turns, and find each other's blocks.
    with FileLock(cache / ".lock"), requests.Session() as session:
        service = ChartService(url, cache, session, pause)
        wanted = [
            (quantity, zone, start)
            for quantity, code in FILTERS.items()
            for zone in ZONES
            for start in service.blocks(code, zone, hours)
        ]
        for quantity, zone, start in progress(wanted, "SMARD weeks"):
            values = service.block(FILTERS[quantity], zone, start).dropna()
            values = values[(values.index >= hours[0]) & (values.index <= hours[-1])]
            tables[quantity].loc[values.index, zone] = values
    for quantity, table in tables.items():
        if empty := [zone for zone in ZONES if table[zone].isna().all()]:
            raise CondflexError(
                f"{url}: no week from {days[0]} to {days[1]} has {empty[0]}'s {quantity} data. "
                "Change the period, or read exports instead (data.smard.files)."
            )
    variables = {quantity: (("time", "zone"), table) for quantity, table in tables.items()}
    write_dataset(xr.Dataset(variables, {"time": hours, "zone": list(ZONES)}), path, "smard")


def read_download(path: str | Path) -> Measured:
    """Residual load is load less wind and solar, so their feed-in is the difference."""
    data = read_dataset(path, "smard")
    load, residual = (pd.DataFrame(data[name].values, data["time"], ZONES) for name in FILTERS)
    return Measured(load, load - residual)
