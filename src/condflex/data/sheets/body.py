"""The rows below a table's header: keep the data by column, and set units and totals aside."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from condflex.data.sheets.header import DATE_LIKE, Header, Row
from condflex.data.sheets.measures import power_measure
from condflex.data.sheets.sheet import Sheet, key, tidy
from condflex.errors import CondflexError

BATCH_CELLS = 200_000  # held as Python objects at a time
UNITS = {"", "mw", "mwh", "p_u", "pu", "utc", "mw_rad", "deg", "unit", "units"}
UNITS_ROWS = 3  # at most so many rows lie between the names and the data
TOTALS = {"total", "totals", "sum", "summe", "gesamt", "grand_total"}


def _data_rows(rows: Iterable[Row], header: Header, sheet: Sheet) -> Iterator[Row]:
    """Rows of the header's width, without empty ones, comments and repeats of the header."""
    width, short, comments = len(header.names), [], []
    named = max(at for at, name in enumerate(header.names) if name) + 1
    first = next(filter(None, header.names))
    for number, cells in rows:
        if len(cells) != width or not cells[0][:1].isdigit():  # most rows need no closer look
            filled = [cell for cell in cells if cell.strip()]
            remark = filled and filled[0].startswith(("#", "```"))
            if not filled or (remark and len(filled) == 1):
                continue
            if filled[0].startswith("# "):
                comments.append(number)
                continue
            if filled[0] == first and [tidy(cell) for cell in cells] == header.names:
                continue
            if "".join(cells[width:]).strip():
                raise CondflexError(
                    f"{sheet.path}, row {number}, column {width + 1}: {len(cells)} cells under a "
                    f"header of {width}. A cell that holds the separator needs quotes."
                )
            if len(cells) < named:
                short.append(number)
            cells = [*cells[:width], *[""] * (width - len(cells))]
        yield number, cells
    if comments:
        sheet.note(f"rows that start with '# ' are left out as comments: {_few(comments)}.")
    if short:
        sheet.note(f"rows that end early, and whose last cells count as empty: {_few(short)}.")


def _few(rows: list[int]) -> str:
    return f"{rows[0]} and {len(rows) - 1:,} more" if len(rows) > 1 else str(rows[0])


def collect_rows(
    rows: Iterable[Row], header: Header, kept: list[int], sheet: Sheet, timed: bool
) -> None:
    """Fill the sheet with the columns at the positions `kept`. `timed` is for a time series."""
    data = _data_rows(rows, header, sheet)
    numbers: list[int] = []
    pieces: list[list[pa.Array]] = [[] for _ in kept]
    while batch := list(islice(data, BATCH_CELLS // len(header.names) + 1)):
        numbers += [number for number, _ in batch]
        for piece, at in zip(pieces, kept, strict=True):
            piece.append(pa.array([cells[at] for _, cells in batch], pa.large_string()))
    sheet.rows = np.array(numbers, np.int64)
    store_columns(
        (pa.chunked_array(pieces.pop(0), pa.large_string()) for _ in kept), header, kept, sheet
    )
    _take_units_rows(sheet, timed)
    last = [key(cells[-1].as_py()) for cells in sheet.columns.values()] if len(sheet) > 1 else []
    if len(words := [cell for cell in last if cell[:1].isalpha()]) == 1 and words[0] in TOTALS:
        sheet.note(f"row {sheet.rows[-1]} is taken for a row of totals and left out.")
        _leave_out(slice(-1), sheet)


def _take_units_rows(sheet: Sheet, timed: bool) -> None:
    """Move the rows between the names and the data, such as `UTC, p.u., MWh`, to `measures`."""
    for _ in range(min(len(sheet), UNITS_ROWS)):
        row = {name: tidy(cells[0].as_py()) for name, cells in sheet.columns.items()}
        if any(
            re.match(r"[-+]?[.,]?\d(?!/[a-z])", it) or DATE_LIKE.match(it) for it in row.values()
        ):
            return
        known = all(key(cell) in UNITS for cell in row.values())
        if not (timed or known or any(map(power_measure, row.values()))):
            return
        for name, cell in row.items():
            sheet.measures[name] = f"{sheet.measures.get(name, '')} {cell}".strip()
        _leave_out(slice(1, None), sheet)


def _leave_out(rest: slice, sheet: Sheet) -> None:
    sheet.rows = sheet.rows[rest]
    sheet.columns = {name: cells[rest] for name, cells in sheet.columns.items()}


def store_columns(
    columns: Iterable[pa.ChunkedArray], header: Header, kept: list[int], sheet: Sheet
) -> None:
    """A column without a name is called by its number, and dropped if it is empty too."""
    for at, column in zip(kept, columns, strict=True):
        cells = pc.utf8_trim_whitespace(column.combine_chunks())
        if header.names[at] or pc.any(pc.not_equal(cells, "")).as_py():
            name = header.names[at] or f"#{at + 1}"
            if not sheet.columns.setdefault(name, cells).equals(cells):
                sheet.repeated.add(name)
