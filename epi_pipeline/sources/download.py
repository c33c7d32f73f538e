"""HTTP that outlasts a bad connection: retries with backoff, resuming, and a check of the size."""

import json
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from http import HTTPStatus
from pathlib import Path
from typing import TypeVar

import requests
import urllib3

from epi_pipeline import __version__
from epi_pipeline.console.progress import Progress
from epi_pipeline.errors import PipelineError
from epi_pipeline.settings.fetch import FetchOptions
from epi_pipeline.store.atomic import write_text

Result = TypeVar("Result")

MAX_DOCUMENT_BYTES = 100 << 20
MAX_WAIT_SECONDS = 60
_CHUNK_BYTES = 1 << 20
_BUSY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


class DownloadError(PipelineError):
    """An address did not give what was asked of it."""


class RefusedError(DownloadError):
    """The server answered, and trying again will not change its answer."""


class _InterruptedError(Exception):
    """A try that failed in a way that may pass."""

    def __init__(self, cause: str, wait_seconds: float = 0) -> None:
        super().__init__(cause)
        self.wait_seconds = wait_seconds


@dataclass(frozen=True)
class _Origin:
    """The remote file that a partial one is the start of."""

    url: str
    size: int | None
    version: str | None


@dataclass(frozen=True)
class Client:
    """Downloads, with the patience that the options give."""

    options: FetchOptions
    progress: Progress
    say: Callable[[str], None]

    def document(self, url: str) -> bytes:
        """A page or an answer that fits in memory."""

        def attempt() -> bytes:
            body = bytearray()
            with self._get(url, {}) as response:
                _require_success(response, url)
                for chunk in response.iter_content(_CHUNK_BYTES):
                    body += chunk
                    if len(body) > MAX_DOCUMENT_BYTES:
                        raise RefusedError(f"{url} gives over {MAX_DOCUMENT_BYTES >> 20} MB.")
            return bytes(body)

        return self._retry(url, attempt, lambda: 0)

    def file(self, url: str, partial: Path) -> bool:
        """Complete `partial`, going on from what an earlier try or run left there.

        Tells whether the server vouched for the end, by a length or by chunked transfer.
        """
        return self._retry(url, lambda: self._continue(url, partial), lambda: _size(partial))

    def _retry(self, url: str, attempt: Callable[[], Result], held: Callable[[], int]) -> Result:
        failures, furthest = 0, held()
        while True:
            try:
                return attempt()
            except _InterruptedError as error:
                if held() > furthest and self.options.retries:
                    failures, furthest = 0, held()
                if failures == self.options.retries:
                    kept = " What has arrived is kept: fetch again to go on." if held() else ""
                    raise DownloadError(f"{url} could not be downloaded: {error}.{kept}") from error
                backoff = self.options.backoff_seconds * 2**failures
                wait = min(max(backoff, error.wait_seconds), MAX_WAIT_SECONDS)
                self.say(f"{url}: {error}. Trying again in {wait:g} s.")
                time.sleep(wait)
                failures += 1

    def _continue(self, url: str, partial: Path) -> bool:
        origin = _origin_of(partial)
        held = _size(partial) if origin and origin.url == url else 0
        headers = {"Accept-Encoding": "identity"}
        if origin and held:
            if held == origin.size:
                return True
            headers["Range"] = f"bytes={held}-"
            if origin.version:
                headers["If-Range"] = origin.version
        with self._get(url, headers) as response:
            start, offered = _extent(response, url)
            stale = response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE
            if stale or (start and (start != held or offered != origin)):
                discard(partial)
                raise _InterruptedError("the file changed on the server while it was downloading")
            _require_success(response, url)
            self._receive(response, partial, start, offered)
            chunked = "chunked" in response.headers.get("Transfer-Encoding", "").lower()
        if offered.size is not None and _size(partial) != offered.size:
            raise _InterruptedError(f"{_size(partial):,} of its {offered.size:,} bytes arrived")
        return offered.size is not None or chunked

    def _receive(
        self, response: requests.Response, partial: Path, start: int, origin: _Origin
    ) -> None:
        if not start:
            discard(partial)
            write_text(_origin_file(partial), json.dumps(asdict(origin)))
        needed, free = (origin.size or 0) - start, shutil.disk_usage(partial.parent).free
        if needed > free:
            raise DownloadError(
                f"{origin.url} needs {needed / 1e6:,.0f} MB, and {partial.parent} has "
                f"{free / 1e6:,.0f} MB free. Free some disk space and fetch again."
            )
        with partial.open("ab") as file, self.progress(partial.stem, origin.size or 0) as advance:
            advance(start)
            # Undecoded, since lengths and ranges count the bytes as they are sent.
            while chunk := response.raw.read1(_CHUNK_BYTES, decode_content=False):
                file.write(chunk)
                advance(len(chunk) if origin.size else 0)

    @contextmanager
    def _get(self, url: str, headers: dict[str, str]) -> Iterator[requests.Response]:
        headers = {"User-Agent": f"epi-pipeline/{__version__}", **headers}
        timeout = self.options.timeout_seconds
        try:
            with requests.get(url, headers=headers, timeout=timeout, stream=True) as response:
                yield response
        except requests.exceptions.SSLError as error:
            raise DownloadError(
                f"No secure connection to {url} could be made. If your network inspects traffic, "
                "set REQUESTS_CA_BUNDLE to its certificate."
            ) from error
        except (requests.Timeout, urllib3.exceptions.TimeoutError) as error:
            raise _InterruptedError(f"the server was silent for {timeout:g} s") from error
        except (requests.TooManyRedirects, ValueError) as error:
            raise RefusedError(f"{url} leads to no file.") from error
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            raise _InterruptedError("the connection failed or was cut") from error


def discard(partial: Path) -> None:
    """Remove a partial file, and the note of where it came from."""
    partial.unlink(missing_ok=True)
    _origin_file(partial).unlink(missing_ok=True)


def _require_success(response: requests.Response, url: str) -> None:
    status = response.status_code
    if status in _BUSY or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        asked = response.headers.get("Retry-After", "")
        raise _InterruptedError(
            f"the server answered {status}", int(asked) if asked.isdecimal() else 0
        )
    if status not in (HTTPStatus.OK, HTTPStatus.PARTIAL_CONTENT):
        raise RefusedError(f"{url} answered {status} ({response.reason}).")


def _extent(response: requests.Response, url: str) -> tuple[int, _Origin]:
    """Where the body starts within the file, and what the file is."""
    headers = response.headers
    tag = headers.get("ETag", "")
    version = tag if tag.startswith('"') else headers.get("Last-Modified")
    if response.status_code != HTTPStatus.PARTIAL_CONTENT:
        length = headers.get("Content-Length", "")
        return 0, _Origin(url, int(length) if length.isdecimal() else None, version)
    span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", headers.get("Content-Range", ""))
    if not span:
        return -1, _Origin(url, None, version)
    return int(span[1]), _Origin(url, int(span[2]), version)


def _origin_file(partial: Path) -> Path:
    return partial.with_name(f"{partial.name}.json")


def _origin_of(partial: Path) -> _Origin | None:
    with suppress(OSError, ValueError, TypeError):
        return _Origin(**json.loads(_origin_file(partial).read_text(encoding="utf-8")))
    return None


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
