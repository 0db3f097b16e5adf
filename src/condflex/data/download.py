"""Downloads that either give the whole, right file or fail with the cause."""

import hashlib
import logging
import re
import time
from collections.abc import Sequence
from contextlib import nullcontext
from http import HTTPStatus
from pathlib import Path

import requests
import tenacity
from tqdm import tqdm

from condflex.data.download_checks import BLOCK_BYTES, Format, content_fault
from condflex.errors import CondflexError
from condflex.version import __version__

TIMEOUT_SECONDS = 60.0  # of silence from the server
LONGEST_PAUSE_SECONDS = 120.0
QUIET_SECONDS = 3.0  # a quicker download shows no progress bar
WORTH_ANOTHER_TRY = {
    HTTPStatus.REQUEST_TIMEOUT,
    HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE,
    HTTPStatus.TOO_EARLY,
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.INTERNAL_SERVER_ERROR,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
}

logger = logging.getLogger(__name__)


class NotOnServer(CondflexError):
    """The server answered 404: it has no such file."""


class _Interrupted(Exception):
    """A failure that another attempt may get past, after at least `pause` seconds."""

    def __init__(self, cause: str, pause: float = 0.0) -> None:
        super().__init__(cause)
        self.pause = pause


def download(
    url: str,
    path: str | Path,
    kind: Format,
    *,
    checksum: str | None = None,
    columns: Sequence[str] = (),
    min_bytes: int = 1,
    attempts: int = 5,
    backoff: float = 2.0,
    session: requests.Session | None = None,
) -> None:
    """Fetch a file, which appears only once its content has passed every check.

    What has arrived stays in a hidden file beside `path`, so that a later call resumes too.

    Parameters
    ----------
    url, path
        The http or https address, and where to save it.
    kind
        The format that the content must have.
    checksum
        Such as `sha256:<hex>` or `md5:<hex>`.
    columns
        Names that must occur in a csv file's first line.
    min_bytes
        The least size that the file can have.
    attempts, backoff
        How often to try, and the first pause in seconds. Each pause doubles the one before, unless
        the server asks for a longer one.
    session
        A connection to reuse, for many small files.

    Examples
    --------
    >>> download("https://example.org/load.csv", "load.csv", "csv", columns=["time"])
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    key = hashlib.sha256(url.encode()).hexdigest()[:12]
    partial = path.with_name(f".{path.name}.{key}.part")
    version = partial.with_suffix(".version")
    with nullcontext(session) if session else requests.Session() as client:
        try:
            _retrying(url, attempts, backoff)(_fetch, client, url, partial, version)
        except _Interrupted as failure:
            raise CondflexError(
                f"{url}: download failed {attempts} times ({failure}). Check the address and the "
                "connection, and run again to resume."
            ) from None
    version.unlink(missing_ok=True)
    if fault := content_fault(partial, kind, checksum, columns, min_bytes):
        partial.unlink()
        raise CondflexError(f"{url}: not saved as {path}, because {fault}.")
    partial.replace(path)


def _retrying(url: str, attempts: int, backoff: float) -> tenacity.Retrying:
    doubling = tenacity.wait_exponential(multiplier=backoff)

    def failure(state: tenacity.RetryCallState) -> BaseException | None:
        return state.outcome.exception() if state.outcome else None

    def pause(state: tenacity.RetryCallState) -> float:
        asked_for = getattr(failure(state), "pause", 0.0)
        return min(max(doubling(state), asked_for), LONGEST_PAUSE_SECONDS)

    def warn(state: tenacity.RetryCallState) -> None:
        logger.warning("%s: %s; trying again in %.0f s.", url, failure(state), state.upcoming_sleep)

    return tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(_Interrupted),
        stop=tenacity.stop_after_attempt(attempts),
        wait=pause,
        before_sleep=warn,
        sleep=time.sleep,
        reraise=True,
    )


def _fetch(client: requests.Session, url: str, partial: Path, version: Path) -> None:
    """Complete `partial`. `version` holds the server's mark for the edition that it is part of."""
    # Sizes and ranges count bytes as sent, so ask for the file as it is.
    headers = {"User-Agent": f"condflex/{__version__}", "Accept-Encoding": "identity"}
    have = partial.stat().st_size if partial.exists() and version.exists() else 0
    if have:
        headers |= {"Range": f"bytes={have}-", "If-Range": version.read_text("utf-8")}
    try:
        with client.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS) as response:
            size = _accept(response, url, have, version)
            _save(response, partial, size)
    except requests.exceptions.SSLError as error:
        raise CondflexError(f"{url}: no secure connection ({error}).") from None
    except requests.RequestException as error:
        if isinstance(error, ValueError):
            raise CondflexError(f"{url}: not an http or https address.") from None
        raise _Interrupted(f"the connection failed: {type(error).__name__}") from None
    if size is not None and partial.stat().st_size != size:
        raise _Interrupted(f"{partial.stat().st_size:,} of {size:,} bytes arrived")


def _save(response: requests.Response, partial: Path, size: int | None) -> None:
    """Write what arrives, with a progress bar if the output is a terminal."""
    resumed = response.status_code == HTTPStatus.PARTIAL_CONTENT
    with (
        partial.open("ab" if resumed else "wb") as file,
        tqdm(
            desc=response.url.rpartition("/")[2],
            initial=file.tell(),
            total=size,
            unit="B",
            unit_scale=True,
            delay=QUIET_SECONDS,
            disable=None,
        ) as bar,
    ):
        for block in response.iter_content(BLOCK_BYTES):
            bar.update(file.write(block))


def _accept(response: requests.Response, url: str, have: int, version: Path) -> int | None:
    """Judge the status, note the edition, and return the full size if it is known."""
    status, headers = response.status_code, response.headers
    answer = f"the server answered {status} {response.reason}"
    if status == HTTPStatus.PARTIAL_CONTENT:
        span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", headers.get("Content-Range", ""))
        if span and int(span[1]) == have:
            return int(span[2])
        version.unlink(missing_ok=True)
        raise _Interrupted("the server sent another part than was asked for")
    if status in WORTH_ANOTHER_TRY:
        if status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            version.unlink(missing_ok=True)  # the kept part does not fit the file: start afresh
        wait = headers.get("Retry-After", "")
        raise _Interrupted(answer, float(wait) if wait.isdecimal() else 0.0)
    if status != HTTPStatus.OK:
        refusal = NotOnServer if status == HTTPStatus.NOT_FOUND else CondflexError
        raise refusal(f"{url}: {answer}. Check the address, or use a local file.")
    version.unlink(missing_ok=True)
    if headers.get("Content-Encoding", "identity") != "identity":
        return None
    tag = headers.get("ETag", "")
    if edition := (tag if tag.startswith('"') else headers.get("Last-Modified")):
        version.write_text(edition, "utf-8")
    length = headers.get("Content-Length", "")
    return int(length) if length.isdecimal() else None
