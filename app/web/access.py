"""Who may write."""

import hmac
from hashlib import sha256
from ipaddress import ip_address

from fastapi import Depends, Request
from fastapi.security import HTTPBearer
from starlette.datastructures import Headers

from app.errors import ForbiddenError, UnauthorizedError
from app.settings import Settings
from app.web.dependencies import Configured

_bearer = HTTPBearer(auto_error=False, description="One of the keys in D2FM_API_KEYS")


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def bears_key(headers: Headers, settings: Settings) -> bool:
    """Digests are compared, and all of them, so the time shows neither a key nor its length."""
    scheme, _, given = headers.get("authorization", "").partition(" ")
    digest = sha256(given.strip().encode("latin-1")).digest()
    digests = [sha256(key.get_secret_value().encode()).digest() for key in settings.api_keys]
    return (
        sum(hmac.compare_digest(digest, each) for each in digests) > 0
        and scheme.lower() == "bearer"
    )


async def _may_write(request: Request, settings: Configured) -> None:
    if settings.api_keys:
        if not bears_key(request.headers, settings):
            raise UnauthorizedError("writes need the header `Authorization: Bearer KEY`")
        return
    # With no key the server listens on loopback only, but a web page could still aim a browser
    # at it, directly or through a name that resolves to it.
    host = request.headers.get("host", "")
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    origin = request.headers.get("origin", f"//{host}")
    if not is_loopback(name) or origin.partition("//")[2] != host:
        raise ForbiddenError("set D2FM_API_KEYS to accept writes from another host or origin")


SHOWS_KEY = [Depends(_bearer)]  # for /docs; app.web.gate is what locks reads
WRITE = [*SHOWS_KEY, Depends(_may_write)]
