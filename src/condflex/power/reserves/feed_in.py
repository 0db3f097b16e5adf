"""A local search for the share of each source's output to feed in.

Curtailing a share lessens a source's uncertainty along with its output. But the units' response is
their reserves times a deviation that now depends on the shares, which is not convex. So the shares
move by successive linear programs. No proof rests on this: the shares are then fixed, and the rest
is solved exactly for them.
"""

import numpy as np

from condflex.arrays import Floats
from condflex.power.reserves.search import CuttingPlanes

MAX_STEPS, MAX_TRIES = 12, 3
NEARLY_HOLDS = 1.0  # MW; the exact solve for fixed shares mends this much at little cost
SETTLED = 3e-4  # the search ends once a step changes the objective by less than this share
SHORTEST_STEP = 1e-3
LAST_RESORTS = (0.9, 0.5, 0.0)  # factors on all shares


def _next_limits(limits: Floats, step: Floats, last_step: Floats, holds: bool) -> Floats:
    """A share that turns round has passed its best value, so its steps get shorter. One that
    presses on gets longer steps, the more so while a limit is exceeded."""
    turned, pressing = step * last_step < 0, np.abs(step) > 0.99 * limits
    shorter = np.maximum(np.abs(step) / 2, SHORTEST_STEP)
    return np.where(turned, shorter, np.where(pressing, (2 if holds else 8) * limits, limits))


def _descend(search: CuttingPlanes) -> None:
    """Move the shares until the objective settles, and fix them there."""
    program, sources = search.program, len(search.hour.grid.sources)
    limits = np.where(np.arange(len(search.plan.scale)) < sources, 1.0, 0.0)
    last_step = 0 * limits
    for _ in range(MAX_STEPS):
        before = search.plan
        least, most = np.clip([before.scale - limits, before.scale + limits], 0.0, 1.0)
        program.let_feed_in(least, most)
        plan = search.solve()
        step = plan.scale - before.scale
        limits = _next_limits(limits, step, last_step, search.holds)
        last_step = np.where(step != 0, step, last_step)
        found = search.violations(NEARLY_HOLDS)
        search.restate(found)
        settled = abs(plan.objective - before.objective) <= SETTLED * abs(plan.objective)
        unmoved = np.abs(step) @ program.capacity <= NEARLY_HOLDS
        if search.spent or ((settled or unmoved) and not len(found.table)):
            break
    program.let_feed_in(search.plan.scale, search.plan.scale)


def converge_with_curtailment(search: CuttingPlanes, at_any_cost: bool) -> None:
    """Find feed-in shares, and the best plan for them.

    If that still exceeds a limit, `at_any_cost` tries to curtail more of everything, down to no
    wind and solar at all, which leaves nothing uncertain about them.
    """
    excess = np.inf
    for _ in range(MAX_TRIES):
        _descend(search)
        search.converge()
        if search.holds or search.spent:
            return
        if search.plan.excess > excess / 2:
            break
        excess = search.plan.excess
        search.restate()
    if at_any_cost:
        found = search.plan.schedule.feed_in
        for factor in (*LAST_RESORTS, 1.0):
            search.fix_feed_in(factor * found)
            search.converge()
            if search.holds or search.spent:
                return
