"""ETags and a memory for the routes that dashboards poll."""

import asyncio
import hashlib
from dataclasses import dataclass, field
from datetime import datetime

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app import limits, times
from app.web.changes import ChangeWatcher
from app.web.gate import route_path

POLLED = (
    "/nowcast/",
    "/nowcasters",
    "/indicator",
    "/factors",
    "/calendar",
    "/panel",
    "/suspects",
    "/models",
    "/series",
)
PROBES = ("/healthz", "/readyz", "/metrics")
MOST_BYTES = 32 * limits.MB
_OVERHEAD_BYTES = 2048  # of a reply's headers and Python's objects

_Key = tuple[str, bytes]  # the path and the query


@dataclass(frozen=True)
class _Reply:
    status: int
    headers: list[tuple[bytes, bytes]]
    body: bytes
    etag: bytes
    route: object  # so that a remembered answer is counted under its route too
    computed_at: datetime
    expires_at: datetime


@dataclass
class _Memory:
    """The answers from one version of the data. The one that was asked for last comes last."""

    version: int
    computing: dict[_Key, asyncio.Task[_Reply]] = field(default_factory=dict)
    replies: dict[_Key, _Reply] = field(default_factory=dict)
    size: int = 0

    def recall(self, key: _Key) -> _Reply | None:
        reply = self._take(key)
        if reply and reply.computed_at <= times.now() < reply.expires_at:
            self.keep(key, reply)
            return reply
        return None

    def keep(self, key: _Key, reply: _Reply) -> None:
        if (size := _size(key, reply)) <= MOST_BYTES:
            self.replies[key] = reply
            self.size += size
        while self.size > MOST_BYTES:
            self._take(next(iter(self.replies)))

    def _take(self, key: _Key) -> _Reply | None:
        if reply := self.replies.pop(key, None):
            self.size -= _size(key, reply)
        return reply


class PollingCache:
    """An answer is computed once, and kept until the data changes or the clock would change it.

    Every request asks for the data's version first, so a client that has heard of a change, from
    any process, never gets an answer from before it.
    """

    def __init__(self, app: ASGIApp, changes: ChangeWatcher) -> None:
        self.app = app
        self._changes = changes
        self._memory = _Memory(0)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "GET" and route_path(scope).startswith(POLLED):
            await _send(await self._shared(scope), scope, send)
        else:
            await self.app(scope, receive, send)

    async def _shared(self, scope: Scope) -> _Reply:
        memory, key = await self._current_memory(), (scope["path"], scope["query_string"])
        if reply := memory.recall(key):
            return reply
        if key not in memory.computing:
            memory.computing[key] = asyncio.create_task(self._learn(memory, key, scope))
        return await asyncio.shield(memory.computing[key])

    async def _current_memory(self) -> _Memory:
        if (version := await self._changes.version()) > self._memory.version:
            self._memory = _Memory(version)
        return self._memory

    async def _learn(self, memory: _Memory, key: _Key, scope: Scope) -> _Reply:
        try:
            reply = await self._compute(scope)
            # A server's error may pass, and a redirect depends on the request's Host.
            if reply.status // 100 in (2, 4) and await self._current_memory() is memory:
                memory.keep(key, reply)
            return reply
        finally:
            del memory.computing[key]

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
        return _Reply(status, headers, body, etag, scope.get("route"), began, min(expiries))


def _size(key: _Key, reply: _Reply) -> int:
    return len(key[0]) + len(key[1]) + len(reply.body) + _OVERHEAD_BYTES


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
