"""Who may read, and how often. It stands before the response cache, whose answers are shared."""

import re
from math import ceil
from time import monotonic
from urllib.parse import parse_qs

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.cache import Cache
from app.errors import TooManyRequestsError, UnauthorizedError
from app.settings import Settings
from app.web.keyring import Keyring, Role
from app.web.problems import refusal

# None of them holds data.
_ALWAYS_OPEN = ("/", "/healthz", "/readyz", "/version", "/docs", "/openapi.json")
_COMPUTED = re.compile(
    r"/(calendar|factors|panel)$|/nowcast/.*/scenario$"
    r"|/nowcast/(?!.*/forecasts/[^/]+$).*"  # A source of forecasts may be named `news`.
    r"/(news|path|accuracy|components|contributions|predictors|probability|report)$"
)
_MOST_CLIENTS = 10_000


class AccessGate:
    def __init__(self, app: ASGIApp, settings: Settings, keyring: Keyring) -> None:
        self.app = app
        self.settings = settings
        self._keyring = keyring
        self._buckets = Cache[tuple[float, float]](_MOST_CLIENTS)  # requests left, and as of when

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
            if locked or costly:
                answer = self._refusal(scope, locked) or answer
        await answer(scope, receive, send)

    def _refusal(self, scope: Scope, locked: bool) -> ASGIApp | None:
        holder = self._keyring.holder(Headers(scope=scope))
        if holder and (holder.role is not Role.POST or posts_release(scope)):
            return None
        if locked:
            no_key = UnauthorizedError("reads need `Authorization: Bearer KEY`")
            return refusal(holder.beyond_role() if holder else no_key)
        if wait := self._wait(scope["client"][0] if scope.get("client") else ""):
            limit = f"without a key, the limit is {self.settings.rate_limit} costly reads a minute"
            return refusal(TooManyRequestsError(limit), {"Retry-After": str(wait)})
        return None

    def _wait(self, client: str) -> int:
        """Seconds until the client may ask again. If it may now, this request is counted."""
        most, now = self.settings.rate_limit, monotonic()
        left, then = self._buckets.get(client) or (most, now)
        left = min(left + (now - then) * most / 60, most)
        self._buckets.put(client, (left - (left >= 1), now))
        return 0 if left >= 1 else ceil((1 - left) * 60 / most)


def route_path(scope: Scope) -> str:
    return str(scope["path"].removeprefix(scope.get("root_path", "")))


def posts_release(scope: Scope) -> bool:
    return scope["method"] == "POST" and route_path(scope).rstrip("/") == "/releases"


def _is_costly(path: str, query: bytes) -> bool:
    """Whether it runs the smoother, as the published nowcast and indicator do not."""
    if _COMPUTED.match(path):
        return True
    asked = (
        query and path.startswith(("/nowcast/", "/indicator")) and parse_qs(query.decode("latin-1"))
    )
    return bool(asked and asked.keys() & {"as_of", "model_id", "period", "unit"})
