"""Settings of the `tables` source, and of how any table file is read."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import field_validator

from condflex.config.base import Section, Text

# How the columns of the series in `data.system.HOURLY` start.
HourlyPrefix = Literal[
    "available", "must_run", "rating_share", "flow_lowest", "flow_highest", "fixed", "forecast",
    "given", "given_flow", "given_feed_in",
]  # fmt: skip


def zone_named(name: str) -> tzinfo:
    """An IANA zone, or a fixed offset such as `UTC+1` or `+05:30`."""
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if fixed := re.fullmatch(r"(?:UTC|GMT)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", name, re.I):
        size = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(size if fixed[1] == "+" else -size)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"'{name}' is no time zone like UTC, Europe/Berlin or UTC+1") from None


class Reading(Section):
    """What a file may leave open. A message says when one of these is needed."""

    encoding: Text | None = None
    """Text that is not Unicode is read in this encoding, such as cp1252 or cp1250."""
    separator: str | None = None
    """This character separates the cells of a text file. null finds comma, semicolon, tab or |."""
    decimal: Literal[".", ","] | None = None
    """This is the decimal mark where numbers like 1.234 could be read either way."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Dates like 01/02/18 have their day, month and year in this order."""
    time_zone: Text | None = None
    """Times without an offset are in this zone, such as Europe/Berlin or UTC+1, whatever their
    column's name says."""
    stamp: Literal["start", "middle", "end"] | None = None
    """A time marks this point of its interval. null means the start, unless the column's name
    says otherwise."""
    round_hours: Literal["down", "up"] | None = None
    """Hours that start between full UTC hours, as India's do, are moved down or up to one."""
    sheet: Text | list[Text] | None = None
    """A workbook is read from this sheet, or these. null takes the one with the needed columns."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, UnicodeError):
            raise ValueError(f"'{name}' is no encoding like cp1252 or utf-8") from None
        return name

    @field_validator("separator")
    @classmethod
    def _one_character(cls, mark: str | None) -> str | None:
        mark = "\t" if mark in ("tab", r"\t") else mark
        if mark is not None and (len(mark) != 1 or mark in '"\r\n'):
            raise ValueError("must be one character, or the word tab")
        return mark

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            zone_named(name)
        return name


def existing(*paths: str | None) -> list[str]:
    """The files to track as a rule's input. They need not exist yet, as a rule may make them.

    A folder is left out: the job says plainly that it is no table.
    """
    files = [Path(path).expanduser() for path in paths if path]
    return [str(file) for file in files if not file.is_dir()]


class Tables(Section):
    buses: str = "buses.csv"
    """This table has the columns bus, renewable_mw and, unless there are units, conventional_mw.
    Optional columns x and y hold longitude and latitude."""
    lines: str | None = "lines.csv"
    """This table has the columns line, bus0, bus1, capacity_mw (inf: no limit) and admittance_mw,
    and optionally emergency_mw, shift_deg and in_service. A single bus needs none."""
    units: str | None = None
    """This table lists the generators, with the columns unit, bus and rating_mw, and optionally
    minimum_mw, reach_mw, cost_per_mwh, carrier and in_service. With null, each bus has one."""
    links: str | None = None
    """This table lists DC links, with the columns link, bus0, bus1, lowest_mw and highest_mw. The
    last two bound the flow from bus0 to bus1. With null, there are none."""
    timeseries: str = "timeseries.csv"
    """This table has the columns time, cf_<bus> and load_<bus>, and with units optionally
    available_<unit> in MW. Further columns can serve as context."""
    hourly: list[HourlyPrefix] = []
    """Columns that start with these words describe the system hour by hour, as fixed_<bus> does
    with [fixed]. Those of listed units and links always do; see docs/data-sources.md."""
    description: Text | None = None
    """The report describes the data in these words."""
    credit: Text | None = None
    """The report credits the data to this name."""
    synthetic: bool = False
    """Set this if the data are made up. Every result then says so."""
    reading: Reading = Reading()
    """These are needed only for what the files leave open. Times without a zone count as UTC."""

    def paths(self) -> list[str]:
        """The files whose change must lead to a rerun."""
        by_default = self.lines == Tables.model_fields["lines"].default
        absent = by_default and not Path(str(self.lines)).exists()  # as it may be for a single bus
        lines = None if absent else self.lines
        return existing(self.buses, lines, self.units, self.links, self.timeseries)
