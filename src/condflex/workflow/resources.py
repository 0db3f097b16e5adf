"""Resource requests that grow when a job is tried again, as on a cluster after it was killed."""

from collections.abc import Callable
from typing import Any

from condflex.workflow.plan import Plan
from condflex.workflow.sizing import has_many_buses

# What Snakemake calls for a rule's resource, with the job's wildcards and its attempt, from 1.
Request = Callable[[Any, int], int]

# A study is checked before any training starts. The checks take all of the resource `gate`, and
# have the higher priority; a training takes one unit. A file between the two rules would not do. As
# a plain input it would retrain every variant whenever the checks rerun, as for a new line scale.
# Behind an `ancient` input Snakemake no longer notices changed settings. And a dry run would list
# all that comes after a checkpoint.
WHOLE_GATE = 10_000


def _doubling(first: int) -> Request:
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


def memory(megabytes: int) -> Request:
    """For `mem_mb`: this much at first, and twice the last with each further attempt."""
    return _doubling(megabytes)


def memory_by_grid(plan: Plan, few_buses: int, many_buses: int) -> Request:
    """As `memory`, from the one number of MB or the other, by the grid of the job's run."""

    def request(wildcards: Any, attempt: int) -> int:
        first = many_buses if has_many_buses(plan[wildcards.run]) else few_buses
        return memory(first)(wildcards, attempt)

    return request


def minutes(runtime: int) -> Request:
    """For `runtime`: this long at first, and twice the last with each further attempt."""
    return _doubling(runtime)
