"""Limits on a request's body, applied as it arrives and before it is parsed."""

import re

import numpy as np
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app import limits
from app.errors import TooLargeError
from app.web.gate import posts_release, route_path

_STRING = re.compile(rb'"[^"]*"?')
_STEPS = np.zeros(256, dtype=np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1
_NOT_BRACKETS = bytes(np.flatnonzero(_STEPS == 0).tolist())


def check_json(body: bytes) -> None:
    limits.check(len(body), limits.JSON_BYTES, "bytes of JSON")
    limits.check(body.count(b","), 10 * limits.OBSERVATIONS, "items of JSON")
    limits.check(body.count(b'"'), 20 * limits.OBSERVATIONS, "quotation marks")
    bare = _STRING.sub(b"", body.replace(b"\\\\", b"").replace(b'\\"', b""))
    steps = _STEPS[np.frombuffer(bare.translate(None, _NOT_BRACKETS), dtype=np.uint8)]
    limits.check(
        int(steps.cumsum(dtype=np.int32).max(initial=0)), limits.JSON_DEPTH, "levels of JSON"
    )


def may_carry_file(scope: Scope) -> bool:
    """Return whether the request posts a release or puts forecasts."""
    puts_forecasts = scope["method"] == "PUT" and route_path(scope).startswith("/nowcast/")
    return puts_forecasts or posts_release(scope)


class BodyLimits:
    """A route that takes a file calls `check_json` itself. Every other body is JSON."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] == "GET":
            await self.app(scope, receive, send)
            return
        file = may_carry_file(scope)
        most = limits.FILE_BYTES if file else limits.JSON_BYTES
        stated = int(dict(scope["headers"]).get(b"content-length", 0))
        chunks: list[bytes] = []
        size = 0

        async def bounded() -> Message:
            nonlocal size
            try:
                limits.check(stated, most, "bytes in the body")
                message = await receive()
                size += len(chunk := message.get("body", b""))
                limits.check(size, most, "bytes in the body")
                if not file:
                    chunks.append(chunk)
                    if not message.get("more_body"):
                        check_json(b"".join(chunks))
            except TooLargeError as error:  # FastAPI lets only this kind through while it reads
                raise HTTPException(413, str(error)) from None
            return message

        await self.app(scope, bounded, send)
