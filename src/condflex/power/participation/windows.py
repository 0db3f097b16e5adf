"""How units move under the paper's law, and what that does to an hour's constraints.

Units follow the net load by their participation factors. When one reaches the edge of its window,
the others take over its share, which is a kink in each unit's output.
"""

import numpy as np

from condflex.arrays import Floats
from condflex.power.hour import Hour
from condflex.power.participation.fleet import fleet_of
from condflex.power.participation.kernels.outputs import Pieces, respond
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
        self._latest: tuple[bytes, Pieces, Ridge] | None = None

    def edges(self, x: Floats) -> tuple[Floats, Floats]:
        """The lower and the upper end of each window."""
        return np.maximum(x - self.reach, self.lowest), np.minimum(x + self.reach, self.highest)

    def schedule(self, x: Floats) -> Schedule:
        lower, upper = self.edges(x)
        return Schedule(x, upper - x, x - lower, np.ones(len(self.hour.grid.sources)))

    def _response(self, x: Floats) -> tuple[bytes, Pieces, Ridge]:
        if self._latest is None or self._latest[0] != x.tobytes():
            fleet, (linear, idle, axis, knots, kinks) = self.fleet, self.idle
            response = respond(fleet.units, np.array(x, dtype=float), fleet.factors, idle)
            pieces = Pieces(*response[1:])
            if len(pieces.knots):
                knots, kinks = pieces.knots - self.hour.load, fleet.factors @ pieces.kinks.T
            self._latest = x.tobytes(), pieces, Ridge(linear, response[0], axis, knots, kinks)
        return self._latest

    def movement(self, x: Floats) -> Movement:
        """The outputs at any net load."""
        pieces = self._response(x)[1]
        knots, bases, _, least, most = pieces
        return Movement(bases[0], self.share, knots, pieces.kinks, least, most)

    def constraints(self, x: Floats) -> Ridge:
        """Every row of the hour's table as a function of y."""
        return self._response(x)[2]
