"""Resource requests that grow when a job is tried again, as on a cluster after it was killed."""

from collections.abc import Callable
from typing import Any

Request = Callable[[Any, int], int]

# A study is checked before any training starts. The checks take all of the resource `gate`, and
# have the higher priority; a training takes one unit. A file would not do: as a plain input it
# would retrain every variant whenever the checks rerun, and behind an `ancient` input Snakemake
# no longer notices changed settings.
WHOLE_GATE = 10_000


def _doubling(first: int) -> Request:
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


def memory(megabytes: int) -> Request:
    return _doubling(megabytes)


def minutes(runtime: int) -> Request:
    return _doubling(runtime)
