"""Bytes to rows of text: workbooks, encodings and separators."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from python_calamine import CalamineError, CalamineWorkbook

from app.errors import InvalidError
from app.feeds.plain import PlainRows

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SEPARATORS = ",;\t|"
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\r?\n?')


@dataclass(frozen=True)
class Sheet:
    """Rows that are not empty, all of one width."""

    rows: Sequence[list[str]]
    lines: list[int]  # each row's number in the file
    decimal_comma: bool = False

    def column(self, column: int, top: int) -> list[str]:
        if isinstance(self.rows, PlainRows):
            return self.rows.column(column, top)
        return [row[column] for row in self.rows[top:]]


def read_sheet(content: bytes) -> Sheet:
    if content.startswith(_WORKBOOK_MARKS):
        return _filled(_workbook_rows(content))
    text = _decoded(content)
    if text.lstrip().startswith("<"):
        raise InvalidError("this is a web page or XML, not a table; did a download fail?")
    if declared := _DECLARED_SEPARATOR.match(text):
        text, separator = "\n" + text[declared.end() :], declared[1]
    else:
        separator = _separator(text)
    if '"' not in text and (plain := PlainRows.of(text, separator)):
        return Sheet(plain, plain.numbers, _has_decimal_commas(text, separator))
    try:
        sheet = _filled(list(csv.reader(io.StringIO(text, newline=None), delimiter=separator)))
    except (csv.Error, ValueError) as error:
        raise InvalidError(f"not a readable CSV file ({error})") from None
    return Sheet(sheet.rows, sheet.lines, _has_decimal_commas(text, separator))


def _filled(rows: list[list[str]]) -> Sheet:
    lines = [line for line, row in enumerate(rows, start=1) if any(cell.strip() for cell in row)]
    if not lines:
        raise InvalidError("the file is empty")
    width = max(map(len, rows))
    return Sheet([rows[n - 1] + [""] * (width - len(rows[n - 1])) for n in lines], lines)


def _workbook_rows(content: bytes) -> list[list[str]]:
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in workbook.sheet_names
        }
    except CalamineError as error:
        raise InvalidError(f"not a readable workbook ({error})") from None
    used = [name for name, rows in sheets.items() if rows]
    if len(used) > 1:
        raise InvalidError(f"the workbook has several sheets ({', '.join(used)}); save one a file")
    return [[_text(cell) for cell in row] for name in used for row in sheets[name]]


def _text(cell: object) -> str:
    return str(cell.date() if isinstance(cell, datetime) else cell)


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.rstrip("\x1a")
    raise InvalidError("not a workbook, and not text in UTF-8, UTF-16 or Windows-1252")


def _separator(text: str) -> str:
    """The one that most of the first lines hold. Commas can be decimal, so they lose a tie."""
    lines = text[:20_000].splitlines()[:50]
    return max(_SEPARATORS, key=lambda mark: (sum(mark in line for line in lines), mark != ","))


def _has_decimal_commas(text: str, separator: str) -> bool:
    """Only where some number settles it: 1,5 does, and 1,500 alone could be fifteen hundred."""
    if separator == ",":
        return '"' in text and bool(re.search(r'"\s*-?\d+,(\d{1,2}|\d{4,})\s*"', text))
    return bool(re.search(r"\d,(\d{1,2}|\d{4,})(?![\d,.])", text))
