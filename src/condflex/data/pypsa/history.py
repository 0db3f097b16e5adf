"""The snapshots of one or more networks, joined on one hourly axis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from condflex.data.periods import count
from condflex.data.pypsa.file import PypsaFile
from condflex.errors import CondflexError

HOUR = pd.Timedelta(hours=1)
REGULAR_SHARE = 0.9  # of the steps between snapshots; the others are gaps, such as 29 February


def _times(file: PypsaFile) -> pd.DatetimeIndex:
    """The snapshots in UTC. Those without a zone are taken to be in UTC already."""
    times = file.snapshots
    if not isinstance(times, pd.DatetimeIndex) or times.hasnans:
        odd = times[times.isna()] if times.hasnans else times
        raise CondflexError(
            f"{file.path}: has no dated snapshots; one is '{odd[0]}'. Give them dates and times "
            "with n.set_snapshots. Of PyPSA-Eur's files, take base_s_<n>_elec.nc."
        )
    times = times.tz_convert(None) if times.tz else times
    if times.has_duplicates:
        raise CondflexError(
            f"{file.path}: the snapshot {times[times.duplicated()][0]} occurs more than once. If "
            "these are local times, convert them to UTC."
        )
    return times.as_unit("ns")


def steps_per_hour(file: PypsaFile) -> int:
    """How many snapshots make an hour. Steps that are longer, or uneven, are refused."""
    times = _times(file).sort_values()
    steps = pd.Series(times[1:] - times[:-1])
    if steps.empty:
        raise CondflexError(f"{file.path}: has one snapshot, but a study needs a history of hours.")
    step = steps.mode()[0]
    minutes = f"{step / pd.Timedelta(minutes=1):g} minutes"
    if step > HOUR or (steps == step).mean() < REGULAR_SHARE:
        raise CondflexError(
            f"{file.path}: its snapshots are not consecutive full hours; {(steps == step).sum():,} "
            f"of the {len(steps):,} steps between them are {minutes} long. Use a network that was "
            "neither averaged nor segmented in time."
        )
    if HOUR % step:
        raise CondflexError(f"{file.path}: its steps of {minutes} do not add up to full hours.")
    if len(off := times[times != times.floor(step)]):
        raise CondflexError(
            f"{file.path}: the snapshot {off[0]} does not fit steps of {minutes} that start on "
            "the full hour. Stamp each snapshot with the start of its step."
        )
    return int(HOUR / step)


@dataclass(frozen=True)
class History:
    """The files of one grid. Components and capacities are those of the `last`."""

    files: Sequence[PypsaFile]

    @property
    def last(self) -> PypsaFile:
        return self.files[-1]

    @cached_property
    def _steps(self) -> list[int]:
        steps = [steps_per_hour(file) for file in self.files]
        for file, number in zip(self.files, steps, strict=True):
            if number > 1:
                self.last.note(
                    f"The {60 / number:g}-minute steps of {file.path.name} are averaged to hours. "
                    "An hour that lacks a step is a gap."
                )
        return steps

    def check(self) -> None:
        """Refuse snapshots that cannot be made into hours, or that two files share."""
        self.joined(lambda file: pd.DataFrame(index=file.snapshots))

    @cached_property
    def hours(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.joined(lambda file: pd.DataFrame(index=file.snapshots)).index)

    def joined(self, values_of: Callable[[PypsaFile], pd.DataFrame]) -> pd.DataFrame:
        """Each file's values by snapshot, as hourly means over all files."""
        parts = []
        for file, steps in zip(self.files, self._steps, strict=True):
            values = values_of(file).set_axis(_times(file))
            if steps > 1:
                by_hour = values.groupby(_times(file).floor("h"))
                values = by_hour.mean().where(by_hour.count() == steps, np.nan)
            parts.append(values)
        joined = pd.concat(parts).sort_index()
        if len(twice := pd.DatetimeIndex(joined.index[joined.index.duplicated()])):
            pairs = zip(self.files, parts, strict=True)
            names = " and ".join(str(file.path) for file, part in pairs if twice[0] in part.index)
            raise CondflexError(f"{names}: {count(twice)} occur more than once.")
        return joined

    def series(self, component: str, attribute: str, names: pd.Index) -> pd.DataFrame:
        """An input of PyPSA as (hour, name)."""
        return self.joined(lambda file: file.series(component, attribute, names))
