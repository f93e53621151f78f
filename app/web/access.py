"""Who may write."""

import hmac
from ipaddress import ip_address
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from app.errors import ForbiddenError, UnauthorizedError
from app.web.dependencies import Configured

_bearer = HTTPBearer(auto_error=False, description="One of the keys in D2FM_API_KEYS")


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


async def _may_write(
    request: Request,
    settings: Configured,
    credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
) -> None:
    if settings.api_keys:
        given = credentials.credentials.encode() if credentials else b""
        keys = [key.get_secret_value().encode() for key in settings.api_keys]
        if not sum(hmac.compare_digest(given, key) for key in keys):
            raise UnauthorizedError("writes need the header `Authorization: Bearer KEY`")
        return
    # With no key the server listens on loopback only, but a web page could still aim a browser
    # at it, directly or through a name that resolves to it.
    host = request.headers.get("host", "")
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    origin = request.headers.get("origin", f"//{host}")
    if not is_loopback(name) or origin.partition("//")[2] != host:
        raise ForbiddenError("set D2FM_API_KEYS to accept writes from another host or origin")


WRITE = [Depends(_may_write)]
