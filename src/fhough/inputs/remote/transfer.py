"""Requests that wait and try again when a server is busy or a transfer breaks."""

import contextlib
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from typing import TypeVar

import requests
import requests_pelican
import tenacity
import urllib3

from fhough import __version__
from fhough.errors import InputError, UnreachableError
from fhough.terminal import log

T = TypeVar("T")

_BUSY = (408, 429, 500, 502, 503, 504, *range(520, 525))
_ATTEMPTS = 9  # with two minutes between the first and the last, or what the server asks for
_TIMEOUT = 60  # s of silence
_BACK_OFF = tenacity.wait_exponential(multiplier=0.5)


class NotFoundError(InputError):
    """A server has answered that it has no such thing."""


class OversizeError(InputError):
    """A file is larger than the room for it."""


def session() -> requests.Session:
    """One that also knows the addresses of the Open Science Data Federation."""
    made: requests.Session = requests_pelican.Session()
    # Strain does not pack, and a packed transfer would not state the file's size.
    made.headers.update({"User-Agent": f"fhough/{__version__}", "Accept-Encoding": "identity"})
    return made


def _may_pass(error: BaseException) -> bool:
    if isinstance(error, requests.HTTPError):
        return error.response is not None and error.response.status_code in _BUSY
    return isinstance(error, requests.RequestException | urllib3.exceptions.HTTPError)


def _wait(state: tenacity.RetryCallState) -> float:
    error, seconds = state.outcome and state.outcome.exception(), _BACK_OFF(state)
    if isinstance(error, requests.HTTPError) and error.response is not None:
        with contextlib.suppress(urllib3.exceptions.InvalidHeader):
            seconds = max(seconds, urllib3.Retry().get_retry_after(error.response.raw) or 0)
    return seconds


def _cause(error: BaseException) -> str:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answers {error.response.status_code} {error.response.reason}"
    return f"the connection failed ({type(error).__name__})"


def patiently(address: str, request: Callable[[], T], attempts: int = _ATTEMPTS) -> T:
    """The result of a request to an address, which is repeated while its failure may pass."""

    def tell(state: tenacity.RetryCallState) -> None:
        if error := state.outcome and state.outcome.exception():
            log.info(f"{address}: {_cause(error)}; trying again in {state.upcoming_sleep:g} s")

    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception(_may_pass),
        wait=_wait,
        stop=tenacity.stop_after_attempt(attempts),
        before_sleep=tell,
    )
    try:
        return retrying(request)
    except tenacity.RetryError as error:
        cause = _cause(error.last_attempt.exception() or error)
        raise UnreachableError(f"{address}: {cause}, time after time; try again later") from None
    except requests.HTTPError as error:
        absent = error.response is not None and error.response.status_code in (400, 404)
        raise (NotFoundError if absent else InputError)(f"{address}: {_cause(error)}") from None


def size_of(address: str, attempts: int) -> int:
    """In bytes; 0 if the server does not say."""

    def ask() -> int:
        with session() as ours:
            answer = ours.head(address, timeout=_TIMEOUT, allow_redirects=True)
        if answer.status_code in _BUSY:
            answer.raise_for_status()
        return int(answer.headers.get("Content-Length", 0)) * (answer.status_code == HTTPStatus.OK)

    return patiently(address, ask, attempts)


def download(address: str, path: Path, most: float, attempts: int = _ATTEMPTS) -> None:
    """Fetch a file of at most so many bytes. `path` exists only once all have come."""
    part = path.with_name(f".{path.name}.part")

    def fetch() -> None:
        with session() as ours, ours.get(address, stream=True, timeout=_TIMEOUT) as answer:
            answer.raise_for_status()
            stated = int(answer.headers.get("Content-Length", 0))
            with part.open("wb") as file:
                for data in answer.iter_content(2**20):
                    if max(stated, file.tell() + len(data)) > most:
                        raise OversizeError(f"{address}: is over {most / 1e6:,.3g} MB")
                    file.write(data)

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        patiently(address, fetch, attempts)
        part.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    finally:
        with contextlib.suppress(OSError):
            part.unlink()
