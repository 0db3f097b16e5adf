"""How large a table may be."""

from condflex.errors import CondflexError

LIMITS = {
    "bytes": 500_000_000,  # also once unpacked
    "rows": 5_000_000,
    "columns": 5_000,
    "cells": 50_000_000,
    "buses": 1_000,
    "lines": 5_000,
}
YEARS = range(1900, 2101)


def check_size(place: object, **counts: int) -> None:
    for what, count in counts.items():
        if count > LIMITS[what]:
            raise CondflexError(
                f"{place}: too large, with {count:,} {what} or more; the limit is {LIMITS[what]:,}."
            )
