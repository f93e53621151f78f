"""An id, a log line and a measurement for each request."""

import logging
import re
from secrets import token_hex
from time import perf_counter

from prometheus_client import CollectorRegistry, Counter, Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.logs import request_id
from app.web.gate import route_path
from app.web.problems import unexpected
from app.web.response_cache import POLLED, PROBES

REGISTRY = CollectorRegistry()
_REQUESTS = Counter(
    "d2fm_http_requests", "Requests", ["method", "route", "status"], registry=REGISTRY
)
_SECONDS = Histogram("d2fm_http_request_seconds", "Time to answer", ["route"], registry=REGISTRY)
_METHODS = ("GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS")
_USABLE_ID = re.compile(rb"[\w.:-]{1,64}")
_ROUTINE = (*POLLED, *PROBES, "/static")
log = logging.getLogger(__name__)


class RequestMetrics:
    """Polls and probes are logged only when they fail. A query or a header is never logged."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        given = next((value for name, value in scope["headers"] if name == b"x-request-id"), b"")
        own = given.decode() if _USABLE_ID.fullmatch(given) else token_hex(8)
        token, began, status = request_id.set(own), perf_counter(), 0

        async def tagged(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", own.encode())]
            await send(message)

        try:
            await self.app(scope, receive, tagged)
        except Exception:
            log.exception("the request failed")
            if not status:
                await unexpected()(scope, receive, tagged)
        finally:
            _record(scope, status, perf_counter() - began)
            request_id.reset(token)


def _record(scope: Scope, status: int, seconds: float) -> None:
    method = scope["method"]
    route, path = getattr(scope.get("route"), "path_format", "other"), route_path(scope)
    _REQUESTS.labels(method if method in _METHODS else "other", route, status).inc()
    _SECONDS.labels(route).observe(seconds)
    if status >= 400 or method not in ("GET", "HEAD") or not path.startswith(_ROUTINE):
        fields = {"method": method, "path": path, "status": status, "seconds": round(seconds, 4)}
        log.info("%s %r %d", method, path, status, extra={"fields": fields})
