"""Conditional requests (RFC 9110, section 13): `If-Match`, and `If-None-Match` on a write.

A write's target has the ETag that a GET of the same path sends. That GET is made before the write
takes a connection or a lock, since it needs a connection too. A route closes the gap between the
two by calling `Precondition.recheck`. The response cache answers `If-None-Match` on reads.
"""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Annotated
from urllib.parse import urlencode

from fastapi import Depends, Request
from pydantic import BaseModel
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.errors import NotFoundError, PreconditionFailedError
from app.web.escaped_paths import escape
from app.web.problems import refusal

_ENTITY_TAG = re.compile(r'(?:W/)?"[^"]*"')
_GET = "d2fm.get"  # the key in a write's scope of a function that makes a GET


class Preconditions:
    """Middleware, outside the response cache. It checks reads, and lets writes make a GET."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["method"] != "GET":
            scope[_GET] = partial(self._get, dict(scope))
        elif any(name == b"if-match" for name, _ in scope.get("headers", ())):
            await self._read_if_match(scope, receive, send)
            return
        await self.app(scope, receive, send)

    async def _read_if_match(self, scope: Scope, receive: Receive, send: Send) -> None:
        failure: PreconditionFailedError | None = None

        async def send_if_match(message: Message) -> None:
            nonlocal failure
            status = message.get("status", 0)
            if status // 100 == 2 or status == 304:
                etag = Headers(raw=message["headers"]).get("etag")
                try:
                    _check_if_match(Headers(scope=scope), exists=True, etag=etag)
                except PreconditionFailedError as error:
                    failure = error
            if failure is None:
                await send(message)

        await self.app(scope, receive, send_if_match)
        if failure:
            await refusal(failure)(scope, receive, send)

    async def _get(self, scope: Scope, path: str, query: bytes) -> Response:
        messages: list[Message] = []

        async def receive() -> Message:
            return {"type": "http.request"}

        async def send(message: Message) -> None:
            messages.append(message)

        headers = [(name, value) for name, value in scope["headers"] if name == b"host"]
        request = {"method": "GET", "path": path, "query_string": query, "headers": headers}
        await self.app({**scope, **request}, receive, send)
        start, *parts = messages
        body = b"".join(part.get("body", b"") for part in parts)
        return Response(body, start["status"], Headers(raw=start["headers"]))


@dataclass(frozen=True)
class Precondition:
    """The conditions of a write, which held when its target was read."""

    headers: Headers | None = None  # None if the write has no conditions
    representation: object = None  # the target's JSON; None if it did not exist

    def recheck(self, lock_and_read: Callable[[], BaseModel]) -> None:
        """Refuse the write if another has broken its conditions since the target was read.

        `lock_and_read` takes the lock of the target's writers, and returns what its GET would.
        """
        if self.headers is None:
            return
        current = None
        with suppress(NotFoundError):
            current = json.loads(lock_and_read().model_dump_json(by_alias=True))
        if current != self.representation:
            _check_write(self.headers, exists=current is not None, etag=None)


async def check_preconditions(request: Request) -> Precondition:
    if "if-match" not in request.headers and "if-none-match" not in request.headers:
        return Precondition()
    # The path is built anew, so that an id with plain slashes cannot lead to another route.
    segments = {name: escape(str(value)) for name, value in request.path_params.items()}
    path = request.scope.get("root_path", "") + request.scope["route"].path_format.format(
        **segments
    )
    query = urlencode([pair for pair in request.query_params.items() if pair[0] == "nowcaster"])
    target: Response = await request.scope[_GET](path, query.encode())
    content = json.loads(bytes(target.body))
    # A request that would fail without its conditions fails in the same way with them.
    if target.status_code >= 500:
        raise HTTPException(target.status_code, content["detail"], {"Retry-After": "5"})
    if target.status_code == 404 and request.method == "DELETE":
        raise NotFoundError(content["detail"])
    exists = target.status_code == 200
    _check_write(request.headers, exists=exists, etag=target.headers.get("etag"))
    return Precondition(request.headers, content if exists else None)


Conditional = Annotated[Precondition, Depends(check_preconditions)]


def _check_write(headers: Headers, *, exists: bool, etag: str | None) -> None:
    _check_if_match(headers, exists=exists, etag=etag)
    unwanted = ",".join(headers.getlist("if-none-match")).strip()
    if exists and unwanted == "*":
        raise PreconditionFailedError("If-None-Match: the target exists already")
    if etag in (tag.removeprefix("W/") for tag in _ENTITY_TAG.findall(unwanted)):
        raise PreconditionFailedError("If-None-Match: the target has this ETag")


def _check_if_match(headers: Headers, *, exists: bool, etag: str | None) -> None:
    """The comparison is strong, so a weak ETag matches nothing."""
    if "if-match" not in headers:
        return
    if not exists:
        raise PreconditionFailedError("If-Match: a GET of this path finds nothing to match")
    wanted = ",".join(headers.getlist("if-match")).strip()
    strong_tags = [tag for tag in _ENTITY_TAG.findall(wanted) if not tag.startswith("W/")]
    if wanted != "*" and etag not in strong_tags:
        raise PreconditionFailedError(
            "If-Match: the target has changed, or has no ETag; send the ETag of its latest GET, "
            "with the quotation marks"
        )
