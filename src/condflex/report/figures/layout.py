"""Where to draw the buses: at their coordinates, or else so that neighbours lie close together."""

import numpy as np
import xarray as xr

from condflex.arrays import Floats, Ints

RING_UP_TO = 6  # buses
LANDMARKS = 40  # buses whose distances to all others give the first layout
MOST_ROUNDS = 150
PAIRS_IN_ALL = 4e7  # pairs of buses that are looked at over all rounds; about a second's work


def coordinates(system: xr.Dataset) -> Floats | None:
    """(bus, 2), or None if some are missing or all are placeholders for the same spot."""
    places = np.column_stack([system["x"], system["y"]])
    placed = np.ptp(places, axis=0).any() or bool(system.attrs["outline"])
    return places if np.isfinite(places).all() and placed else None


def schematic(count: int, ends: Ints) -> Floats:
    """Places (bus, 2) whose distances resemble the number of lines between the buses.

    `ends` (line, 2) joins the `count` buses into one grid. The first layout is classical scaling
    from a few landmarks (Brandes and Pich, Graph Drawing 2006). Each round then moves every bus
    towards the place at which its distances would be right, minding near buses most.
    """
    if count <= RING_UP_TO:
        angles = 2 * np.pi * np.arange(count) / count
        angles += np.pi / 2 if count == 2 else 0  # side by side
        return np.column_stack([np.sin(angles), np.cos(angles)]).round(9)
    from scipy.sparse import csr_array  # a small grid's report does without these
    from scipy.sparse.csgraph import shortest_path

    graph = csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(count, count))
    rounds = min(int(PAIRS_IN_ALL / count**2), MOST_ROUNDS)
    landmarks = np.unique(np.linspace(0, count - 1, LANDMARKS).astype(int))
    far = shortest_path(graph, directed=False, unweighted=True, indices=landmarks).T
    squares = far**2 - (far**2).mean(axis=0)
    places = np.linalg.svd(squares - squares.mean(axis=1)[:, None], full_matrices=False)[0][:, :2]
    places = places[:, ::-1]  # upright, since labels take up the sides
    places *= far.max() / np.ptp(places, axis=0).max()
    # Buses that hang on the same neighbours start on one spot, and would never part.
    places += np.random.default_rng(0).normal(0, 0.1, places.shape)
    if rounds < 5:
        return np.asarray(places)
    hops = shortest_path(graph, directed=False, unweighted=True).astype(np.float32)
    np.fill_diagonal(hops, np.inf)
    weights, places = hops**-2, places.astype(np.float32)
    for _ in range(rounds):
        x, y = places.T
        apart = np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2)
        push = 1 / (hops * np.maximum(apart, 1e-3))
        moved = (weights - push) @ places + push.sum(axis=1)[:, None] * places
        places = moved / weights.sum(axis=1)[:, None]
    return places.astype(float)
