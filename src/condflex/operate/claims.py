"""Read the set points to verify: a run's schedules.csv, or a user's table like it."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from condflex.arrays import Floats
from condflex.config.tables import Reading
from condflex.data.sheets import Layout, Sheet, read_numbers, read_sheet, read_times
from condflex.data.tables import SETTING, BusNames
from condflex.errors import suggest
from condflex.operate.run import FinishedRun

LAYOUT = Layout({"setpoint_<bus>": "setpoint(_.*)?"}, timed=True)
PROMISE_NOTHING = ("infeasible", "skipped", "error")


@dataclass(frozen=True)
class Claim:
    """These set points are safe on this variant's set of size delta at this hour."""

    variant: str
    time: pd.Timestamp
    x: Floats
    delta: float  # NaN if the table gives none
    place: str


def _setpoint_columns(sheet: Sheet, buses: list[str]) -> list[str]:
    finder, found = BusNames(buses, "the run"), dict[str, str]()
    for column in sheet.columns:
        if form := re.fullmatch(r"setpoint[_ ](.+)", column, re.I):
            if (bus := finder.find(form[1])) is None:
                raise sheet.error(None, column, finder.unknown(form[1]))
            if found.setdefault(bus, column) != column:
                raise sheet.error(None, column, f"this repeats column '{found[bus]}'. Keep one.")
    for bus in buses:
        if bus not in found:
            raise sheet.error(None, None, f"no column 'setpoint_{bus}'.")
    return [found[bus] for bus in buses]


def _variants(sheet: Sheet, known: list[str], default: str) -> list[str]:
    if (column := sheet.find("variant")) is None:
        return [default] * len(sheet)
    spelt = {name.lower(): name for name in known}
    variants = [spelt.get(text.lower(), text) for text in sheet.texts(column)]
    for at, name in enumerate(variants):
        if name not in known:
            raise sheet.error(
                at, column, f"the run has no variant '{name}'. {suggest(name, known)}"
            )
    return variants


def read_claims(run: FinishedRun, path: Path, reading: Reading, variant: str) -> list[Claim]:
    """Rows whose status promises nothing are left out. `variant` is for a table that names none."""
    sheet = read_sheet(path, LAYOUT, reading, SETTING)
    columns, size = _setpoint_columns(sheet, run.buses), sheet.find("delta")
    numbers = read_numbers(sheet, [*columns, *filter(None, [size])])
    claimed = np.ones(len(sheet), dtype=bool)
    if status := sheet.find("status"):
        claimed = ~np.isin([text.lower() for text in sheet.texts(status)], PROMISE_NOTHING)
    for column, rating in zip(columns, run.system["conventional_mw"].to_numpy(), strict=True):
        # A little is allowed for rounding in the file.
        allowed = numbers[column].between(0, rating * (1 + 1e-12)).to_numpy()
        cause = f"a set point from 0 to the rating, {rating:g} MW, is needed, but there is {{}}."
        sheet.refuse(claimed & ~allowed, column, cause)
    delta = np.full(len(sheet), np.nan)
    if size:
        delta = numbers[size].to_numpy()
        sheet.refuse(claimed & ~(delta >= 0), size, "an index of 0 or more is needed, not {}.")
    times, x = read_times(sheet), numbers[columns].to_numpy()
    if (off := np.asarray(times != times.floor("h"))).any():
        raise sheet.error(int(off.argmax()), None, "the time is not the start of an hour.")
    variants = _variants(sheet, run.config.run.variants, variant)
    return [
        Claim(variants[at], times[at], x[at], float(delta[at]), sheet.place(at))
        for at in np.flatnonzero(claimed).tolist()
    ]
