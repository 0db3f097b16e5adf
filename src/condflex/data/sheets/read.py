"""Open a file of any kind, find its table and collect the cells by column."""

import gzip
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from python_calamine import CalamineError

from condflex.config.tables import Reading
from condflex.data.sheets import text, workbook
from condflex.data.sheets.header import DATE_LIKE, HEAD_ROWS, Header, Layout, Row, find_header
from condflex.data.sheets.limits import LIMITS, check_size
from condflex.data.sheets.measures import power_measure
from condflex.data.sheets.sheet import Sheet, key, tidy
from condflex.errors import CondflexError

BATCH_CELLS = 200_000  # held as Python objects at a time
UNITS = {"", "mw", "mwh", "p_u", "pu", "utc", "mw_rad", "deg", "unit", "units"}
UNITS_ROWS = 3  # at most so many rows lie between the names and the data
TOTALS = {"total", "totals", "sum", "summe", "gesamt", "grand_total"}
DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, pa.ArrowException)


def read_sheet(path: str | Path, layout: Layout, reading: Reading, setting: str) -> Sheet:
    """`setting` is the config key of `reading`. An empty file gives a sheet without columns."""
    sheet = Sheet(Path(path).expanduser(), reading, setting)
    try:
        with sheet.path.open("rb") as file:
            magic = file.read(4)
        check_size(path, bytes=sheet.path.stat().st_size)
        if magic == b"PAR1":
            _read_parquet(sheet, layout)
        elif magic in (b"PK\3\4", b"\xd0\xcf\x11\xe0"):
            _read_workbook(sheet, layout)
        else:
            with (gzip.open if magic.startswith(b"\x1f\x8b") else open)(sheet.path, "rb") as file:
                _read_text(file.read(LIMITS["bytes"] + 1), sheet, layout)
    except FileNotFoundError:
        raise CondflexError(
            f"{path}: no such file. Paths in the config start from {Path.cwd()}."
        ) from None
    except OSError as error:
        raise CondflexError(f"{path}: cannot be read ({error.strerror or error}).") from None
    except DAMAGE as error:
        raise CondflexError(
            f"{path}: damaged, locked by a password, or an archive to unpack first ({error})."
        ) from None
    return sheet


def _read_text(data: bytes, sheet: Sheet, layout: Layout) -> None:
    check_size(sheet.path, bytes=len(data))
    data = text.as_utf8(data, sheet)
    if re.match(rb"\s*<(!doctype|html|\?xml)", data, re.I):
        raise CondflexError(f"{sheet.path}: a web page, not a table. Did its download fail?")
    lines = max(data.count(b"\n"), data.count(b"\r"))
    check_size(sheet.path, rows=lines)
    found = {mark: find_header(rows, layout) for mark, rows in text.heads(data, sheet).items()}
    if headers := {mark: header for mark, header in found.items() if header}:
        mark = max(headers, key=lambda mark: (headers[mark].score, len(headers[mark].names)))
        kept = _accept(headers[mark], sheet, layout, lines)
        sheet.decimal = "." if mark == "," else None
        _collect(
            text.body(data, mark, headers[mark].row, sheet),
            headers[mark],
            kept,
            sheet,
            layout.timed,
        )
    elif data.strip(b" \t\r\n,;|"):
        raise CondflexError(f"{sheet.path}: no table starts in the first {HEAD_ROWS} rows.")


def _read_workbook(sheet: Sheet, layout: Layout) -> None:
    tabs = workbook.tabs(sheet)
    found = {name: find_header(list(workbook.rows(tabs[name], HEAD_ROWS)), layout) for name in tabs}
    headers = {name: header for name, header in found.items() if header}
    if len(fitting := [name for name, header in headers.items() if not header.lacks]) > 1:
        raise CondflexError(
            f"{sheet.path}: the sheets {', '.join(map(repr, fitting))} all have the needed "
            f"columns. Choose with {sheet.setting}.sheet."
        )
    if headers:
        sheet.tab = max(headers, key=lambda name: headers[name].score)
        header, tab = headers[sheet.tab], tabs[sheet.tab]
        kept = _accept(header, sheet, layout, tab.height)
        _collect(islice(workbook.rows(tab), header.row, None), header, kept, sheet, layout.timed)


def _read_parquet(sheet: Sheet, layout: Layout) -> None:
    with pq.ParquetFile(sheet.path) as file:
        stored = file.schema_arrow.names
        # pandas stores an index last, and under this name if it has none.
        names = ["" if name.startswith("__index_level_") else tidy(name) for name in stored]
        for at, kind in enumerate(file.schema_arrow.types):
            names[at] = names[at] or ("time" if pa.types.is_timestamp(kind) else "")
        if not (header := find_header([(0, names)], layout)):
            return
        kept = _accept(header, sheet, layout, file.metadata.num_rows)
        kept = [at for at in kept if not pa.types.is_nested(file.schema_arrow.types[at])]
        table = file.read([stored[at] for at in kept])
    sheet.decimal, sheet.rows = ".", np.arange(1, len(table) + 1)
    columns = (column.cast(pa.large_string()).fill_null("") for column in table.columns)
    _store(columns, header, kept, sheet)


def _accept(header: Header, sheet: Sheet, layout: Layout, rows: int) -> list[int]:
    """Refuse a header that lacks a column; else give the positions of those to read."""
    sheet.header_row = header.row
    names = [name[:40] for name in header.names if name]
    if header.lacks:
        hint = f"The row has: {', '.join(names[:12])}{' and more' if len(names) > 12 else ''}."
        if len(names) == 1 and not sheet.tab:
            hint += f" If these are several columns, set {sheet.setting}.separator."
        raise sheet.error(None, None, f"no column {' or '.join(map(repr, header.lacks))}. {hint}")
    kept = [at for at, name in enumerate(header.names) if layout.keeps(at, name)]
    check_size(sheet.path, rows=rows, columns=len(names), cells=rows * len(kept))
    return kept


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


def _collect(
    rows: Iterable[Row], header: Header, kept: list[int], sheet: Sheet, timed: bool
) -> None:
    data = _data_rows(rows, header, sheet)
    numbers: list[int] = []
    pieces: list[list[pa.Array]] = [[] for _ in kept]
    while batch := list(islice(data, BATCH_CELLS // len(header.names) + 1)):
        numbers += [number for number, _ in batch]
        for piece, at in zip(pieces, kept, strict=True):
            piece.append(pa.array([cells[at] for _, cells in batch], pa.large_string()))
    sheet.rows = np.array(numbers, np.int64)
    _store((pa.chunked_array(pieces.pop(0), pa.large_string()) for _ in kept), header, kept, sheet)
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


def _store(
    columns: Iterable[pa.ChunkedArray], header: Header, kept: list[int], sheet: Sheet
) -> None:
    """A column without a name is called by its number, and dropped if it is empty too."""
    for at, column in zip(kept, columns, strict=True):
        cells = pc.utf8_trim_whitespace(column.combine_chunks())
        if header.names[at] or pc.any(pc.not_equal(cells, "")).as_py():
            name = header.names[at] or f"#{at + 1}"
            if not sheet.columns.setdefault(name, cells).equals(cells):
                sheet.repeated.add(name)
