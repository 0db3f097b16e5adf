"""Downloads that either give the whole, right file or fail with the cause."""

import codecs
import gzip
import hashlib
import json
import logging
import re
import time
import zipfile
import zlib
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Literal

import requests

from condflex.errors import CondflexError
from condflex.version import __version__

Kind = Literal["csv", "json", "zip", "gzip", "netcdf"]

BLOCK = 1 << 16
TIMEOUT = 60.0  # seconds of silence
LONGEST_PAUSE = 120.0
TRANSIENT = {408, 416, 425, 429, 500, 502, 503, 504}

logger = logging.getLogger(__name__)


class _Interrupted(Exception):
    """A failure that another attempt may get past, after at least `pause` seconds."""

    def __init__(self, cause: str, pause: float = 0.0) -> None:
        super().__init__(cause)
        self.pause = pause


def download(
    url: str,
    path: str | Path,
    kind: Kind,
    *,
    checksum: str | None = None,
    columns: Sequence[str] = (),
    min_bytes: int = 1,
    attempts: int = 5,
    backoff: float = 2.0,
    session: requests.Session | None = None,
) -> None:
    """Fetch `url` to `path`, which appears only once the content has passed every check.

    `checksum` is like `sha256:<hex>` or `md5:<hex>`; `columns` must occur in a csv file's first
    line. The pause between attempts starts at `backoff` seconds and doubles. What has arrived
    stays in a hidden file beside `path`, so that a later call resumes too.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    key = hashlib.sha256(url.encode()).hexdigest()[:12]
    partial = path.with_name(f".{path.name}.{key}.part")
    version = partial.with_suffix(".version")
    with nullcontext(session) if session else requests.Session() as client:
        for attempt in range(1, attempts + 1):
            try:
                _fetch(client, url, partial, version)
                break
            except _Interrupted as failure:
                if attempt == attempts:
                    raise CondflexError(
                        f"{url}: download failed {attempts} times ({failure}). Check the address "
                        "and the connection, and run again to resume."
                    ) from None
                pause = min(max(backoff * 2 ** (attempt - 1), failure.pause), LONGEST_PAUSE)
                logger.warning("%s: %s; trying again in %.0f s.", url, failure, pause)
                time.sleep(pause)
    version.unlink(missing_ok=True)
    if fault := _fault(partial, kind, checksum, columns, min_bytes):
        partial.unlink()
        raise CondflexError(f"{url}: not saved as {path}, because {fault}.")
    partial.replace(path)


def _fetch(client: requests.Session, url: str, partial: Path, version: Path) -> None:
    """Complete `partial`. `version` holds the server's mark for the edition that it is part of."""
    # Sizes and ranges count bytes as sent, so ask for the file as it is.
    headers = {"User-Agent": f"condflex/{__version__}", "Accept-Encoding": "identity"}
    have = partial.stat().st_size if partial.exists() and version.exists() else 0
    if have:
        headers |= {"Range": f"bytes={have}-", "If-Range": version.read_text("utf-8")}
    try:
        with client.get(url, headers=headers, stream=True, timeout=TIMEOUT) as response:
            size = _accept(response, url, have, version)
            with partial.open("ab" if response.status_code == 206 else "wb") as file:
                for block in response.iter_content(BLOCK):
                    file.write(block)
    except requests.exceptions.SSLError as error:
        raise CondflexError(f"{url}: no secure connection ({error}).") from None
    except requests.RequestException as error:
        if isinstance(error, ValueError):
            raise CondflexError(f"{url}: not an http or https address.") from None
        raise _Interrupted(f"the connection failed: {type(error).__name__}") from None
    if size is not None and partial.stat().st_size != size:
        raise _Interrupted(f"{partial.stat().st_size:,} of {size:,} bytes arrived")


def _accept(response: requests.Response, url: str, have: int, version: Path) -> int | None:
    """Judge the status, note the edition, and return the full size if it is known."""
    status, headers = response.status_code, response.headers
    answer = f"the server answered {status} {response.reason}"
    if status == 206:
        span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", headers.get("Content-Range", ""))
        if span and int(span[1]) == have:
            return int(span[2])
        version.unlink(missing_ok=True)
        raise _Interrupted("the server sent another part than was asked for")
    if status in TRANSIENT:
        if status == 416:  # the kept part does not fit the server's file: start afresh
            version.unlink(missing_ok=True)
        wait = headers.get("Retry-After", "")
        raise _Interrupted(answer, float(wait) if wait.isdecimal() else 0.0)
    if status != 200:
        raise CondflexError(f"{url}: {answer}. Check the address, or use a local file.")
    version.unlink(missing_ok=True)
    if headers.get("Content-Encoding", "identity") != "identity":
        return None
    tag = headers.get("ETag", "")
    if edition := (tag if tag.startswith('"') else headers.get("Last-Modified")):
        version.write_text(edition, "utf-8")
    length = headers.get("Content-Length", "")
    return int(length) if length.isdecimal() else None


def _fault(
    path: Path, kind: Kind, checksum: str | None, columns: Sequence[str], min_bytes: int
) -> str | None:
    with path.open("rb") as file:
        head = file.read(BLOCK).removeprefix(codecs.BOM_UTF8).lstrip()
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
        header, row = file.readline(1 << 20).strip(), file.read(BLOCK).strip()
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
        while file.read(BLOCK):
            pass


def _check_netcdf(path: Path) -> None:
    import netCDF4  # slow to import, and needed for this kind only

    netCDF4.Dataset(path).close()


CHECKS: dict[Kind, Callable[[Path], None]] = {
    "csv": _check_csv,
    "json": _check_json,
    "zip": _check_zip,
    "gzip": _check_gzip,
    "netcdf": _check_netcdf,
}
