"""Linear programs with a dense matrix, of which an hour needs many small ones."""

from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.solve.kernels.simplex import simplex
from condflex.solve.linear import Program

TOLERANCE = 1e-7  # on each row, and between the cost and its lower bound; as in HiGHS
ROUNDING = 1e-11  # a reduced cost below this is zero


class DenseProgram(NamedTuple):
    """Minimise cost . v subject to matrix @ v <= limit and lower <= v <= upper.

    The bound of a variable on its cheaper side must be finite; without a cost, the lower one.

    Examples
    --------
    Minimise a + b subject to a + 2 b >= 2, with both between 0 and 5:

    >>> rows = np.array([[-1.0, -2.0]]), np.array([-2.0])
    >>> DenseProgram(np.ones(2), *rows, np.zeros(2), np.full(2, 5.0)).optimum().tolist()
    [0.0, 1.0]
    """

    cost: Floats
    matrix: Floats
    limit: Floats
    lower: Floats
    upper: Floats

    def optimum(self) -> Floats:
        """The solution of a program that has one: the kernel's if it is proven, else HiGHS's."""
        v, multipliers = simplex(*self)
        feasible = (self.matrix @ v - self.limit <= TOLERANCE).all()
        if feasible and self.cost @ v - self.lower_bound(multipliers) <= TOLERANCE:
            return v
        program = Program()
        variables = program.variables(self.lower, self.upper, self.cost)
        program.rows((self.matrix, variables), upper=self.limit)
        return program.optimum()

    def lower_bound(self, multipliers: Floats) -> float:
        """No solution costs less than this, for any multipliers >= 0 of the rows (weak duality)."""
        reduced = self.cost + multipliers @ self.matrix
        cheapest = np.where(reduced > 0, self.lower, self.upper)
        cheapest[np.abs(reduced) < ROUNDING] = 0.0
        return float(reduced @ cheapest - multipliers @ self.limit)
