"""ETags and cached responses for the routes that dashboards poll."""

import asyncio
import hashlib
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import datetime

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app import limits, times
from app.cache import Cache
from app.database import Version
from app.web.gate import route_path
from app.web.version_reader import VersionReader

POLLED = (
    "/nowcast/",
    "/nowcasters",
    "/indicator",
    "/factors",
    "/calendar",
    "/panel",
    "/suspects",
    "/one-offs",
    "/models",
    "/series",
)
PROBES = ("/healthz", "/readyz", "/metrics")
MOST_BYTES = 32 * limits.MB
_OVERHEAD_BYTES = 2048  # of a reply's headers and Python's objects


@dataclass(frozen=True)
class _Reply:
    status: int
    headers: list[tuple[bytes, bytes]]
    body: bytes
    etag: bytes
    route: object  # so that a cached response is counted under its route too
    computed_at: datetime
    expires_at: datetime
    size: int  # in bytes, with its key


class ResponseCache:
    """A response is computed once, and kept until the store changes or the clock would change it.

    Every request reads the store's version first, so a client that has heard of a change, from any
    process, never gets a response from before it.
    """

    def __init__(self, app: ASGIApp, versions: VersionReader) -> None:
        self.app = app
        self._versions = versions
        self._replies = Cache[_Reply](MOST_BYTES, lambda reply: reply.size)
        self._computing: dict[Hashable, asyncio.Task[_Reply]] = {}
        self._version: Version | None = None  # of the last reply that was kept

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "GET" and route_path(scope).startswith(POLLED):
            await _send(await self._reply(scope), scope, send)
        else:
            await self.app(scope, receive, send)

    async def _reply(self, scope: Scope) -> _Reply:
        if (version := await self._versions.read()) is None:
            return await self._compute(scope)  # the route reports what is wrong
        key = (version, scope["path"], scope["query_string"])
        reply = self._replies.get(key)
        if reply and reply.computed_at <= times.now() < reply.expires_at:
            return reply
        if key not in self._computing:
            self._computing[key] = asyncio.create_task(self._compute_and_keep(version, key, scope))
        return await asyncio.shield(self._computing[key])

    async def _compute_and_keep(self, version: Version, key: Hashable, scope: Scope) -> _Reply:
        try:
            reply = await self._compute(scope)
            # A server's error may pass, and a redirect depends on the request's Host.
            if reply.status // 100 in (2, 4) and await self._versions.read() == version:
                if version != self._version:
                    self._version = version
                    self._replies.clear()  # nobody will ask for them again
                self._replies.put(key, reply)
            return reply
        finally:
            del self._computing[key]

    async def _compute(self, scope: Scope) -> _Reply:
        messages: list[Message] = []

        async def no_body() -> Message:
            return {"type": "http.request"}

        async def keep(message: Message) -> None:
            messages.append(message)

        began = times.now()
        with times.noting_expiries() as expiries:
            await self.app(scope, no_body, keep)
        status, headers = messages[0]["status"], list(messages[0]["headers"])
        body = b"".join(message.get("body", b"") for message in messages[1:])
        etag = b'"%b"' % hashlib.blake2b(body, digest_size=12).hexdigest().encode()
        if status == 200:
            headers += _validators(etag)
        size = len(scope["path"]) + len(scope["query_string"]) + len(body) + _OVERHEAD_BYTES
        return _Reply(status, headers, body, etag, scope.get("route"), began, min(expiries), size)


def _validators(etag: bytes) -> list[tuple[bytes, bytes]]:
    return [(b"etag", etag), (b"cache-control", b"no-cache")]


async def _send(reply: _Reply, scope: Scope, send: Send) -> None:
    status, headers, body = reply.status, reply.headers, reply.body
    scope["route"] = reply.route
    for name, value in scope["headers"]:
        if name == b"if-none-match" and status == 200 and (reply.etag in value or value == b"*"):
            status, headers, body = 304, _validators(reply.etag), b""
    await send({"type": "http.response.start", "status": status, "headers": list(headers)})
    await send({"type": "http.response.body", "body": body})
