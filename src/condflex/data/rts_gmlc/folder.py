"""The csv files of an RTS-GMLC folder, read by the names of their columns."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from condflex.config.rts_gmlc import RtsGmlc, locate
from condflex.data.sheets import Layout, Sheet, key, read_numbers, read_sheet
from condflex.errors import CondflexError

SETTING = "data.rts_gmlc.reading"


class SourceTable(NamedTuple):
    """Some columns of a file, under their published names, and the sheet that they came from."""

    rows: pd.DataFrame
    sheet: Sheet

    def place(self, label: object, column: str | None) -> str:
        """The file, row and column of a cell, as data/checks.py needs them for a message."""
        at = None if label is None else self.rows.index.get_indexer(pd.Index([label]))[0]
        return self.sheet.place(at, column)

    def refuse(self, bad: pd.Series, column: str, cause: str) -> None:
        """Refuse the first row that is `bad`; `{}` in `cause` stands for its cell in `column`."""
        rows = bad.reindex(self.rows.index, fill_value=False).to_numpy(bool)
        self.sheet.refuse(rows, self.sheet.find(re.escape(key(column))) or column, cause)


class Folder:
    """Opens the files, and keeps what their reading has to tell the user."""

    def __init__(self, settings: RtsGmlc) -> None:
        self.source_data, self._reading = settings.source_data(), settings.reading
        self._notes: list[list[str]] = []
        if not self.has("bus.csv"):
            raise CondflexError(
                f"data.rts_gmlc.folder: there is no SourceData/bus.csv in '{settings.folder}'. "
                "Name the folder RTS_Data of github.com/GridMod/RTS-GMLC. Paths in the config "
                f"start from {Path.cwd()}."
            )

    @property
    def notes(self) -> list[str]:
        return [note for notes in self._notes for note in notes]

    def has(self, name: str) -> bool:
        return locate(self.source_data, name).is_file()

    def table(
        self,
        name: str,
        *,
        index: str | None = None,
        texts: Sequence[str] = (),
        numbers: Sequence[str] = (),
        optional: str | None = None,
        may_be_empty: bool = False,
    ) -> SourceTable:
        """Read a file, whose `name` is a path from the folder SourceData.

        `index` is the column that names the rows. `texts` and `numbers` must be there and filled.
        Columns whose `key` matches the pattern `optional` are numbers that may have gaps; they
        are returned under that key.
        """
        labels = [index, *texts] if index else list(texts)
        layout = Layout({column: re.escape(key(column)) for column in (*labels, *numbers)})
        sheet = read_sheet(locate(self.source_data, name), layout, self._reading, SETTING)
        self._notes.append(sheet.notes)
        if not sheet.columns or not (len(sheet) or may_be_empty):
            raise sheet.error(None, None, "there are no rows of data.")
        spelt = {column: sheet.find(pattern) or column for column, pattern in layout.needs.items()}
        further = {key(found): found for found in sheet.matching(optional)} if optional else {}
        wanted = {column: spelt[column] for column in numbers} | further
        values = read_numbers(sheet, list(dict.fromkeys(wanted.values())))
        rows = pd.DataFrame({column: values[found] for column, found in wanted.items()})
        rows = rows.reindex(range(len(sheet)))
        for column in numbers:
            cause = "a number is needed, but there is {}."
            sheet.refuse(rows[column].isna().to_numpy(), spelt[column], cause)
        for column in labels:
            rows[column] = [_whole(text) for text in sheet.texts(spelt[column])]
            sheet.refuse(np.asarray(rows[column] == ""), spelt[column], "the cell is empty.")
        if index:
            cause = "{} is also the name of an earlier row."
            sheet.refuse(rows[index].duplicated().to_numpy(), spelt[index], cause)
            rows = rows.set_index(index)
        return SourceTable(rows, sheet)


def _whole(text: str) -> str:
    """A bus or area that a program saved as 101.0 is still number 101."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text)
