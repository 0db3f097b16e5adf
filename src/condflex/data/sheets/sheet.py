"""A table whose cells are still text, and which knows where each came from."""

import logging
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from condflex.config.tables import Reading
from condflex.errors import CondflexError

logger = logging.getLogger(__name__)


def tidy(text: str) -> str:
    """Without the differences that nobody sees: composed accents, single plain spaces."""
    visible = re.sub("[\0\ufeff\u200b]", "", text)
    return " ".join(unicodedata.normalize("NFC", visible).split())


def key(name: str) -> str:
    """A column name without its letter case and punctuation: `Load [MW]` gives `load_mw`."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


@dataclass
class Sheet:
    """One table of a file. Rows are addressed by their position `at` among the data rows."""

    path: Path
    reading: Reading
    setting: str  # the dotted config key of `reading`
    tab: str | None = None  # of a workbook
    header_row: int | None = None
    columns: dict[str, pa.Array] = field(default_factory=dict)
    repeated: set[str] = field(default_factory=set)  # names that head differing columns
    rows: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))  # in the file
    decimal: str | None = None  # the mark that goes with the format
    measures: dict[str, str] = field(default_factory=dict)  # by column, from a row of units
    power_or_energy: list[str] = field(default_factory=list)  # columns labelled both MW and MWh
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, at: int | None = None, column: str | None = None) -> str:
        """File, row and column of the data row at position `at`, or else of the header."""
        row = self.header_row if at is None else self.rows[at]
        parts = {f"sheet '{self.tab}'": self.tab, f"row {row}": row, f"column '{column}'": column}
        return ", ".join([str(self.path), *(words for words, known in parts.items() if known)])

    def error(self, at: int | None, column: str | None, cause: str) -> CondflexError:
        return CondflexError(f"{self.place(at, column)}: {cause}")

    def refuse(self, bad: NDArray[np.bool_], column: str, cause: str) -> None:
        """Refuse the first `bad` row; `{}` in `cause` stands for its cell."""
        if bad.any():
            at = int(bad.argmax())
            raise self.error(at, column, cause.replace("{}", self.shown(at, column)))

    def shown(self, at: int, column: str) -> str:
        """A cell as a message quotes it."""
        text = self.columns[column][at].as_py()
        return repr(text if len(text) <= 60 else text[:60] + "...") if text else "an empty cell"

    def note(self, text: str) -> None:
        """Tell the user, now and in the report, of something assumed or left out."""
        self.notes.append(f"{self.path.name}: {text}")
        logger.warning("%s", self.notes[-1])

    def keep(self, wanted: NDArray[np.bool_]) -> None:
        """Leave out all other rows."""
        self.rows = self.rows[wanted]
        self.columns = {name: cells.filter(wanted) for name, cells in self.columns.items()}

    def label(self, column: str) -> str:
        """A column's name, and what a row of units says below it."""
        return f"{column} {self.measures.get(column, '')}".strip()

    def cells(self, column: str) -> pa.Array:
        if column in self.repeated:
            raise self.error(None, column, "two columns have this name.")
        return self.columns[column]

    def texts(self, column: str) -> list[str]:
        return [tidy(text) for text in self.cells(column).to_pylist()]

    def matching(self, pattern: str) -> list[str]:
        """The columns whose `key` matches."""
        return [name for name in self.columns if re.fullmatch(pattern, key(name))]

    def find(self, pattern: str) -> str | None:
        """The one column whose `key` matches, if any. A second is refused."""
        found = self.matching(pattern)
        if len(found) > 1:
            raise self.error(None, found[1], f"this repeats column '{found[0]}'. Keep one.")
        return found[0] if found else None
