"""What follows from the units' ranges alone, and so is the same in most hours of a study.

A unit's *window* is its set point plus and minus its reach, cut off at the ends of its range. The
window is *whole* if no other set point gives a wider one.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats, Ints
from condflex.power.constraints import all_constraints
from condflex.power.grid import Grid
from condflex.power.hour import Hour
from condflex.power.participation.kernels.outputs import Units


class Moves(NamedTuple):
    """Set points as a start plus moves, in which the edges of the windows are linear.

    A control starts at its lowest set point with a whole window. It has up to three moves: up
    while the window stays whole, further up, which cuts it off, and down, which does too.
    """

    start: Floats  # by control
    upper: Floats  # by control: its window's upper edge at the start; the lower one is `lowest`
    control: Ints  # by move, as are the rest
    length: Floats  # a move runs from 0 to this
    on_x: Floats  # what one MW of it adds to the set point, and to the window's edges
    on_lower: Floats
    on_upper: Floats


class Fleet:
    """The controls of a grid within given ranges, in MW. Get it from `fleet_of`."""

    def __init__(self, grid: Grid, lowest: Floats, highest: Floats) -> None:
        self.grid, share = grid, grid.participation
        reach = np.minimum(grid.reach, highest - lowest)
        movable = share * (reach > 0)
        if movable.any() and (movable != share).any():
            share = movable / movable.sum()
        # Copies, since numba would compile again for arrays that are read-only.
        self.units = Units(*np.array([lowest, highest, reach, share, grid.supply]))
        self.table = all_constraints(grid)
        self.factors = np.ascontiguousarray(self.table.factors)
        self.span = float((highest - lowest).sum())
        # By row: its rise with the net load, while every unit takes its share of that.
        self.following = self.factors @ share + self.table.imbalance

    def slopes(self, flows: Floats, axis: Floats) -> Floats:
        """(rows, length of y): each row's slope while no unit saturates, for an `Hour`'s terms."""
        return self.table.flows(flows) + self.following[:, None] * axis

    @cached_property
    def source_slopes(self) -> Floats:
        """The same for the usual hour, in which y is the sources' capacity factors."""
        return self.slopes(self.grid.source_flows, -self.grid.renewable[self.grid.sources])

    @cached_property
    def moves(self) -> Moves:
        lowest, highest, reach, _, _ = self.units
        start, end = np.sort([lowest + reach, highest - reach], axis=0).clip(lowest, highest)
        slides = 2 * reach < highest - lowest  # else a whole window is the whole range
        one, nothing = np.ones(len(start)), np.zeros(len(start))
        length = np.concatenate((end - start, highest - end, start - lowest))
        effects = np.block([[one, one, -one], [slides, one, nothing], [slides, nothing, -one]])
        used = np.flatnonzero(length > 0)
        control, upper = used % len(start), np.where(slides, start + reach, highest)
        return Moves(start, upper, control, length[used], *effects[:, used])

    @cached_property
    def _whole(self) -> tuple[Floats, Floats, list[float]]:
        """Set points from `bottom` to `bottom + play` have whole windows. Links stay idle."""
        lowest, highest, reach, _, supply = self.units
        half = np.minimum(reach, (highest - lowest) / 2)
        bottom = np.clip((lowest + half) * supply, lowest, highest)
        play = (highest - lowest - 2 * half) * supply
        return bottom, play, np.array([bottom @ supply, play.sum(), half.sum()]).tolist()

    def _loading(self, least: float, most: float) -> float:
        bottom, play, _ = self._whole[2]
        return min(max(((least + most) / 2 - bottom) / (play or 1.0), 0.0), 1.0)

    def centred(self, least: float, most: float) -> Floats:
        """The best set points for the balance alone, at net loads from `least` to `most`.

        Their windows are whole, and as nearly centred on these loads as the ranges allow.
        """
        bottom, play, _ = self._whole
        return bottom + self._loading(least, most) * play

    def imbalance(self, least: float, most: float) -> float:
        """The larger of shortfall and surplus for those set points. No others leave less."""
        bottom, play, half = self._whole[2]
        middle = bottom + self._loading(least, most) * play
        return max(most - (middle + half), middle - half - least)


def fleet_of(hour: Hour) -> Fleet:
    """The fleet within this hour's ranges. Hours with the same ranges share one."""
    return _fleet(hour.grid, hour.lowest.tobytes(), hour.highest.tobytes())


@lru_cache(2)
def _fleet(grid: Grid, lowest: bytes, highest: bytes) -> Fleet:
    return Fleet(grid, np.frombuffer(lowest), np.frombuffer(highest))
