"""Refusing parameters that a route lacks, where ignoring them would give a wrong result.

A write that ignores `dry_run` changes the data, and an estimate that ignores `as_of` is of the
wrong time. Any other unknown parameter is ignored.
"""

import json
from collections.abc import Collection
from typing import Any
from urllib.parse import parse_qsl

from fastapi import Depends, Request

from app.errors import InvalidError
from app.spelling import intended
from app.web.bodies import may_carry_file
from app.web.near_misses import query_names

FALSE_WORDS = ("0", "f", "false", "n", "no", "off")  # as pydantic reads them
_LARGEST_PARSED_TWICE = 2**16  # in bytes


def refusing(
    names: Collection[str], advice: str, *, allowed: Collection[str] = (), in_body: bool = True
) -> Any:
    """Return a dependency that refuses these names and their near misses, in query or body.

    The names in `allowed` pass, however near they are.
    """
    candidates = {*names, *allowed}

    async def refuse(request: Request) -> None:
        body_fields = await _body_fields(request) if in_body else []
        for name, _ in (*request.query_params.multi_items(), *body_fields):
            if (meant := intended(name, candidates)) and meant not in allowed:
                raise InvalidError(f"{name[:40]}: {advice}")

    return Depends(refuse)


async def refuse_ignored_dry_run(request: Request) -> None:
    """Refuse a write that asks for a dry run in any way that its route would not honour."""
    query = request.query_params.multi_items()
    in_query = [(name, value) for name, value in query if intended(name, ["dry_run"])]
    in_body = [pair for pair in await _body_fields(request) if intended(pair[0], ["dry_run"])]
    asking = [name for name, value in (*in_query, *in_body) if not _is_false(value)]
    if not asking:
        return
    if "dry_run" not in query_names(request.scope["route"]):
        raise InvalidError(
            f"{asking[0][:40]}: this route has no dry run, and nothing was changed; leave it out "
            "to make the change. POST /releases and POST /releases/retract take ?dry_run=true"
        )
    if in_body or any(_is_false(value) for _, value in in_query):
        raise InvalidError("dry_run: give it once, in the query, as ?dry_run=true")


def _is_false(value: object) -> bool:
    return str(value).lower() in FALSE_WORDS


async def _body_fields(request: Request) -> list[tuple[str, object]]:
    """Return the top-level fields of a JSON or form body, less those that are null."""
    if request.method == "GET":
        return []
    body, may_be_file = await request.body(), may_carry_file(request.scope)
    if may_be_file and len(body) > _LARGEST_PARSED_TWICE:
        return []  # These routes refuse every unknown field of JSON themselves.
    try:
        document = json.loads(body)
    except (ValueError, RecursionError):
        form = "" if may_be_file else body[:_LARGEST_PARSED_TWICE].decode("latin-1")
        return list(parse_qsl(form, keep_blank_values=True))
    fields = document if isinstance(document, dict) else {}
    return [(name, value) for name, value in fields.items() if value is not None]
