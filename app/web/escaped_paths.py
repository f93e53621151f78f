"""Keeping a percent-encoded slash inside the id that it belongs to.

A server decodes the whole path, after which the series `a%2Fnews` looks like the news of `a`.
`KeepEncodedSlashes` leaves `%2F` and `%25` encoded in `scope["path"]`, and the path parameters
below decode them once a route has matched.
"""

from urllib.parse import unquote

from starlette.convertors import Convertor, register_url_convertor
from starlette.types import ASGIApp, Receive, Scope, Send


def escape(segment: str) -> str:
    """Return the text as it stands in `scope["path"]` when it is sent as a single segment."""
    return segment.replace("%", "%25").replace("/", "%2F")


class _Unescape(Convertor[str]):
    def __init__(self, regex: str) -> None:
        self.regex = regex  # type: ignore[misc]

    def convert(self, value: str) -> str:
        return unquote(value)

    def to_string(self, value: str) -> str:
        return escape(value)


register_url_convertor("escaped_path", _Unescape(".*"))
register_url_convertor("escaped_segment", _Unescape("[^/]+"))
SERIES_ID = "{series_id:escaped_path}"  # It may also hold plain slashes.
SOURCE_NAME = "{source:escaped_segment}"


class KeepEncodedSlashes:
    """It must be outside all middleware that reads the path."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            raw_path = scope.get("raw_path")
            if raw_path is None:  # ASGI does not oblige a server to give it.
                scope = {**scope, "path": scope["path"].replace("%", "%25")}
            elif b"%" in raw_path:
                segments = (escape(unquote(segment)) for segment in raw_path.split(b"/"))
                scope = {**scope, "path": "/".join(segments)}
        await self.app(scope, receive, send)
