"""Open a file of any kind, and find its table."""

import gzip
import re
import zipfile
import zlib
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineError

from condflex.config.tables import Reading
from condflex.data.sheets import text, workbook
from condflex.data.sheets.body import collect_rows, store_columns
from condflex.data.sheets.header import HEAD_ROWS, Header, Layout, find_header
from condflex.data.sheets.limits import LIMITS, check_size
from condflex.data.sheets.sheet import Sheet, tidy
from condflex.errors import CondflexError, unreadable

# The first bytes of each format. A workbook is a zip archive (xlsx, ods) or an OLE file (xls).
PARQUET, WORKBOOKS, GZIP = b"PAR1", (b"PK\3\4", b"\xd0\xcf\x11\xe0"), b"\x1f\x8b"
DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, pa.ArrowException)


def read_sheet(path: str | Path, layout: Layout, reading: Reading, setting: str) -> Sheet:
    """Find the table in a file, whatever its format, and keep the cells as text.

    Parameters
    ----------
    path
        A text file (it may be gzipped), a workbook or a parquet file.
    layout
        The columns that the table must have. They also tell the header from title rows.
    reading
        The user's answers to what a file can leave open.
    setting
        The config key of `reading`, for the advice in messages.

    Returns
    -------
    Sheet
        Without titles, comments, units and totals. An empty file gives one without columns.
    """
    sheet = Sheet(Path(path).expanduser(), reading, setting)
    try:
        with sheet.path.open("rb") as file:
            magic = file.read(4)
        check_size(path, bytes=sheet.path.stat().st_size)
        if magic == PARQUET:
            _read_parquet(sheet, layout)
        elif magic in WORKBOOKS:
            _read_workbook(sheet, layout)
        else:
            with (gzip.open if magic.startswith(GZIP) else open)(sheet.path, "rb") as file:
                _read_text(file.read(LIMITS["bytes"] + 1), sheet, layout)
    except OSError as error:
        raise unreadable(path, error) from None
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
        collect_rows(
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
        collect_rows(
            islice(workbook.rows(tab), header.row, None), header, kept, sheet, layout.timed
        )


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
    store_columns(columns, header, kept, sheet)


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
