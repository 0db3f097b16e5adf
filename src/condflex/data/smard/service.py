"""Download from SMARD's chart service, as described by github.com/bundesAPI/smard-api."""

import json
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
from condflex.data.download import download
from condflex.data.smard.zones import Measured
from condflex.errors import CondflexError
from condflex.files import read_dataset, write_dataset
from condflex.progress import progress

T = TypeVar("T")

FILTERS = {"load": 410, "residual": 4359}
PAUSE = 0.1  # seconds after each request
BLOCK = timedelta(days=7, hours=1)  # a local week, at its longest
SETTLING = timedelta(days=14)  # a copy made sooner after its hours may lack late reports


class Service:
    """One request at a time. Every answer is kept in `cache` and not asked for again."""

    def __init__(self, url: str, cache: Path, session: requests.Session, pause: float) -> None:
        self.url, self.cache, self.session, self.pause = url.rstrip("/"), cache, session, pause

    def _get(self, name: str, parse: Callable[[Any], T], about: pd.Timestamp) -> T:
        """`about` is the last hour that the answer must know of."""
        path, url = self.cache / name, f"{self.url}/{name}"
        saved = pd.Timestamp(path.stat().st_mtime, unit="s") if path.exists() else None
        if saved is None or saved < about + SETTLING:
            download(url, path, "json", session=self.session)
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
        name = f"{code}/{zone}/{code}_{zone}_hour_{start.value // 10**6}.json"
        return self._get(name, _series, start + BLOCK)


def _times(milliseconds: Any) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.array(milliseconds, np.int64).astype("datetime64[ms]")).as_unit("ns")


def _series(answer: Any) -> pd.Series:
    pairs = dict(answer["series"])
    times = _times(list(pairs))
    if (times != times.floor("h")).any():
        raise ValueError("the times are not whole hours")
    return pd.Series(np.array(list(pairs.values()), float), times)


def download_zones(url: str, days: Days, path: str | Path, pause: float = PAUSE) -> None:
    """Write load and residual load of these UTC days. The weekly blocks stay beside `path`."""
    cache = Path(path).parent / "blocks"
    cache.mkdir(parents=True, exist_ok=True)
    hours = pd.date_range(*first_and_last_hour(days), freq="h", unit="ns", name="time")
    tables = {quantity: pd.DataFrame(np.nan, hours, ZONES) for quantity in FILTERS}
    # Scenarios with other periods take turns, and find each other's blocks.
    with FileLock(cache / ".lock"), requests.Session() as session:
        service = Service(url, cache, session, pause)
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
    variables = {quantity: (("time", "zone"), table) for quantity, table in tables.items()}
    write_dataset(xr.Dataset(variables, {"time": hours, "zone": list(ZONES)}), path, "smard")


def read_download(path: str | Path) -> Measured:
    data = read_dataset(path, "smard")
    load, residual = (pd.DataFrame(data[name].values, data["time"], ZONES) for name in FILTERS)
    return Measured(load, load - residual)
