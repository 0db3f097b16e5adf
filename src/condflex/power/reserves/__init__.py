"""The `reserves` response: each unit's set point and its up and down reserve are chosen together.

Units share a shortfall in proportion to their up reserves, and a surplus in proportion to their
down reserves. None saturates inside the set, so the choice is a convex problem without binaries.

`program` is its linear program for a finite list of witnesses, `search` finds the witnesses that
matter, `feed_in` searches for the curtailment, and `objectives` turns these into proven schedules.
docs/real-grids.md has the formulation.
"""
