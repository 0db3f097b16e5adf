"""Asking Copernicus's Climate Data Store for ERA5, with a limit on how long a fault is endured.

atlite makes its own `cdsapi.Client` and takes no options for it. That client tries an unreachable
server 500 times, two minutes apart, and shows nothing meanwhile. So while a cutout is prepared,
`impatient_client` hands atlite a client with the limits below. Time that a request spends in the
store's queue is not limited.
"""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import cdsapi
import dask
import requests
import tenacity

from condflex.errors import CondflexError

logger = logging.getLogger(__name__)

TIMEOUT_SECONDS = 30  # of silence from the server
# A store that has not answered yet gets a few quick tries; one that is at work gets more time.
FIRST_TRIES, FIRST_PAUSE_SECONDS = 3, 3
TRIES, PAUSE_SECONDS = 6, 20


def _status_code(error: BaseException) -> int | None:
    response = getattr(error, "response", None)
    return None if response is None else int(response.status_code)


def _is_outage(error: BaseException) -> bool:
    """No answer, or one that says that the server itself is in trouble."""
    silent = isinstance(error, requests.ConnectionError | requests.Timeout)
    return silent or (_status_code(error) or 0) >= requests.codes.internal_server_error


def _advice(error: BaseException) -> str:
    if _is_outage(error):
        return "Check the connection, any proxy, and the url in ~/.cdsapirc or CDSAPI_URL."
    if _status_code(error) in (requests.codes.unauthorized, requests.codes.forbidden):
        return "Check your key, and that you have accepted the ERA5 licence on the store's site."
    return "The store's site lists your requests, and why one failed."


class StoreClient:
    """What atlite uses of cdsapi, for the requests of one month. Any failure is a CondflexError."""

    def __init__(self, month: str) -> None:
        self.month = month
        self.make_client = cdsapi.Client
        self.answered = False
        self.told: set[str] = set()
        self.result: Any = None

    def retrieve(self, product: str, request: dict[str, Any]) -> "StoreClient":
        """Submit a request, and wait until its file is ready for `download`."""
        with self._explaining():
            if not self.answered:
                self._check_connection()
            self.result = self._client(TRIES).retrieve(product, request)
        return self

    def download(self, target: str | Path) -> None:
        with self._explaining():
            self.result.download(target)

    def _client(self, tries: int) -> Any:
        # A new client reads the store's announcements, and only warns if it cannot.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return self.make_client(
                retry_max=tries,
                sleep_max=PAUSE_SECONDS,
                timeout=TIMEOUT_SECONDS,
                progress=False,
                info_callback=self._tell,
                warning_callback=self._tell,
            )

    def _check_connection(self) -> None:
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(_is_outage),
            stop=tenacity.stop_after_attempt(FIRST_TRIES),
            wait=tenacity.wait_fixed(FIRST_PAUSE_SECONDS),
            reraise=True,
        )
        try:
            retrying(self._client(tries=1).status)
        except requests.RequestException as error:
            if _is_outage(error):  # for any other fault, the request itself gets a clearer answer
                raise
        self.answered = True

    def _tell(self, message: str, *values: object) -> None:
        """Show each of the store's messages once, such as that a request is queued or running."""
        text = message % values if values else message
        if text not in self.told:
            self.told.add(text)
            logger.info("Climate Data Store, %s: %s", self.month, text)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # cdsapi raises plain Exceptions too
            if isinstance(error, OSError) and not isinstance(error, requests.RequestException):
                raise  # a fault of this machine, such as a full disk
            what = "cannot be reached" if _is_outage(error) else "refused or failed a request"
            raise CondflexError(
                f"The Climate Data Store {what}, so ERA5 for {self.month} is missing "
                f"({' '.join(str(error).split())}). {_advice(error)} Finished months are kept: "
                "the same command resumes."
            ) from None


@contextmanager
def impatient_client(month: str) -> Iterator[None]:
    """Within this block, atlite reaches the store through a `StoreClient`."""
    client = StoreClient(month)
    with (
        mock.patch.object(cdsapi, "Client", lambda **_: client),
        dask.config.set(scheduler="synchronous"),  # so that no request outlives a failed one
    ):
        yield
