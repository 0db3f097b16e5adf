"""The dual simplex method for dense linear programs with few variables.

An hour needs several programs of about ten variables, and a call to HiGHS takes a hundred times
longer than this. It also suits programs with thousands of rows of which few bind, since a row costs
little until it is violated. It only proposes: `dense.DenseProgram` checks what it finds.

The method starts at the cheapest corner of the variables' bounds. A corner is where as many limits
(bounds or rows) are met exactly as there are variables, and leaving one of them is an *edge*. While
some other limit is violated, it follows the edge that mends this most cheaply.
"""

import numpy as np

from condflex.arrays import Floats, Ints
from condflex.solve.kernels.jit import inner_kernel, kernel

VIOLATION = 1e-8  # a limit that is passed by less counts as met
SMALLEST_PIVOT = 1e-9  # an edge that changes a limit's value less does not change it
TIE_BREAK = 1e-13  # added to each edge's cost, so that the steeper of two free edges is taken
STEPS_PER_VARIABLE = 50  # at most
NONE = -1


@inner_kernel
def _most_violated_row(
    matrix: Floats, limit: Floats, v: Floats, excess: Floats, suspects_only: bool
) -> int:
    """Update each row's `excess`, or just that of the rows that were violated last time."""
    chosen, most = NONE, VIOLATION
    for row in range(len(limit)):
        if excess[row] > VIOLATION or not suspects_only:
            total = -limit[row]
            for i in range(matrix.shape[1]):
                total += matrix[row, i] * v[i]
            excess[row] = total
            if total > most:
                chosen, most = row, total
    return chosen


@inner_kernel
def _cheapest_edge(costs: Floats, change: Floats, length: Floats) -> int:
    """Of the edges along which the violation falls, the one where that costs least."""
    chosen, least = NONE, np.inf
    for edge in range(len(change)):
        if change[edge] < -SMALLEST_PIVOT and length[edge] > 0:
            price = (costs[edge] + TIE_BREAK) / -change[edge]
            if price < least:
                chosen, least = edge, price
    return chosen


@inner_kernel
def _pivot(rates: Floats, v: Floats, held_by: Ints, edge: int, change: Floats, by: float) -> None:
    """Follow `edge` until the violation has fallen `by` so much, and keep it so on all others."""
    for i in range(len(v)):
        if held_by[i] == NONE and rates[i, edge] != 0:
            factor = rates[i, edge] / -change[edge]
            v[i] += factor * by
            for other in range(len(change)):
                rates[i, other] += factor * change[other]
            rates[i, edge] = factor


@kernel
def simplex(
    cost: Floats, matrix: Floats, limit: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Minimise cost . v subject to matrix @ v <= limit and finite bounds on v.

    Returns v and each row's multiplier. Without a solution, v is within its bounds all the same.
    """
    n, rows = len(cost), len(limit)
    # A variable is either held at a bound, which one edge leaves in the direction `side`, or it
    # changes along every edge at its `rates`. Entry n is the cost, which is never held.
    v, rates = np.empty(n + 1), np.empty((n + 1, n))
    held_by, leaves = np.empty(n + 1, np.int64), np.empty(n, np.int64)  # leaves: n + row for a row
    side, length, change = np.empty(n), np.empty(n), np.empty(n)
    excess, multipliers = np.empty(rows), np.empty(rows)
    for i in range(n):
        side[i], v[i] = (1.0, lower[i]) if cost[i] >= 0 else (-1.0, upper[i])
        rates[n, i], length[i], held_by[i], leaves[i] = abs(cost[i]), upper[i] - lower[i], i, i
    v[n], held_by[n] = 0.0, NONE
    for row in range(rows):
        excess[row] = multipliers[row] = 0.0

    for _ in range(STEPS_PER_VARIABLE * n):
        # Find a violated limit, and how its value changes along each edge. Bounds come first.
        violated, violation, sign = NONE, VIOLATION, 0.0
        for i in range(n):
            change[i], beyond = 0.0, max(lower[i] - v[i], v[i] - upper[i])
            if beyond > violation and held_by[i] == NONE:
                violated, violation, sign = i, beyond, 1.0 if v[i] > upper[i] else -1.0
        row = NONE
        for attempt in range(2):
            if violated == NONE:
                row = _most_violated_row(matrix, limit, v, excess, attempt == 0)
                if row != NONE:
                    violated, violation = n + row, excess[row]
        if violated == NONE:
            break
        for i in range(n):
            weight = matrix[row, i] if row != NONE else sign * (i == violated)
            if held_by[i] != NONE:
                change[held_by[i]] += weight * side[held_by[i]]
            elif weight != 0:
                for edge in range(n):
                    change[edge] += weight * rates[i, edge]

        # An edge that ends too soon is followed to its end, where its variable is held again.
        edge = _cheapest_edge(rates[n], change, length)
        while edge != NONE and violation + length[edge] * change[edge] > VIOLATION:
            violation += length[edge] * change[edge]
            v[leaves[edge]] = upper[leaves[edge]] if side[edge] > 0 else lower[leaves[edge]]
            side[edge], change[edge] = -side[edge], -change[edge]
            for i in range(n + 1):
                if held_by[i] == NONE:
                    v[i] += length[edge] * rates[i, edge]
                    rates[i, edge] = -rates[i, edge]
            edge = _cheapest_edge(rates[n], change, length)
        if edge == NONE:
            break

        freed = leaves[edge]
        if freed < n:
            held_by[freed] = NONE
            for other in range(n):
                rates[freed, other] = side[edge] if other == edge else 0.0
        _pivot(rates, v, held_by, edge, change, violation)
        leaves[edge], length[edge] = violated, np.inf
        if violated < n:
            held_by[violated], side[edge] = edge, -sign
            v[violated] = upper[violated] if sign > 0 else lower[violated]
            length[edge] = upper[violated] - lower[violated]

    for i in range(n):
        v[i] = min(max(v[i], lower[i]), upper[i])
        if leaves[i] >= n:
            multipliers[leaves[i] - n] = max(rates[n, i], 0.0)
    return v[:n], multipliers
