"""The linear (DC) power flow: how injections load the lines, with all in service or one lost."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from condflex.arrays import Floats, Ints
from condflex.errors import CondflexError

DENSE_BUSES = 200  # up to here a dense solve is quicker than importing the sparse one
# If a line carries all but this share of a transfer between its own ends, it may be the only path.
NEARLY_ALL = 1e-4
NOTHING = 1e-10
SINGULAR = (
    "The grid has no unique power flow{}: negative admittances cancel the positive ones. "
    "Check the lines' reactances."
)


class Outages(NamedTuple):
    """The lines whose loss a schedule must survive."""

    lines: Ints
    factors: Floats  # (all lines, lost lines): the share of a lost line's flow that each takes over
    unchecked: list[str]  # asked for, but the loss of any of them splits the grid


def transfer_factors(start: Ints, end: Ints, admittance: Floats, buses: int) -> Floats:
    """Power transfer distribution factors (lines, buses) of a connected grid.

    Each is the MW on a line, from its `start` to its `end`, for 1 MW fed in at a bus and drawn at
    the first bus. `admittance` is in MW per radian.
    """
    lines = np.arange(len(start))
    factors = np.zeros((len(lines), buses))
    try:
        if buses <= DENSE_BUSES:
            ends = np.zeros_like(factors)
            ends[lines, start], ends[lines, end] = 1.0, -1.0
            weighted = admittance[:, None] * ends[:, 1:]
            factors[:, 1:] = np.linalg.solve(ends[:, 1:].T @ weighted, weighted.T).T
            return factors
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        entries = np.repeat([1.0, -1.0], len(lines)), (np.tile(lines, 2), np.append(start, end))
        incidence = csc_array(entries, shape=factors.shape)[:, 1:]
        flow_by_angle = csc_array(incidence * admittance[:, None])
        angles = splu(csc_array(incidence.T @ flow_by_angle)).solve(np.eye(buses - 1))
        factors[:, 1:] = flow_by_angle @ angles
        return factors
    except (np.linalg.LinAlgError, RuntimeError):
        raise CondflexError(SINGULAR.format("")) from None


def shift_flows(ptdf: Floats, start: Ints, end: Ints, pushed: Floats) -> Floats:
    """The loop flows of phase shifters, in MW. `pushed` is each line's admittance times its shift.

    To the rest of the grid a shift looks like `pushed` MW sent from the line's start to its end.
    """
    sent = np.zeros(ptdf.shape[1])
    np.add.at(sent, start, pushed)
    np.subtract.at(sent, end, pushed)
    return np.asarray(ptdf @ sent - pushed)


def _splits_grid(line: int, start: Ints, end: Ints, buses: int) -> bool:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = np.delete(start, line), np.delete(end, line)
    graph = coo_array((np.ones(len(start) - 1), ends), shape=(buses, buses))
    return bool(connected_components(graph, directed=False, return_labels=False) > 1)


def outages_of(lost: Ints, ptdf: Floats, start: Ints, end: Ints, lines: pd.Index) -> Outages:
    """Line outage distribution factors for those `lost` lines whose loss leaves one grid."""
    elsewhere = 1 - (ptdf[lost, start[lost]] - ptdf[lost, end[lost]])
    splits = np.abs(elsewhere) < NEARLY_ALL
    for i in np.flatnonzero(splits):
        splits[i] = _splits_grid(lost[i], start, end, ptdf.shape[1])
        if not splits[i] and abs(elsewhere[i]) < NOTHING:
            raise CondflexError(SINGULAR.format(f" without line '{lines[lost[i]]}'"))
    kept = ~splits
    factors = np.ascontiguousarray(ptdf[:, start[lost[kept]]])
    factors -= ptdf[:, end[lost[kept]]]
    factors /= elsewhere[kept]
    factors[lost[kept], np.arange(kept.sum())] = -1.0
    return Outages(lost[kept], factors, lines[lost[splits]].tolist())
