"""Tables as CSV text, with nothing in it that a spreadsheet would run."""

import csv
import io
import json
from collections.abc import Iterable
from typing import TextIO

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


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
