"""Refusals. Each becomes an RFC 9457 document over HTTP, and one line on the command line."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any


class UserError(Exception):
    status = 400
    code = "bad-request"
    title = "Bad request"


class InvalidError(UserError):
    status, code, title = 422, "invalid-input", "Invalid input"


class NoTableError(InvalidError):
    """A file holds nothing to read, which in an archive is no reason to refuse the rest."""


class ChangeOfBaseError(InvalidError):
    code, title = "change-of-base", "A change of base or unit"
    by_series: Mapping[str, str] = MappingProxyType({})  # what a release does to each


class AnotherSeriesError(InvalidError):
    code, title = "another-series", "Another series under a stored id"


class TooLargeError(UserError):
    status, code, title = 413, "too-large", "Too large"


class TooManyRequestsError(UserError):
    status, code, title = 429, "too-many-requests", "Too many requests"


class UpstreamError(UserError):
    status, code, title = 502, "upstream", "A data provider failed"


class UnauthorizedError(UserError):
    status, code, title = 401, "unauthorized", "A valid API key is needed"


class ForbiddenError(UserError):
    status, code, title = 403, "forbidden", "Forbidden"


class NotFoundError(UserError):
    status, code, title = 404, "not-found", "Not found"


class NoDataError(NotFoundError):
    code, title = "no-data", "No data"


class NoModelError(NotFoundError):
    code, title = "no-model", "No model yet"


class ConflictError(UserError):
    status, code, title = 409, "conflict", "Conflict"


class PreconditionFailedError(UserError):
    status, code, title = 412, "precondition-failed", "Precondition failed"


def describe(errors: Iterable[Mapping[str, Any]], most: int = 3) -> str:
    """Pydantic's errors on one line, each with its field."""
    lines: list[str] = []
    for error in errors:
        if lines and error["type"] == "too_short" and "after validation" in error["msg"]:
            continue  # it only follows from the error before
        field = ".".join(str(part) for part in error["loc"] if part != "body") or "the body"
        message = error["msg"].removeprefix("Value error, ")
        lines.append(f"{field}: {message}")
    more = f" (and {len(lines) - most} more)" if len(lines) > most else ""
    return "; ".join(lines[:most]) + more
