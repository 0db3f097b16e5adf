"""Read the schedules to verify: a run's own, or a user's table."""

import difflib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from condflex.config.schedule import MAX_SIZE
from condflex.config.tables import Reading
from condflex.data.sheets import Sheet, key, read_numbers, read_sheet
from condflex.errors import suggest
from condflex.files import ISO_UTC
from condflex.operate.run import READING_OPTION, SCHEDULES, FinishedRun
from condflex.power.columns import COLUMNS, Status
from condflex.power.dispatch_table import LAYOUT, read_dispatches
from condflex.power.response import Schedule
from condflex.report.record import check_files
from condflex.report.schedules import stored_schedules

PROMISE_NOTHING = [status.value for status in Status if not status.promises_a_set]
OTHER_WORDS_FOR_DELTA = ("index", "size", "radius", "flexibility", "δ")


@dataclass(frozen=True)
class Claim:
    """This schedule is safe on this variant's set of size delta at this hour."""

    variant: str
    time: pd.Timestamp
    schedule: Schedule
    has_reserves: bool  # else those of `schedule` are zero, and are still to be chosen
    delta: float  # NaN if the table gives none
    place: str


class Claims(NamedTuple):
    rows: list[Claim]
    left_out: Counter[str]  # rows, by the reason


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


def _refuse_a_misnamed_delta(sheet: Sheet) -> None:
    """Without this, the run's own index would be proven in place of the user's."""
    for column in sheet.columns:
        words = key(column).split("_")
        if key(column) in COLUMNS or words[0] in ("setpoint", "reserve", "flow", "feed"):
            continue
        if set(words) & set(OTHER_WORDS_FOR_DELTA) or difflib.get_close_matches(
            "delta", words, 1, 0.7
        ):
            cause = (
                "if this is the index to prove, name it `delta`. If not, remove it or give --delta."
            )
            raise sheet.error(None, column, cause)


def _without_promise(status: str, delta: float) -> str:
    """Why a row claims nothing; empty if it does."""
    if status in PROMISE_NOTHING:
        return f"status {status}"
    return "status limit with index 0" if status == Status.LIMIT and delta == 0 else ""


def read_claims(
    run: FinishedRun, path: Path, reading: Reading, variant: str, needs_delta: bool = True
) -> Claims:
    """The rows of a table. `variant` is for one that names none."""
    sheet = read_sheet(path, LAYOUT, reading, READING_OPTION)
    size, status = sheet.find("delta"), sheet.find("status")
    if size is None and needs_delta:
        _refuse_a_misnamed_delta(sheet)
    delta = read_numbers(sheet, [size])[size].to_numpy() if size else np.full(len(sheet), np.nan)
    statuses = [text.lower() for text in sheet.texts(status)] if status else [""] * len(sheet)
    reasons = [_without_promise(*row) for row in zip(statuses, delta, strict=True)]
    claimed = np.array(reasons) == ""
    times, setpoints, up, down, feed_in = read_dispatches(sheet, run.grid, claimed)
    if size:
        cause = f"an index from 0 to {MAX_SIZE:g} is needed, not {{}}."
        sheet.refuse(claimed & ~((delta >= 0) & (delta <= MAX_SIZE)), size, cause)
    variants = _variants(sheet, run.config.run.variants, variant)
    reserves = [0 * setpoints if values is None else values for values in (up, down)]
    rows = [
        Claim(
            variants[at],
            times[at],
            Schedule(setpoints[at], reserves[0][at], reserves[1][at], feed_in[at]),
            up is not None,
            float(delta[at]),
            sheet.place(at),
        )
        for at in np.flatnonzero(claimed).tolist()
    ]
    return Claims(rows, Counter(filter(None, reasons)))


def stored_claims(run: FinishedRun) -> Claims:
    """The run's own schedules. They come from schedules.csv if that holds them whole."""
    grid, config = run.grid, run.config
    plain = config.grid.response == "participation" and config.schedule.objective == "index"
    if plain and grid.units == grid.buses and not grid.links:
        # The table may have been edited to try something. Its twin tells if it is another run's.
        check_files(run.folder, [SCHEDULES] if (run.folder / SCHEDULES).exists() else [])
        table = run.folder / "schedules.csv"
        return read_claims(run, table, Reading(decimal="."), run.variant(None))
    claims = Claims([], Counter())
    for variant in config.run.variants:
        own = run.schedules.sel(variant=variant)
        columns = stored_schedules(own, grid)
        hours = zip(own.indexes["time"], own["status"].values, own["delta"].values, strict=True)
        for at, (time, status, delta) in enumerate(hours):
            if reason := _without_promise(str(status), delta):
                claims.left_out[reason] += 1
                continue
            place = f"{run.folder / SCHEDULES}, variant '{variant}', {time:{ISO_UTC}}"
            schedule = Schedule(*(column[at] for column in columns))
            claims.rows.append(Claim(variant, time, schedule, True, float(delta), place))
    return claims
