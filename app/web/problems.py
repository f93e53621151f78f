"""Errors as RFC 9457 problem documents."""

import json
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from app.database import OUTAGES, UNAVAILABLE, describe_outage
from app.errors import InvalidError, UnauthorizedError, UserError, describe
from model.errors import ModelError, NewerFormatError

MEDIA_TYPE = "application/problem+json"
log = logging.getLogger(__name__)


class Problem(BaseModel):
    type: str
    title: str
    status: int
    detail: str


RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {"description": text, "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}}
    for status, text in (
        ("4XX", "The request was refused, and `detail` says why"),
        ("503", "The database is unavailable; try again after Retry-After"),
    )
}


def install(app: FastAPI) -> None:
    kinds = (UserError, ModelError, RequestValidationError, HTTPException, *OUTAGES)
    for kind in kinds:
        app.add_exception_handler(kind, _respond)


async def _respond(request: Request, error: Exception) -> Response:
    match error:
        case UserError():
            return refusal(error)
        case NewerFormatError():
            return _plain(503, str(error))
        case ModelError():
            return refusal(InvalidError(str(error)))
        case RequestValidationError():
            return refusal(InvalidError(_explain(error)))
        case HTTPException():
            return _plain(error.status_code, str(error.detail), error.headers)
        case _:
            log.error("%s", describe_outage(error))
            return _plain(503, getattr(error, "summary", UNAVAILABLE), {"Retry-After": "5"})


def unexpected() -> Response:
    return _plain(500, "an unexpected error; the server's log has it, under the X-Request-ID")


def _explain(error: RequestValidationError) -> str:
    first = error.errors()[0]
    if first["type"] == "json_invalid":
        return f"the body is not JSON: {first['ctx']['error']} at character {first['loc'][-1]}"
    if isinstance(error.body, bytes):
        return "the body must be JSON, sent with Content-Type: application/json"
    return describe(error.errors())


def refusal(error: UserError, headers: Mapping[str, str] | None = None) -> Response:
    if isinstance(error, UnauthorizedError):
        headers = {"WWW-Authenticate": "Bearer"}
    return _document(f"urn:d2fm:{error.code}", error.title, error.status, str(error), headers)


def _plain(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    return _document("about:blank", HTTPStatus(status).phrase, status, detail, headers)


def _document(
    kind: str, title: str, status: int, detail: str, headers: Mapping[str, str] | None
) -> Response:
    body = json.dumps({"type": kind, "title": title, "status": status, "detail": detail})
    return Response(body, status, headers, MEDIA_TYPE)
