"""One cost per MWh for each generator, from MATPOWER's cost curves."""

import numpy as np
import pandas as pd

from condflex.arrays import Floats
from condflex.data.matpower.file import Matrix
from condflex.errors import CondflexError

PIECEWISE, POLYNOMIAL = 1, 2  # the values of gencost's first column
FIRST_PARAMETER = 5  # it follows model, startup, shutdown and n


def linear_costs(
    gencost: Matrix, ranges: pd.DataFrame, generators: int
) -> tuple[Floats, list[str]]:
    """The slope of each cost curve from the least output to the most, and notes on what is lost.

    `ranges` has `Pmin` and `Pmax` in MW, and is indexed by row of mpc.gen. Rows of `gencost`
    beyond the number of `generators` price reactive power.
    """
    if not gencost.rows:
        return np.full(len(ranges), np.nan), ["The case gives no costs."]
    if len(gencost.rows) not in (generators, 2 * generators):
        raise CondflexError(
            f"{gencost.place()}: {len(gencost.rows):,} rows for {generators:,} generators. Each "
            "needs one."
        )
    slopes, curved, constant = [], 0, 0.0
    for row, least, most in ranges[["Pmin", "Pmax"]].itertuples():
        # A unit without a range gets the slope of its curve just below its one output.
        outputs = np.linspace(least if least < most else most - 1, most, 5)
        costs = _costs_at(gencost, row, outputs)
        slopes.append((costs[-1] - costs[0]) / (outputs[-1] - outputs[0]))
        rest = costs - slopes[-1] * outputs
        curved += not np.allclose(rest, rest[0], rtol=0, atol=1e-9 * np.abs(costs).max())
        constant += rest[0]
    notes = []
    if curved:
        notes.append(
            f"Cost curves are made linear, by their slope from least to most output: {curved:,} of "
            f"{len(ranges):,} units."
        )
    if round(constant, 2):
        notes.append(f"Costs leave out a constant {constant:,.2f} per hour, and start-ups.")
    return np.array(slopes), notes


def _costs_at(gencost: Matrix, row: int, outputs: Floats) -> Floats:
    """A generator's cost per hour at some outputs. A piecewise curve goes on beyond its ends."""
    model, count = gencost.number(row, 1, "model"), gencost.number(row, 4, "n")
    if model not in (PIECEWISE, POLYNOMIAL):
        raise CondflexError(
            f"{gencost.place(row, 'model')}: {model:g} is neither 1 (piecewise linear) nor 2 "
            "(polynomial)."
        )
    if not count.is_integer() or count < (2 if model == PIECEWISE else 0):
        raise CondflexError(f"{gencost.place(row, 'n')}: a curve cannot have {count:g} terms.")
    size = int(count) * (2 if model == PIECEWISE else 1)
    terms = np.array([gencost.number(row, FIRST_PARAMETER + i, "cost") for i in range(size)])
    if not np.isfinite(terms).all():
        raise CondflexError(f"{gencost.place(row)}: a cost must be finite.")
    if model == POLYNOMIAL:
        return np.polyval(terms, outputs)
    power, cost = terms[0::2], terms[1::2]
    if (np.diff(power) <= 0).any():
        raise CondflexError(f"{gencost.place(row)}: the curve's points must rise in MW.")
    piece = np.clip(np.searchsorted(power, outputs) - 1, 0, len(power) - 2)
    return cost[piece] + (np.diff(cost) / np.diff(power))[piece] * (outputs - power[piece])
