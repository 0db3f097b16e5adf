"""How units move under the paper's law, and what that does to an hour's constraints.

Units follow the net load by their participation factors. When one reaches the edge of its window,
the others take over its share, which is a kink in each unit's output.
"""

import numpy as np

from condflex.arrays import Floats
from condflex.power.constraints import Kind
from condflex.power.hour import Hour
from condflex.power.participation.fleet import fleet_of
from condflex.power.participation.kernels import Pieces, follow
from condflex.power.response import Movement, Schedule
from condflex.solve.ridge import Ridge


class Windows:
    """The units of one hour. Set points `x` are by control, in MW.

    `idle` is every row of the hour's table if each unit's output were its share of the net load.
    Set points only add to its offsets, and bend it.
    """

    def __init__(self, hour: Hour) -> None:
        self.hour, self.fleet = hour, fleet_of(hour)
        fleet, table = self.fleet, hour.table
        self.lowest, self.highest, self.reach, self.share, self.supply = fleet.units
        usual = hour.flows is hour.grid.source_flows
        self.idle = Ridge.straight(
            fleet.source_slopes if usual else fleet.slopes(hour.flows, hour.axis),
            table.flows(hour.known_flows) - table.limit + fleet.following * hour.load,
            hour.axis,
        )
        self._pieces: dict[bytes, Pieces] = {}
        self._constraints: dict[bytes, Ridge] = {}

    def edges(self, x: Floats) -> tuple[Floats, Floats]:
        """The lower and the upper end of each window."""
        return np.maximum(x - self.reach, self.lowest), np.minimum(x + self.reach, self.highest)

    def schedule(self, x: Floats) -> Schedule:
        lower, upper = self.edges(x)
        return Schedule(x, upper - x, x - lower, np.ones(len(self.hour.grid.sources)))

    def pieces(self, x: Floats) -> Pieces:
        """The outputs at any net load."""
        if (key := x.tobytes()) not in self._pieces:
            self._pieces = {key: Pieces(*follow(self.fleet.units, np.array(x, dtype=float)))}
        return self._pieces[key]

    def movement(self, x: Floats) -> Movement:
        """The same, in the form that all response laws share."""
        knots, bases, slopes, least, most = self.pieces(x)
        return Movement(bases[0], self.share, knots, slopes[1:] - slopes[:-1], least, most)

    def constraints(self, x: Floats) -> Ridge:
        """Every row of the hour's table as a function of y."""
        if (key := x.tobytes()) not in self._constraints:
            self._constraints = {key: self._ridge(self.pieces(x))}
        return self._constraints[key]

    def _ridge(self, pieces: Pieces) -> Ridge:
        linear, idle, axis, knots, kinks = self.idle
        offset = idle + self.fleet.factors @ pieces.bases[0]
        offset[Kind.SHORTFALL] -= pieces.most
        offset[Kind.SURPLUS] += pieces.least
        if len(pieces.knots):
            knots = pieces.knots - self.hour.load
            kinks = self.fleet.factors @ (pieces.slopes[1:] - pieces.slopes[:-1]).T
        return Ridge(linear, offset, axis, knots, kinks)
