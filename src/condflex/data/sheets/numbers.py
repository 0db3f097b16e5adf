"""Numbers with either decimal mark, and with or without groups of thousands."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from condflex.arrays import Floats
from condflex.data.sheets.measures import factor_of_units_row
from condflex.data.sheets.sheet import Sheet

_WORDS_FOR_NOTHING = (
    "",
    "-",
    "--",
    "\u2013",
    "\u2014",
    "NaN",
    "N/A",
    "NA",
    "n/e",
    "#N/A",
    "#NV",
    "Null",
    "None",
)
MISSING = pa.array(
    {form for word in _WORDS_FOR_NOTHING for form in (word, word.lower(), word.upper())}
)
NO_LIMIT = r"(?i)^\+?(inf|infinity|infinite|unlimited|no limit|\x{221e})$"
SPACERS = " '\u2019\u00a0\u202f\u2009"
GROUPING = {".": f"[,{SPACERS}]", ",": f"[.{SPACERS}]"}  # by decimal mark
NUMBER = {
    mark: rf"^[-+\x{{2212}}]?(([1-9]\d?\d?({group}\d\d\d)+|\d+)([{mark}]\d*)?|[{mark}]\d+)"
    r"([eE][-+]?\d+)?$"
    for mark, group in GROUPING.items()
}


def read_numbers(
    sheet: Sheet,
    columns: Sequence[str],
    optional: Sequence[str] = (),
    *,
    unbounded: Sequence[str] = (),
) -> pd.DataFrame:
    """Columns as floats, with a row for each of the sheet's and NaN for an empty cell.

    A column's own cells decide its decimal mark. If they allow both, the setting does, then
    the other columns, then the file's format. Where a row of units says kW, GW or %, the numbers
    are converted to MW or to shares.

    Parameters
    ----------
    sheet
        The table.
    columns
        Text in one of these is refused.
    optional
        One of these that holds text is left out, with a note.
    unbounded
        Those of the above that may hold `inf`.
    """
    cells = {name: _present(sheet.cells(name)) for name in [*columns, *optional]}
    infinite = {name: _matches(sheet.cells(name), NO_LIMIT) for name in unbounded}
    cells |= {name: pc.if_else(infinite[name], None, cells[name]) for name in unbounded}
    marks = {name: [mark for mark in NUMBER if _fits(cells[name], mark)] for name in cells}
    shown = {fitting[0] for fitting in marks.values() if len(fitting) == 1}
    values = {}
    for name, fitting in marks.items():
        if fitting:
            mark = (
                fitting[0] if len(fitting) == 1 else _choose_mark(sheet, name, cells[name], shown)
            )
            values[name] = _convert(cells[name], mark) * factor_of_units_row(sheet, name)
            sheet.refuse(np.isinf(values[name]), name, "{} is too large a number.")
            if name in infinite:
                values[name] = np.where(infinite[name], np.inf, values[name])
            continue
        at, cause = _fault(sheet, name, cells[name])
        if name in columns:
            raise sheet.error(at, name, cause)
        sheet.note(f"column '{name}' is left out; in row {sheet.rows[at]}, {cause}")
    return pd.DataFrame(values, index=range(len(sheet)))


def _present(cells: pa.Array) -> pa.Array:
    return pc.if_else(pc.is_in(cells, MISSING), None, cells)


def _matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """An empty cell matches anything."""
    return pc.match_substring_regex(cells, pattern).fill_null(True).to_numpy(zero_copy_only=False)


def _fits(cells: pa.Array, mark: str) -> bool:
    """Whether all are numbers with this decimal mark. The first few mostly settle a no."""
    return all(_matches(part, NUMBER[mark]).all() for part in (cells[:100], cells))


def _convert(cells: pa.Array, mark: str) -> Floats:
    if mark == ",":
        cells = pc.replace_substring(pc.replace_substring(cells, ".", ""), ",", ".")
    try:
        numbers = cells.cast(pa.float64())
    except pa.ArrowInvalid:
        cells = pc.replace_substring_regex(cells, GROUPING["."], "")
        numbers = pc.replace_substring(cells, "\u2212", "-").cast(pa.float64())
    return numbers.to_numpy(zero_copy_only=False)


def _choose_mark(sheet: Sheet, name: str, cells: pa.Array, shown: set[str]) -> str:
    """The decimal mark of a column that allows both. Other columns have `shown` these marks."""
    if sheet.reading.decimal:
        return sheet.reading.decimal
    if len(shown) == 1:
        return next(iter(shown))
    # In a comma-separated file 1.234 is plain, but a quoted "1,234" is not.
    doubtful = ~_matches(cells, "^[^,]*$" if sheet.decimal == "." else "^[^.,]*$")
    if sheet.decimal == "," or not doubtful.any():
        return sheet.decimal or "."
    at = int(doubtful.argmax())
    low, high = sorted((_convert(cells[at : at + 1], mark)[0] for mark in NUMBER), key=abs)
    raise sheet.error(
        at,
        name,
        f"{sheet.shown(at, name)} could be {low:g} or {high:g}. Set {sheet.setting}.decimal to "
        "the decimal mark, '.' or ','.",
    )


def _fault(sheet: Sheet, name: str, cells: pa.Array) -> tuple[int, str]:
    """The first cell that keeps the column from being numbers, and why."""
    usual, other = sorted(
        (_matches(cells, NUMBER[mark]) for mark in NUMBER), key=lambda m: -m.sum()
    )
    if (usual | other).all():
        at, rest = int(usual.argmin()), int(other.argmin())
        return at, (
            f"{sheet.shown(at, name)} has another decimal mark than {sheet.shown(rest, name)} in "
            f"row {sheet.rows[rest]}. Use one."
        )
    at = int((usual | other).argmin())
    share = " Write a share between 0 and 1, not per cent." if "%" in cells[at].as_py() else ""
    return at, f"{sheet.shown(at, name)} is not a number.{share}"
