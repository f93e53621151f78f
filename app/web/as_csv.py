"""Answers as CSV."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import Query, Response
from pydantic import BaseModel

from app.web.csv_text import csv_text

Format = Annotated[Literal["json", "csv"], Query(alias="format")]
ALSO_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}


def as_csv(kind: type[BaseModel], rows: Sequence[BaseModel], cursor: str | None = None) -> Response:
    """A column for each field. The cursor of the next page, if any, goes in X-Next-Cursor."""
    cells = (row.model_dump(mode="json").values() for row in rows)
    return csv_response(kind.model_fields, cells, cursor)


def csv_response(
    header: Iterable[str], rows: Iterable[Iterable[object]], cursor: str | None = None
) -> Response:
    headers = {"X-Next-Cursor": quote(cursor)} if cursor else None
    return Response(csv_text(header, rows), headers=headers, media_type="text/csv")
