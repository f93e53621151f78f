"""Who may read, and how often. It stands before the polling cache, whose answers are shared."""

from math import ceil
from time import monotonic
from urllib.parse import parse_qs

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.errors import TooManyRequestsError, UnauthorizedError
from app.settings import Settings
from app.web.access import bears_key
from app.web.problems import refusal

_ALWAYS_OPEN = ("/", "/healthz", "/readyz", "/docs", "/openapi.json")  # none of them holds data
_COMPUTED = (
    *("/news", "/path", "/scenario", "/accuracy", "/calendar", "/factors", "/panel"),
    *("/components", "/contributions", "/probability", "/report"),
)
_MOST_CLIENTS = 10_000


class AccessGate:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self.app = app
        self.settings = settings
        self._buckets: dict[str, tuple[float, float]] = {}  # what each client has left, and when

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self.app
        if scope["type"] == "http":
            path = route_path(scope)
            locked = (
                self.settings.lock_reads
                and path not in _ALWAYS_OPEN
                and not path.startswith("/static")
            )
            most = self.settings.rate_limit
            costly = most and _is_costly(path, scope["query_string"])
            if (locked or costly) and not bears_key(Headers(scope=scope), self.settings):
                if locked:
                    answer = refusal(UnauthorizedError("reads need `Authorization: Bearer KEY`"))
                elif wait := self._wait(scope["client"][0] if scope.get("client") else ""):
                    limit = f"without a key, the limit is {most} costly reads a minute"
                    answer = refusal(TooManyRequestsError(limit), {"Retry-After": str(wait)})
        await answer(scope, receive, send)

    def _wait(self, client: str) -> int:
        """Seconds until the client may ask again. If it may now, this request is counted."""
        most, now = self.settings.rate_limit, monotonic()
        left, then = self._buckets.pop(client, (most, now))
        left = min(left + (now - then) * most / 60, most)
        self._buckets[client] = (left - (left >= 1), now)
        if len(self._buckets) > _MOST_CLIENTS:
            del self._buckets[next(iter(self._buckets))]
        return 0 if left >= 1 else ceil((1 - left) * 60 / most)


def route_path(scope: Scope) -> str:
    return str(scope["path"].removeprefix(scope.get("root_path", "")))


def _is_costly(path: str, query: bytes) -> bool:
    """Whether it runs the smoother, as the published nowcast and indicator do not."""
    if path.endswith(_COMPUTED):
        return True
    asked = (
        query and path.startswith(("/nowcast/", "/indicator")) and parse_qs(query.decode("latin-1"))
    )
    return bool(asked and asked.keys() & {"as_of", "model_id", "period", "unit"})
