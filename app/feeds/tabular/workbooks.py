"""Excel workbooks."""

import io
import re
import zipfile
from datetime import datetime

from python_calamine import CalamineWorkbook

from app import limits
from app.errors import InvalidError, UserError
from app.feeds.tabular.sheets import Sheet, Stored

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_REFERENCE = re.compile(rb"""\br\s*=\s*["']([^"']{0,40})""")
_UNADDRESSED = re.compile(rb"[<:]c(?![^<>]*\br\s*=)[\s>]")
_PLACE = re.compile(rb"([A-Za-z]{0,3})(\d{1,7})")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def workbook_sheets(content: bytes) -> list[Sheet]:
    try:
        if content.startswith(_ZIP):
            _check_size(content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets, cells = [], 0
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            cells += (sheet.total_height + 1) * (sheet.total_width + 1)
            limits.check(cells, limits.CELLS, "cells")
            rows = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
            sheets.append(Sheet.of(rows, name))
    except (UserError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the reader's Rust is no Exception
        raise InvalidError(f"not a readable workbook ({error})") from None
    return sheets


def _check_size(content: bytes) -> None:
    """The reader fills a sheet's whole rectangle, so one far cell could take all the memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        limits.check(sum(part.file_size for part in parts), limits.FILE_BYTES, "bytes unpacked")
        if "xl/workbook.xml" not in archive.namelist():
            raise InvalidError("not an Excel workbook; save it as .xlsx, .xls or CSV")
        for part in parts:
            rows, columns = 0, 0
            with archive.open(part) as opened:
                xml = opened.read(part.file_size)
            unaddressed = bool(_UNADDRESSED.search(xml))  # then a cell is placed by its row
            for reference in _REFERENCE.finditer(xml if b"sheetData" in xml else b""):
                if not (place := _PLACE.fullmatch(reference[1])):
                    raise InvalidError("not a readable workbook (a cell has no valid address)")
                letters = enumerate(reversed(place[1].upper()))
                columns = max(columns, sum((code - 64) * 26**power for power, code in letters))
                rows = max(rows, int(place[2]) * (bool(place[1]) or unaddressed))
            limits.check(rows * columns, limits.CELLS, "cells")


def _text(cell: object) -> str:
    if isinstance(cell, float | int) and not isinstance(cell, bool):
        return Stored(repr(cell).removesuffix(".0"))
    return str(cell.date() if isinstance(cell, datetime) else cell)
