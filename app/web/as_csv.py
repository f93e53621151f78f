"""Tables as CSV."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal, TextIO
from urllib.parse import quote

from fastapi import Query, Response
from pydantic import BaseModel

Format = Annotated[Literal["json", "csv"], Query(alias="format")]
ALSO_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}
_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def as_csv(kind: type[BaseModel], rows: Sequence[BaseModel], cursor: str | None = None) -> Response:
    """A column for each field. The cursor of the next page, if any, goes in X-Next-Cursor."""
    cells = (row.model_dump(mode="json").values() for row in rows)
    response = csv_response(kind.model_fields, cells)
    if cursor:
        response.headers["X-Next-Cursor"] = quote(cursor)
    return response


def csv_response(header: Iterable[str], rows: Iterable[Iterable[object]]) -> Response:
    return Response(csv_text(header, rows), media_type="text/csv")


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    write_csv(text, header, rows)
    return text.getvalue()


def write_csv(file: TextIO, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    writer = csv.writer(file)
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)


def unguarded(cell: str) -> str:
    """Text as it was before it was written out."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:]) else cell


def _needs_guard(text: str) -> bool:
    return text.lstrip(" '").startswith(_STARTS_A_FORMULA)


def _cell(value: object) -> object:
    if isinstance(value, dict | list | bool):
        return json.dumps(value)
    if isinstance(value, str) and _needs_guard(value):
        return f"'{value}"
    return value
