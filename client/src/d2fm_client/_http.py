"""Requests, their retries and their errors."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from itertools import count
from random import uniform
from time import sleep
from typing import Any
from urllib.parse import quote

import httpx

Json = dict[str, Any]

_TRANSIENT = (None, 429, 502, 503, 504)
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.5, 60


class ServiceError(Exception):
    """The service refused a request, or gave no usable answer.

    Attributes:
        detail: the service's own message, or else what went wrong on the way.
        status: the HTTP status; None if no answer came.
        type: the kind of problem, like `urn:d2fm:no-model`; None if it is not the service's.
        maybe_stored: whether this was a write that may have taken effect all the same.
    """

    def __init__(self, detail: str, status: int | None = None, type: str | None = None) -> None:
        super().__init__(detail)
        self.detail = detail
        self.status = status
        self.type = type
        self.maybe_stored = False

    def __str__(self) -> str:
        status = f" (HTTP {self.status})" if self.status else ""
        return self.detail + status + ("; it may have been stored" if self.maybe_stored else "")


def segment(name: str) -> str:
    """A name as one part of a path. Dots are escaped too, since `..` would climb it."""
    if not name:
        raise ValueError("the name of a series or a source cannot be empty")
    return quote(name, safe="").replace(".", "%2E")


class Connection:
    def __init__(
        self,
        url: str,
        key: str | None,
        timeout: float | None,
        retries: int,
        transport: httpx.BaseTransport | None,
    ) -> None:
        if not url.lower().startswith(("http://", "https://")):
            raise ValueError("url must start with http:// or https://")
        key = (key or "").strip()
        if not key.isprintable():  # httpx would quote it in its own message
            raise ValueError("key must not hold control characters")
        headers = {b"Authorization": f"Bearer {key}".encode()} if key else {}
        self._http = httpx.Client(
            base_url=url, headers=headers, timeout=timeout, transport=transport
        )
        self._retries = retries
        self.url = str(self._http.base_url.copy_with(username=None, password=None)).rstrip("/")

    def close(self) -> None:
        self._http.close()

    def get(self, path: str, **query: Any) -> Json:
        return self.json("GET", path, query)

    def items(self, path: str, **query: Any) -> Iterator[Json]:
        """A list's items, each page being fetched when it is reached."""
        cursor = None
        while True:
            page = self.get(path, **query, cursor=cursor)
            yield from page["items"]
            if (cursor := page["next"]) is None:
                return

    def json(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None = None,
        body: Json | None = None,
        *,
        writes: bool = False,
        idempotent: bool = True,
    ) -> Json:
        response = self.send(method, path, query, body, writes=writes, idempotent=idempotent)
        with suppress(ValueError):
            if isinstance(answer := response.json(), dict):
                return answer
        error = ServiceError(f"the answer of {self.url} is not d2fm's JSON", response.status_code)
        error.maybe_stored = writes
        raise error

    def send(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None = None,
        body: Json | None = None,
        *,
        writes: bool = False,
        idempotent: bool = True,
    ) -> httpx.Response:
        """A request that is not idempotent is sent again only if it surely had no effect.

        No 5xx shows that: a proxy may have passed the request on, and the service's own 503 may
        follow its commit.
        """
        params = {name: value for name, value in (query or {}).items() if value is not None}
        maybe_handled = False
        for attempt in count():
            asked_pause = None
            try:
                response = self._http.request(method, path, params=params, json=body)
            except httpx.RequestError as cause:
                error = ServiceError(f"no answer from {self.url}: {cause!r}")
                error.__cause__ = cause
                maybe_handled |= not isinstance(cause, _NEVER_SENT)
            else:
                if response.is_success:
                    return response
                error, asked_pause = _refusal(response), _retry_after(response)
                maybe_handled |= response.is_server_error
            if (
                attempt >= self._retries
                or error.status not in _TRANSIENT
                or (maybe_handled and not idempotent)
                or (asked_pause or 0) > _LONGEST_PAUSE_SECONDS
            ):
                break
            sleep(_backoff(attempt) if asked_pause is None else asked_pause)
        error.maybe_stored = writes and maybe_handled
        raise error


def _backoff(attempt: int) -> float:
    return min(_FIRST_PAUSE_SECONDS * (1 << attempt), _LONGEST_PAUSE_SECONDS) * uniform(0.75, 1)


def _retry_after(response: httpx.Response) -> float | None:
    """In seconds, whether the header gives those or a date."""
    text = response.headers.get("Retry-After", "").strip()
    if text.isdecimal():
        return float(text)
    with suppress(TypeError, ValueError):
        return max((parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds(), 0)
    return None


def _refusal(response: httpx.Response) -> ServiceError:
    with suppress(ValueError, LookupError, TypeError):
        problem = response.json()
        return ServiceError(str(problem["detail"]), response.status_code, problem.get("type"))
    moved = f" to {response.headers['Location']}" if response.has_redirect_location else ""
    return ServiceError(response.reason_phrase + moved, response.status_code)
