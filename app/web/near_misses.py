"""Refusing a misspelt query parameter, which would otherwise be ignored."""

from collections.abc import Iterable

from fastapi import APIRouter, Request
from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Query
from fastapi.routing import APIRoute

from app.errors import InvalidError
from app.spelling import intended

# Cache busters, sign-in pages and balancers add these. They are near `dash`, `mode` or `status`.
_OTHER_WORDS = {"hash", "code", "node", "state"}
_MOST_CHECKED = 100  # so that an enormous query cannot hold up other requests


class NearMissCheck:
    """A dependency of every route, which runs before the route's own.

    The response cache keeps answers by their exact query, so it has none for a misspelt one.
    """

    def __init__(self, routers: Iterable[APIRouter]) -> None:
        routes = [each for router in routers for each in router.routes]
        self._own = {x.endpoint: query_names(x) for x in routes if isinstance(x, APIRoute)}
        self._real = _OTHER_WORDS.union(*self._own.values())

    async def __call__(self, request: Request) -> None:
        own = self._own.get(request.scope["endpoint"], ())
        unknown = [name for name in request.query_params if name not in self._real]
        misses = [
            f"{name[:40]!r} is not a parameter; did you mean {right!r}?"
            for name in unknown[:_MOST_CHECKED]
            if (right := intended(name, own))
        ]
        if misses:
            raise InvalidError(" ".join(misses))


def query_names(route: APIRoute) -> set[str]:
    fields = get_flat_params(route.dependant)
    return {field.alias for field in fields if isinstance(field.field_info, Query)}
