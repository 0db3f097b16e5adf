"""From a workbook (xlsx, xls, ods) to rows of cells, spelt so that they read back exactly."""

import re
import zipfile
from collections.abc import Iterator
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from condflex.data.sheets.header import Row
from condflex.data.sheets.limits import check_size
from condflex.data.sheets.sheet import Sheet
from condflex.errors import CondflexError


def tabs(sheet: Sheet) -> dict[str, CalamineSheet]:
    """The sheets that the setting names, or else all visible ones."""
    if zipfile.is_zipfile(sheet.path):
        _check_packed_size(sheet)
    with sheet.path.open("rb") as file:  # by content: the file's ending may be wrong
        book = CalamineWorkbook.from_filelike(file)
    listed = [tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
    names = [tab.name for tab in listed if tab.visible == SheetVisibleEnum.Visible]
    if chosen := sheet.reading.sheet:
        wanted = {name.casefold() for name in ([chosen] if isinstance(chosen, str) else chosen)}
        names = [tab.name for tab in listed if tab.name.casefold() in wanted]
        if not names:
            raise CondflexError(
                f"{sheet.path}: no sheet is named as in {sheet.setting}.sheet ({chosen}). It has "
                f"{', '.join(repr(tab.name) for tab in listed)}."
            )
    return {name: book.get_sheet_by_name(name) for name in names}


def _check_packed_size(sheet: Sheet) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far out can exhaust memory."""
    with zipfile.ZipFile(sheet.path) as archive:
        check_size(sheet.path, bytes=sum(part.file_size for part in archive.infolist()))
        for name in archive.namelist():
            with archive.open(name) as part:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4000))
            if corner:
                # Column letters count in base 26, from A = 1, whose ASCII code is 65.
                width = sum((code - 64) * 26**n for n, code in enumerate(corner[1][::-1]))
                place = f"{sheet.path}, up to cell {(corner[1] + corner[2]).decode()}"
                check_size(place, cells=width * int(corner[2]))


def rows(tab: CalamineSheet, count: int | None = None) -> Iterator[Row]:
    for number, cells in enumerate(tab.to_python(skip_empty_area=False, nrows=count), start=1):
        yield number, [cell if type(cell) is str else _spelt(cell) for cell in cells]


def _spelt(cell: Any) -> str:
    text = str(cell)
    if type(cell) is not float:
        return text
    # Three decimals could pass for a group of thousands; four cannot.
    return text + "0" if text[-4:-3] == "." else text.removesuffix(".0")
