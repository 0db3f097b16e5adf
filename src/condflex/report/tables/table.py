"""A table of the report, whose cells are text, and how numbers are written in it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from condflex.report.console import NOTHING

WHOLE_FROM = 20  # a column of MW or of costs needs no decimals once a value reaches this


@dataclass(frozen=True)
class Table:
    title: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]  # a row with a single cell is a heading
    texts: int = 1  # so many columns hold words; the others hold numbers


def number(value: float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}" if math.isfinite(value) else NOTHING


def amounts(values: ArrayLike) -> list[str]:
    """A column of MW or of costs, with decimals only if all are small."""
    column = np.asarray(values, float)
    large = (np.abs(column[np.isfinite(column)]) >= WHOLE_FROM).any()
    return [number(value, 0 if large else 2) for value in column]


def sizes(values: Iterable[float]) -> list[str]:
    """A column of indices, which span several orders of magnitude."""
    return [f"{size:.3g}" if size < 100 else number(size) for size in values]


def by_column(title: str, columns: Mapping[str, Iterable[str]], texts: int = 1) -> Table:
    """Columns without any value are left out, apart from the first `texts`, which hold words."""
    cells = {head: list(column) for head, column in columns.items()}
    empty = [head for head in list(cells)[texts:] if set(cells[head]) <= {NOTHING}]
    kept = {head: column for head, column in cells.items() if head not in empty}
    return Table(title, list(kept), list(zip(*kept.values(), strict=True)), texts)
