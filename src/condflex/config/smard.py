"""Settings of the `smard` source."""

import glob
import hashlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from condflex.config.base import Section
from condflex.config.study import Days, Period
from condflex.config.tables import Reading, existing
from condflex.config.weather import NationalMW
from condflex.errors import CondflexError, suggest

ZONES = ("50Hertz", "Amprion", "TenneT", "TransnetBW")
FIRST_YEAR = 2015
SETTING = "data.smard"
TABLE_ENDINGS = (".csv", ".xlsx", ".xls")

Year = Annotated[int, Field(ge=1900, le=2100)]

# Offshore wind + onshore wind + solar. Bundesnetzagentur | SMARD.de, installed capacity, CC BY 4.0.
CAPACITY_MW = {
    2015: 75965,
    2016: 83137,
    2017: 92007,
    2018: 99488,
    2019: 102823,
    2020: 108811,
    2021: 112529,
    2022: 120820,
    2023: 128785,
    2024: 144898,
    2025: 158815,
}


def zone_in(text: str) -> str | None:
    """The control zone that a name mentions, if just one."""
    letters = re.sub(r"[\W_]", "", text).lower()
    found = [zone for zone in ZONES if zone.lower().removesuffix("bw") in letters]
    return found[0] if len(found) == 1 else None


def span(period: Period) -> Days:
    """From the first day that a study needs to the last."""
    return min(period.train[0], period.test[0]), max(period.train[1], period.test[1])


def check_years(days: Days, capacity_mw: Mapping[int, float]) -> None:
    """Refuse days before SMARD's first, or without the installed capacity around them."""
    if days[0].year < FIRST_YEAR:
        raise CondflexError(
            f"period: starts on {days[0]}, but SMARD's data start on {FIRST_YEAR}-01-01."
        )
    for year in range(days[0].year, days[1].year + 2):
        if year not in capacity_mw:
            raise CondflexError(
                f"{SETTING}.capacity_mw: no wind and solar capacity for 1 January {year}. The "
                f"period needs {days[0].year} to {days[1].year + 1}, as capacity is interpolated "
                f"within each year. Add `{year}: <MW>` there, or set {SETTING}.capacity_file."
            )


def _expand(entry: str, zone: str | None) -> list[Path]:
    """A file, a pattern, or the tables in a folder that belong to a zone."""
    path = Path(entry).expanduser()
    if path.is_dir():
        tables = [file for file in path.iterdir() if file.suffix.lower() in TABLE_ENDINGS]
        found = [file for file in tables if zone or zone_in(file.name)]
    else:
        found = [] if path.exists() else [*map(Path, glob.glob(str(path)))]  # noqa: PTH207
    # Excel keeps a lock file beside each open workbook.
    return sorted(file for file in found if not file.name.startswith(("~$", "."))) or [path]


class Smard(Section):
    files: list[str] | dict[str, list[str]] = []
    """These exports are read: files, patterns or folders, with the control zone in each file's
    name, or listed by zone as in {TenneT: [a.csv, b.csv]}. Without any, the data are downloaded."""
    url: str = "https://www.smard.de/app/chart_data"
    """The data are downloaded from this address."""
    capacity_mw: dict[Year, NationalMW] = dict(CAPACITY_MW)
    """This is Germany's wind and solar capacity in MW on 1 January of each year, from SMARD. Add
    years as you need them."""
    capacity_file: str | None = None
    """The years in this export of Germany's installed capacity replace those of capacity_mw."""
    drop_windless_days: bool = True
    """Count a day as missing if a zone reports no feed-in at all from 0 to 4 and 22 to 24 h."""
    reading: Reading = Reading()
    """These settings are needed only for what the exports leave open. Times are German local time
    unless time_zone is set."""

    @field_validator("files", mode="before")
    @classmethod
    def _as_lists(cls, files: Any) -> Any:
        if not isinstance(files, Mapping):
            return [files] if isinstance(files, str) else files or []
        by_zone: dict[str, Any] = {}
        for name, entries in files.items():
            if not (zone := zone_in(str(name))) or zone in by_zone:
                raise ValueError(f"'{name}' is no further control zone. {suggest('', ZONES)}")
            by_zone[zone] = [entries] if isinstance(entries, str) else entries
        return by_zone

    def exports(self) -> list[tuple[Path, str | None]]:
        """Each file, and its zone if that is known."""
        groups = self.files.items() if isinstance(self.files, dict) else [(None, self.files)]
        return [
            (path, zone or zone_in(path.name) or zone_in(path.parent.name))
            for zone, entries in groups
            for entry in entries
            for path in _expand(entry, zone)
        ]

    def paths(self) -> list[str]:
        """The files that the source reads, as far as they exist."""
        return existing(*(str(path) for path, _ in self.exports()), self.capacity_file)

    @property
    def server(self) -> str:
        """A folder name that keeps one address's downloads apart from another's."""
        return hashlib.sha256(self.url.rstrip("/").encode()).hexdigest()[:8]

    def downloads(self, period: Period) -> list[str]:
        """The file to fetch, if any. A period that cannot work is refused before that."""
        first, last = span(period)
        if not self.capacity_file:
            check_years((first, last), self.capacity_mw)
        return [] if self.files else [f"resources/downloads/smard/{self.server}/{first}_{last}.nc"]
