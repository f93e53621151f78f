"""Patient requests: paced, retried with back-off, and never showing the key."""

import logging
import re
import time
from collections.abc import Mapping

import httpx

from app import limits
from app.errors import UpstreamError

SPACING_SECONDS = 0.55  # FRED allows 120 requests a minute
ATTEMPTS, LONGEST_WAIT_SECONDS = 6, 120.0
_TRY_AGAIN = (423, 429, 500, 502, 503, 504)
_KEY = re.compile(r"api_key=[^&\s\"']+")


def _hide_key(record: logging.LogRecord) -> bool:
    record.msg, record.args = _KEY.sub("api_key=***", record.getMessage()), None
    return True


logging.getLogger("httpx").addFilter(_hide_key)


class UnavailableError(UpstreamError):
    """Every attempt failed for a passing reason, so what was asked for may well exist."""


class Client:
    def __init__(self, base_url: str, key: str | None = None) -> None:
        # A redirect would carry the key to wherever it points.
        self._http = httpx.Client(base_url=base_url, timeout=60, follow_redirects=key is None)
        self._key = key
        self._next_at = 0.0

    def close(self) -> None:
        self._http.close()

    def get(self, path: str, query: Mapping[str, str | int] | None = None) -> bytes:
        params = {
            **(query or {}),
            **({"api_key": self._key, "file_type": "json"} if self._key else {}),
        }
        for attempt in range(ATTEMPTS):
            time.sleep(max(self._next_at - time.monotonic(), 0))
            self._next_at = time.monotonic() + SPACING_SECONDS
            wait = 2.0**attempt
            try:
                with self._http.stream("GET", path, params=params) as response:
                    body = _bounded(response)
            except httpx.HTTPError as error:
                problem = f"could not be reached ({type(error).__name__})"
            else:
                if response.status_code == 200:
                    return body
                problem = f"answered {response.status_code}{self._reason(body)}"
                if response.status_code not in _TRY_AGAIN:
                    raise UpstreamError(f"{self._http.base_url.host} {problem} for {path}")
                if (asked := response.headers.get("retry-after", "")).isdecimal():
                    wait = max(wait, float(asked))
            self._next_at = time.monotonic() + min(wait, LONGEST_WAIT_SECONDS)
        raise UnavailableError(f"{self._http.base_url.host} {problem} for {path}")

    def _reason(self, body: bytes) -> str:
        text = body.decode(errors="replace")
        text = text.replace(self._key, "***") if self._key else text
        found = re.search(r'"error_message"\s*:\s*"([^"]{1,300})', text)
        return f" ({found[1]})" if found else ""


def _bounded(response: httpx.Response) -> bytes:
    body = bytearray()
    for chunk in response.iter_bytes():
        body += chunk
        limits.check(len(body), limits.FILE_BYTES, "bytes in the reply")
    return bytes(body)
