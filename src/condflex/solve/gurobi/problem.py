"""What the Gurobi formulation asks of a problem."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from condflex.arrays import Floats
from condflex.sets.expression import Value


class Written(NamedTuple):
    """The constraints at one point, as expressions in a program's variables."""

    rows: list[Value]  # g is the largest of these
    equations: list[Value]  # all 0; they fix the states, as far as g depends on them


class GurobiProblem(Protocol):
    """Constraints g(x, y) <= 0, written once for both levels: either x or y is plain numbers."""

    x_lower: Floats
    x_upper: Floats
    state_reach: Floats  # each implicit state lies within plus and minus this
    tie_rows: slice  # among equally good x, the one that keeps these rows lowest is taken

    def write(
        self, x: Sequence[Value], y: Sequence[Value], states: Sequence[Value], compact: bool
    ) -> Written: ...

    def values(self, x: Floats, y: Floats) -> Floats:
        """The rows (points, rows) at given points."""
