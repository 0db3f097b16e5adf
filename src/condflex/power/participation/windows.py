"""How units move under the paper's law.

A unit's *window* is its set point plus and minus its reach, cut off at the ends of its range. Units
follow the net load by their participation factors. When one reaches the edge of its window, the
others take over its share, which is a kink in each unit's output.
"""

import numpy as np

from condflex.arrays import Floats
from condflex.power.hour import Hour
from condflex.power.response import Exposure, Movement, Schedule
from condflex.solve.ridge import Ridge

SAME_KNOT = 1e-7  # MW; units that saturate this close together count as saturating at once
STRAIGHT = 1e-13  # a change of slope below this is rounding, not a kink


class Windows:
    """The units of one hour. Set points `x` are by control, in MW."""

    def __init__(self, hour: Hour) -> None:
        self.hour, self.supply = hour, hour.grid.supply
        self.lowest, self.highest, self.reach = hour.lowest, hour.highest, hour.reach
        self.share = hour.grid.participation
        movable = self.share * (self.reach > 0)
        if movable.any() and (movable != self.share).any():
            self.share = movable / movable.sum()
        self._constraints: dict[bytes, Ridge] = {}
        self._movements: dict[bytes, Movement] = {}

    def edges(self, x: Floats) -> tuple[Floats, Floats]:
        """The lower and the upper end of each window."""
        return np.maximum(x - self.reach, self.lowest), np.minimum(x + self.reach, self.highest)

    def schedule(self, x: Floats) -> Schedule:
        lower, upper = self.edges(x)
        return Schedule(x, upper - x, x - lower, np.ones(len(self.hour.grid.sources)))

    def movement(self, x: Floats) -> Movement:
        """Beyond the sum of the windows, the unmet balance is spread by the same factors."""
        if (key := x.tobytes()) not in self._movements:
            self._movements[key] = self._movement(x)
        return self._movements[key]

    def _movement(self, x: Floats) -> Movement:
        share, supply, (lower, upper) = self.share, self.supply, self.edges(x)
        least, most, runs = float(lower @ supply), float(upper @ supply), share > 0
        # The demand, of which a unit takes its share, at which it reaches each end of its window.
        first, last = (lower - x)[runs] / share[runs], (upper - x)[runs] / share[runs]
        if max(first.max() - first.min(), last.max() - last.min()) <= SAME_KNOT:
            no_kinks = np.zeros(0), np.zeros((0, len(x)))
            return Movement(x - share * (x @ supply), share, *no_kinks, least, most)
        marks = np.sort(np.concatenate((first, last)))
        marks = marks[np.concatenate(([True], marks[1:] - marks[:-1] > SAME_KNOT))]
        middles = (marks[1:] + marks[:-1])[:, None] / 2
        moving = share[runs] * ((first < middles) & (middles < last))
        slopes = np.full((len(marks) + 1, len(x)), share)
        slopes[1:-1, runs] = moving / moving.sum(axis=1, keepdims=True)
        kinks = slopes[1:] - slopes[:-1]
        bent = np.abs(kinks).max(axis=1) > STRAIGHT
        knots = np.clip(x + marks[bent, None] * share, lower, upper) @ supply
        return Movement(lower - share * least, share, knots, kinks[bent], least, most)

    def constraints(self, x: Floats) -> Ridge:
        """Every row of the hour's table as a function of y."""
        if (key := x.tobytes()) not in self._constraints:
            exposure = Exposure(self.hour, self.movement(x))
            self._constraints[key] = exposure.constraints(self.hour.table)
        return self._constraints[key]
