"""Excel and OpenDocument workbooks."""

import io
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime

from python_calamine import CalamineWorkbook

from app import limits
from app.errors import InvalidError, UserError
from app.feeds.tabular.sheets import Sheet, Stored
from app.feeds.tabular.workbook_xml import Inspected, inspect

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_GLOBALS, _DATE_MODE, _END = b"\x09\x08\x10\x00\x00\x06\x05\x00", 0x22, 0x0A  # records of .xls


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def workbook_sheets(
    content: bytes, pick: Callable[[list[str]], list[str]], notes: list[str]
) -> list[Sheet]:
    """The sheets that `pick` chooses from all the names."""
    with _readable():
        zipped = content.startswith(_ZIP)
        book = inspect(content) if zipped else Inspected(content, _xls_date1904(content), 0)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(book.content))
    if book.errors:
        notes.append(f"cells with an error like #DIV/0! are missing values: {book.errors}")
    sheets, cells = [], 0
    for name in pick(workbook.sheet_names):
        try:
            with _readable():
                sheet = workbook.get_sheet_by_name(name)
                cells += (sheet.total_height + 1) * (sheet.total_width + 1)
                limits.check(cells, limits.CELLS, "cells")
                rows = list(map(_texts, sheet.to_python(skip_empty_area=False)))
        except InvalidError as error:
            if len(workbook.sheet_names) == 1:
                raise
            notes.append(f"sheet {name} was passed over: {error}")
        else:
            sheets.append(replace(Sheet.of(rows, name), date1904=book.date1904))
    return sheets


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except (UserError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the loader's Rust is no Exception
        raise InvalidError(f"not a readable workbook ({error})") from None


def _xls_date1904(content: bytes) -> bool:
    at = content.find(_GLOBALS)
    while 0 <= at <= len(content) - 6:
        kind, length, value = struct.unpack_from("<HHH", content, at)
        if kind in (_DATE_MODE, _END):
            return bool(kind == _DATE_MODE and value == 1)
        at += 4 + length
    return False


def _texts(row: Sequence[object]) -> list[str]:
    """An error is kept only beside numbers, where it may stand for their date."""
    texts = list(map(_text, row))
    if "#N/A" in texts and not any(type(text) is Stored for text in texts):
        return ["" if text == "#N/A" else text for text in texts]
    return texts


def _text(cell: object) -> str:
    if isinstance(cell, float | int) and not isinstance(cell, bool):
        return Stored(repr(cell).removesuffix(".0"))
    return str(cell.date() if isinstance(cell, datetime) else cell)
