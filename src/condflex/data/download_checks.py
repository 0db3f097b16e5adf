"""Telling a whole downloaded file from a cut-off one, and from an error page under its name."""

import codecs
import gzip
import hashlib
import json
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

Format = Literal["csv", "json", "zip", "gzip", "netcdf"]

BLOCK_BYTES = 2**16  # read at a time
LONGEST_HEADER_BYTES = 2**20


def content_fault(
    path: Path, kind: Format, checksum: str | None, columns: Sequence[str], min_bytes: int
) -> str | None:
    """What is wrong with the file, as the end of a sentence, or None if nothing is."""
    with path.open("rb") as file:
        head = file.read(BLOCK_BYTES).removeprefix(codecs.BOM_UTF8).lstrip()
    if re.match(rb"<(!doctype|!--|\?xml|html|head|body|title|h1|script|div|meta)", head, re.I):
        return "the server sent a web page instead, probably an error or a login"
    if (size := path.stat().st_size) < min_bytes:
        return f"it has {size:,} bytes, and at least {min_bytes:,} are expected"
    try:
        CHECKS[kind](path)
    except (ValueError, OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        return f"it is not a whole {kind} file ({error}); it starts with {head[:60]!r}"
    header = head.partition(b"\n")[0].decode(errors="replace")
    if absent := [name for name in columns if name not in header]:
        return f"its first line lacks the column '{absent[0]}'"
    if checksum:
        algorithm, _, expected = checksum.lower().rpartition(":")
        with path.open("rb") as file:
            found = hashlib.file_digest(file, algorithm or "sha256").hexdigest()
        if found != expected:
            return f"its checksum is {found}, not {expected}"
    return None


def _check_csv(path: Path) -> None:
    with path.open("rb") as file:
        header, row = file.readline(LONGEST_HEADER_BYTES).strip(), file.read(BLOCK_BYTES).strip()
    if header.startswith((b"{", b"[")) or b"\0" in header + row:
        raise ValueError("it is no table")
    if re.match(rb"(\d{3}[ :]|error[ :]|error, |forbidden|not found|access denied)", header, re.I):
        raise ValueError("it is an error message")
    # A table may be empty, but a sentence with a comma in it is not a header.
    marks = [mark for mark in (b",", b";", b"\t") if mark in header]
    if not any(mark in row if row else mark + b" " not in header for mark in marks):
        raise ValueError("it has no columns")


def _check_json(path: Path) -> None:
    json.loads(path.read_bytes())


def _check_zip(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if damaged := archive.testzip():
            raise ValueError(f"{damaged} is damaged")


def _check_gzip(path: Path) -> None:
    with gzip.open(path) as file:
        while file.read(BLOCK_BYTES):
            pass


def _check_netcdf(path: Path) -> None:
    import netCDF4  # slow to import, and needed for this kind only

    netCDF4.Dataset(path).close()


CHECKS: dict[Format, Callable[[Path], None]] = {
    "csv": _check_csv,
    "json": _check_json,
    "zip": _check_zip,
    "gzip": _check_gzip,
    "netcdf": _check_netcdf,
}
