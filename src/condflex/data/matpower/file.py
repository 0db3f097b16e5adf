"""The matrices of a MATPOWER case file.

A case is a MATLAB program. This reads the ones that only write their data out, as `savecase` does,
and refuses one that goes on to compute with them, since its numbers are then not what they seem.
"""

import codecs
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from condflex.errors import CondflexError, unreadable

MAX_BYTES = 50_000_000  # a case of 5,000 buses takes about 2 MB
USED = ("baseMVA", "bus", "gen", "branch", "gencost", "dcline", "gen_name", "genfuel")
SAVE_AGAIN = "Load the case in MATPOWER, and write it out with savecase."
# A quote that follows a value transposes it; any other starts a string.
TOKEN = re.compile(
    r"""(?P<skip>[%#].*|\.\.\..*\n?)|(?<![\w\])}'.])'(?:[^'\n]|'')*'|"[^"\n]*"|[][{}();,=\n]"""
    r"""|(?:(?!\.\.\.)[^][{}();,=\s%#])+"""
)
BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*\n.*?^[ \t]*%\}[ \t]*$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?|[Ii]nf)")


class Token(NamedTuple):
    line: int
    text: str


@dataclass
class Matrix:
    """The cells of `mpc.<name>`, still as text."""

    path: Path
    name: str
    rows: list[list[Token]] = field(default_factory=list)

    def place(self, row: int | None = None, column: str | None = None) -> str:
        """For messages. `row` counts from 0, and is shown counted from 1, as MATLAB does."""
        where = f"{self.path}, mpc.{self.name}"
        if row is not None:
            where = f"{self.path}, line {self.rows[row][0].line} (mpc.{self.name} row {row + 1})"
        return f"{where}, column '{column}'" if column else where

    def number(self, row: int, position: int, column: str) -> float:
        """The cell at a `position` counted from 1, which messages call `column`."""
        if position > len(self.rows[row]):
            raise CondflexError(
                f"{self.place(row)}: the row ends after {len(self.rows[row])} values, but "
                f"'{column}' is number {position}."
            )
        text = self.rows[row][position - 1].text
        if not NUMBER.fullmatch(text):
            raise CondflexError(f"{self.place(row, column)}: '{text[:40]}' is not a plain number.")
        return float(text.lower().replace("d", "e"))

    def table(self, needed: Mapping[str, int], optional: Mapping[str, int] = {}) -> pd.DataFrame:
        """Columns by their positions. An `optional` one is 0 where the matrix ends before it."""
        widths = pd.Series([len(row) for row in self.rows], dtype=int)
        usual = int(widths.mode().max()) if self.rows else 0
        for row in np.flatnonzero(widths != usual)[:1]:
            raise CondflexError(
                f"{self.place(row)}: {widths[row]} values, while most rows have {usual}."
            )
        present = {**needed, **{name: at for name, at in optional.items() if at <= usual}}
        columns = {
            name: [self.number(row, position, name) for row in range(len(self.rows))]
            for name, position in present.items()
        }
        return pd.DataFrame(columns, dtype=float).reindex(
            columns=[*needed, *optional], fill_value=0
        )

    def texts(self) -> list[str]:
        """The first cell of each row of a cell array of strings."""
        return [row[0].text[1:-1].replace("''", "'").strip() for row in self.rows]


def read_matrices(path: str | Path) -> dict[str, Matrix]:
    """Each of the matrices in USED, with no rows if the file does not set it."""
    file = Path(path).expanduser()
    matrices = {name: Matrix(file, name) for name in USED}
    for statement in _statements(_text(file), file):
        words = [token.text for token in statement]
        if "=" not in words or words[0] == "function":
            continue
        name = words[0].rpartition(".")[2]  # format version 1 has no `mpc.` in front
        whole = name == "mpc" and any(matrix.rows for matrix in matrices.values())
        if not whole and (name not in USED or words[0].count(".") > 1):
            continue
        rows = _literal(statement[2:], scalar=name == "baseMVA") if words[1] == "=" else None
        if whole or rows is None:
            raise CondflexError(
                f"{file}, line {statement[0].line}: {words[0]} is computed by MATLAB code, which "
                f"condflex cannot run. {SAVE_AGAIN}"
            )
        matrices[name].rows = rows
    for name in ("baseMVA", "bus", "gen"):
        if not matrices[name].rows:
            raise CondflexError(
                f"{file}: mpc.{name} is missing or empty, so this is no MATPOWER case in a .m "
                f"file. If it is in another format or builds on another case: {SAVE_AGAIN}"
            )
    return matrices


def _text(file: Path) -> str:
    try:
        with file.open("rb") as opened:
            data = opened.read(MAX_BYTES + 1)
    except OSError as error:
        raise unreadable(file, error) from None
    if len(data) > MAX_BYTES:
        raise CondflexError(f"{file}: too large; the limit is {MAX_BYTES:,} bytes.")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:  # a code page, which can only matter in comments and names
            text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise CondflexError(f"{file}: not a text file, as a .m case is. {SAVE_AGAIN}")
    text = re.sub(r"\r\n?", "\n", text)
    return BLOCK_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)


def _statements(text: str, file: Path) -> Iterator[list[Token]]:
    """Without comments. Outside brackets, a line's end, a semicolon or a comma ends a statement."""
    statement: list[Token] = []
    line, depth = 1, 0
    for match in TOKEN.finditer(text + "\n"):
        word = match[0]
        depth += (word in ("[", "{", "(")) - (word in ("]", "}", ")"))
        if depth <= 0 and word in ("\n", ";", ","):
            yield statement
            statement, depth = [], 0
        elif not match["skip"]:
            statement.append(Token(line, word))
        line += word.endswith("\n")
    if statement:
        raise CondflexError(
            f"{file}, line {statement[0].line}: the bracket after '{statement[0].text[:40]}' is "
            "never closed. Is the file cut off?"
        )


def _literal(value: list[Token], *, scalar: bool) -> list[list[Token]] | None:
    """The rows of a value that is written out, or None for one that is computed."""
    if scalar and len(value) == 1:
        return [value]
    if not value or (value[0].text, value[-1].text) not in (("[", "]"), ("{", "}")):
        return None
    rows: list[list[Token]] = [[]]
    for token in value[1:-1]:
        if token.text in ("[", "]", "{", "}", "(", ")", "+", "-", "*", "/"):
            return None
        if token.text in ("\n", ";"):
            rows.append([])
        elif token.text != ",":
            rows[-1].append(token)
    return [row for row in rows if row]
