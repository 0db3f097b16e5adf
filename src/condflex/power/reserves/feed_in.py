"""A local search for the share of each source's output to feed in.

Curtailing a share lessens a source's uncertainty along with its output. But the units' response is
their reserves times a deviation that now depends on the shares, which is not convex. So the shares
move by successive linear programs. No proof rests on this: the shares are then fixed, and the rest
is solved exactly for them.
"""

import numpy as np

from condflex.power.reserves.search import CuttingPlanes

MAX_STEPS = 12
NEARLY_HOLDS = 1.0  # MW; the exact solve for fixed shares mends this much at little cost
SETTLED = 3e-4  # the search ends once a step changes the objective by less than this share
SHORTEST_STEP = 1e-3


def choose_feed_in(search: CuttingPlanes) -> None:
    """Move the plan's feed-in shares toward the best ones, then fix them in the program."""
    program, sources = search.program, len(search.hour.grid.sources)
    step_limit = 1.0 * (np.arange(len(search.plan.scale)) < sources)
    last_step = 0 * step_limit
    for _ in range(MAX_STEPS):
        before = search.plan
        program.let_feed_in(
            np.maximum(before.scale - step_limit, 0.0), np.minimum(before.scale + step_limit, 1.0)
        )
        plan = search.solve()
        step = plan.scale - before.scale
        # A share that turns round has passed its best value, so its steps get shorter.
        turned = step * last_step < 0
        step_limit[turned] = np.maximum(np.abs(step[turned]) / 2, SHORTEST_STEP)
        last_step = np.where(step != 0, step, last_step)
        found = search.violations(NEARLY_HOLDS)
        search.restate(found)
        change = abs(plan.objective - before.objective)
        unmoved = np.abs(step) @ program.capacity <= NEARLY_HOLDS
        if search.spent or (
            not len(found.table) and (unmoved or change <= SETTLED * abs(plan.objective))
        ):
            break
    program.let_feed_in(search.plan.scale, search.plan.scale)
