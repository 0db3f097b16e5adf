"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from condflex.data.sheets.header import HEAD_ROWS, Row
from condflex.data.sheets.sheet import Sheet
from condflex.errors import CondflexError

SEPARATORS = ",;\t|"
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark is its start
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_utf8(data: bytes, sheet: Sheet) -> bytes:
    """A byte-order mark or valid UTF-8 speaks for itself; else the setting decides."""
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), None)
    # Without a mark, UTF-16 shows in Latin text as a zero in every other one of the first bytes.
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if not encoding and data[start:40:2].count(0) > 15 > data[1 - start : 40 : 2].count(0):
            encoding = name
    if not encoding:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            data.decode()
            return data
        except UnicodeDecodeError as error:
            encoding = sheet.reading.encoding or _code_page(data, error.start, sheet)
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        raise _undecodable(data, error.start, encoding, sheet) from None


def _code_page(data: bytes, at: int, sheet: Sheet) -> str:
    """Western text needs no setting if the Central European code page reads it the same."""
    west, central = (bytes(set(data)).decode(page, "replace") for page in ("cp1252", "cp1250"))
    if b"\0" in data[:1000]:
        raise CondflexError(f"{sheet.path}: not a table in text, workbook or parquet form.")
    if west != central or re.search(rb"[\x80-\xff]{3}", data):
        raise _undecodable(data, at, "UTF-8", sheet)
    sheet.note(f"not Unicode; read as cp1252 ({sheet.setting}.encoding).")
    return "cp1252"


def _undecodable(data: bytes, at: int, encoding: str, sheet: Sheet) -> CondflexError:
    lines = (data[:at] + b".").splitlines()
    cells = re.split(rb"[,;\t|]", lines[-1][:-1])
    word = cells[-1][-20:] + re.split(rb"[,;\t|\r\n]", data[at : at + 20])[0]
    readings = ", ".join(
        f"{word.decode(page, 'replace')!r} in {page}" for page in ("cp1252", "cp1250", "cp1251")
    )
    return CondflexError(
        f"{sheet.path}, row {len(lines)}, column {len(cells)}: not {encoding} text; it would be "
        f"{readings}. Set {sheet.setting}.encoding, or save the file as UTF-8."
    )


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")


def heads(data: bytes, sheet: Sheet) -> dict[str, list[Row]]:
    """The first rows under each possible separator, numbered by the line where they end."""
    lines = list(islice(_lines(data[:2_000_000].decode(errors="ignore").encode()), HEAD_ROWS))
    declared = re.match(r"sep=(.)\r?\n?$", lines[0]) if lines else None
    found: dict[str, list[Row]] = {}
    for mark in sheet.reading.separator or (declared[1] if declared else SEPARATORS):
        reader = csv.reader(lines, delimiter=mark, skipinitialspace=True)
        found[mark] = []
        try:
            for cells in reader:
                found[mark].append((reader.line_num, cells))
        except csv.Error:
            continue  # the wrong separator, or a fault that `body` will name
    return found


def body(data: bytes, separator: str, after: int, sheet: Sheet) -> Iterator[Row]:
    """The rows below line `after`. Strict, as a stray quote would swallow the rows behind it."""
    lines = islice(_lines(data), after, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = after + 1
    try:
        for cells in reader:
            yield number, cells
            number = after + reader.line_num + 1
    except csv.Error as error:
        raise CondflexError(
            f"{sheet.path}, row {number}: a quote is not closed, or a cell is too long ({error})."
        ) from None
