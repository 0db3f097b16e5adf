"""The random numbers of training: starting weights, and the order of the samples in each epoch.

A seed gives the numbers that it gives in PyTorch, through `torch.nn.Linear` and `torch.randperm`.
So a training run can be checked against PyTorch step by step.
"""

import numpy as np

from condflex.arrays import Floats, Ints

FLOAT32_DIGITS = 24  # binary


class Draws:
    """One seed's stream of random numbers, from the Mersenne Twister."""

    def __init__(self, seed: int) -> None:
        self._twister = np.random.RandomState(seed % 2**32)

    def _integers(self, count: int) -> Ints:
        return self._twister.randint(2**32, size=count, dtype=np.uint32).astype(np.int64)

    def uniform(self, bound: float, rows: int, columns: int) -> Floats:
        """A matrix of numbers between -bound and bound."""
        fractions = self._integers(rows * columns) % 2**FLOAT32_DIGITS / 2**FLOAT32_DIGITS
        return (bound * (2 * fractions - 1)).reshape(rows, columns)

    def permutation(self, count: int) -> Ints:
        """The numbers below `count`, in random order."""
        places = np.arange(count)
        ahead = np.append(self._integers(count - 1), 0).astype(np.uint32)
        return _after_swaps(places + ahead % (count - places).astype(np.uint32))


def _after_swaps(partners: Ints) -> Ints:
    """The Fisher-Yates shuffle, without the loop that would take longer than an epoch.

    The result is that of swapping, for i = 0, 1, ... in turn, the items at the places i and
    partners[i] >= i of the list 0, 1, ... No later step touches place i.
    """
    count = len(partners)
    steps = np.argsort(partners.astype(np.min_scalar_type(count)), kind="stable")
    visited = partners[steps]  # the steps' partner places, with equal places side by side
    again = visited[1:] == visited[:-1]
    # Step i sends away the item that the last visitor of place i left there, which is the item that
    # this visitor sent away, and so on back to a place that nobody had visited. (A step that is its
    # own partner sends nothing away.)
    sent = np.arange(count)
    last = np.flatnonzero(np.append(~again, True))
    sent[visited[last]] = steps[last]
    while not np.array_equal(earlier := sent[sent], sent):
        sent = earlier
    # A step receives what the previous visitor left at its partner place, else that place's item.
    repeated = np.flatnonzero(again)
    result = partners.copy()
    result[steps[repeated + 1]] = sent[steps[repeated]]
    return result
