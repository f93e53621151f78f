"""Serving the dashboard's files."""

import gzip
from functools import cache
from importlib.metadata import distribution, version
from pathlib import Path

from fastapi import APIRouter, Request, Response

from app.errors import NotFoundError

router = APIRouter(include_in_schema=False)
_FILES = {path.name: path for path in Path(__file__).with_name("static").iterdir()}
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
}


@router.api_route("/", methods=["GET", "HEAD"])
def home() -> Response:
    return asset("index.html")


@router.get("/static/plotly.min.js")
def plotly(request: Request) -> Response:
    """The script that plotly's Python package ships."""
    headers = {
        "ETag": f'W/"{version("plotly")}"',
        "Cache-Control": "no-cache",
        "Vary": "Accept-Encoding",
    }
    if request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(
            _plotly(), headers={**headers, "Content-Encoding": "gzip"}, media_type=_TYPES[".js"]
        )
    return Response(gzip.decompress(_plotly()), headers=headers, media_type=_TYPES[".js"])


@router.get("/static/{name}")
def asset(name: str) -> Response:
    if (path := _FILES.get(name)) is None:
        raise NotFoundError(f"the dashboard has no file {name[:40]!r}")
    return Response(path.read_bytes(), headers=_HEADERS, media_type=_TYPES[path.suffix])


@cache
def _plotly() -> bytes:
    path = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    return gzip.compress(path.read_bytes(), compresslevel=5)
