"""Who may write."""

from fastapi import Depends, Request
from fastapi.security import HTTPBearer
from starlette.datastructures import Headers

from app.actors import NO_KEY
from app.errors import ForbiddenError, UnauthorizedError
from app.settings import Settings
from app.web.dependencies import Configured
from app.web.forwarding import is_loopback, remote_header, without_port
from app.web.gate import posts_release
from app.web.keyring import Holder, Role
from app.web.preconditions import check_preconditions
from app.web.unsupported_parameters import FALSE_WORDS, refuse_ignored_dry_run

NO_KEYS_WARNING = (
    "no keys are set, so anyone who can reach this port can write. Behind a reverse proxy, set "
    "D2FM_API_KEYS: a proxy that adds no header makes all its clients look local"
)
_bearer = HTTPBearer(
    auto_error=False, description="One of the keys in D2FM_API_KEYS, or a named one"
)


async def _may_write(request: Request, settings: Configured) -> None:
    if settings.has_keys:
        request.state.actor = _holder_with_right(request).name
    else:
        _check_local(request.headers, settings)
        request.state.actor = NO_KEY


def _holder_with_right(request: Request) -> Holder:
    holder: Holder | None = request.app.state.keyring.holder(request.headers)
    if holder is None:
        raise UnauthorizedError("writes need the header `Authorization: Bearer KEY`")
    # To force a release is to confirm it, or to undo its retraction.
    forced = request.query_params.get("force", "false").lower() not in FALSE_WORDS
    forced = forced or "force_series" in request.query_params
    only_posts = posts_release(request.scope) and not forced
    if holder.role is Role.ADMIN or (holder.role is Role.POST and only_posts):
        return holder
    raise holder.beyond_role()


def _check_local(headers: Headers, settings: Settings) -> None:
    """With no key the server listens on loopback only, but others could still reach it.

    A web page could aim a browser at it, directly or through a name that resolves to it, and a
    proxy on this machine could forward anyone.
    """
    host = headers.get("host", "")
    origin = headers.get("origin", f"//{host}")
    if not is_loopback(without_port(host)) or origin.partition("//")[2] != host:
        raise ForbiddenError("set D2FM_API_KEYS to accept writes from another host or origin")
    if not settings.allow_forwarded_writes and (header := remote_header(headers)):
        raise ForbiddenError(
            f"{header} shows that this write comes from another host; set D2FM_API_KEYS or, if the "
            "proxy itself checks who may write, D2FM_ALLOW_FORWARDED_WRITES=true"
        )


SHOWS_KEY = [Depends(_bearer)]  # for /docs; app.web.gate is what locks reads
WRITE = [
    *SHOWS_KEY,
    Depends(_may_write),
    Depends(refuse_ignored_dry_run),
    Depends(check_preconditions),
]
