"""How large a table may be."""

from condflex.data.checks import MAX_BUSES
from condflex.errors import CondflexError

LIMITS = {
    "bytes": 500_000_000,  # also once unpacked
    "rows": 5_000_000,
    "columns": 20_000,
    "cells": 50_000_000,
    "buses": MAX_BUSES,
    "lines": 10_000,
    "units": 10_000,
    "links": 1_000,
}
YEARS = range(1900, 2101)


def check_size(place: object, **counts: int) -> None:
    for what, count in counts.items():
        if count > LIMITS[what]:
            raise CondflexError(
                f"{place}: too large, with {count:,} {what} or more; the limit is {LIMITS[what]:,}."
            )
