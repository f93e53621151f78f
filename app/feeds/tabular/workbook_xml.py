"""What must be known of a zipped workbook before its cells are loaded."""

import io
import re
import zipfile
from typing import NamedTuple
from xml.parsers import expat

from app import limits
from app.errors import InvalidError

_ADDRESS = re.compile(r"\$?([A-Za-z]{1,3})\$?([0-9]{1,7})")
_ERROR_TYPE = re.compile(rb' t="e"(?=[ >/])')  # such a cell would be loaded as empty
_ERROR = re.compile(rb"(<(?:\w+:)?v>)#(?!N/A<)[A-Z_/0]+[!?]?(?=</)")


class Inspected(NamedTuple):
    content: bytes  # with each error in a cell as #N/A, since the loader knows only the old ones
    date1904: bool
    errors: int


def inspect(content: bytes) -> Inspected:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        listed = archive.infolist()
        limits.check(sum(part.file_size for part in listed), limits.FILE_BYTES, "bytes unpacked")
        if not {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
            raise InvalidError("not an Excel workbook; save it as .xlsx, .xls, .ods or CSV")
        parts = {part.filename: archive.open(part).read(part.file_size) for part in listed}
    errors, date1904, is_changed = 0, False, False
    for name, xml in parts.items():
        if b"sheetData" in xml or name in ("xl/workbook.xml", "content.xml"):
            extent, parser = _Extent(), expat.ParserCreate()
            parser.StartElementHandler = extent.element
            parser.Parse(xml, True)
            xml, count = _ERROR.subn(rb"\1#N/A", xml)
            parts[name], typed = _ERROR_TYPE.subn(b' t="str"', xml)
            is_changed |= bool(count or typed)
            errors, date1904 = errors + count, date1904 or extent.date1904
    if is_changed:
        with zipfile.ZipFile(mended := io.BytesIO(), "w") as archive:
            for name, xml in parts.items():
                archive.writestr(name, xml)
        content = mended.getvalue()
    return Inspected(content, date1904, errors)


class _Extent:
    """The loader fills a sheet's whole rectangle, so one far value could take all the memory."""

    def __init__(self) -> None:
        self.date1904 = False
        self._row = self._column = self._rows = self._columns = 0
        self._address: str | None = None
        self._unaddressed = 0  # cells since the last one with an address

    def element(self, tag: str, given: dict[str, str]) -> None:
        match tag.rpartition(":")[2]:
            case "c" if "r" in given:
                self._address, self._unaddressed = given["r"], 0
            case "c":
                self._unaddressed += 1
            case "v" | "is" | "f":
                self._reach(*self._place())
            case "row":
                self._row = int(given.get("r", self._row + 1))
                self._address, self._unaddressed = None, 0
            case "workbookPr":
                self.date1904 |= given.get("date1904") in ("1", "true")
            # The rest is OpenDocument.
            case "table":
                self._row = self._rows = self._columns = 0
            case "table-row":
                self._row += int(given.get("table:number-rows-repeated", 1))
                self._column = 0
            case "table-cell" | "covered-table-cell":
                self._column += int(given.get("table:number-columns-repeated", 1))
                if "office:value-type" in given:
                    self._reach(self._row, self._column)
            case "null-date":
                self.date1904 = given.get("table:date-value", "").startswith("1904")

    def _place(self) -> tuple[int, int]:
        if self._address is None:
            return self._row, self._unaddressed
        if not (place := _ADDRESS.fullmatch(self._address)):
            raise InvalidError("not a readable workbook (a cell has no valid address)")
        column = 0
        for letter in place[1].upper():
            column = 26 * column + ord(letter) - 64
        row = max(int(place[2]), self._row if self._unaddressed else 0)
        return row, column + self._unaddressed

    def _reach(self, row: int, column: int) -> None:
        if row > self._rows or column > self._columns:
            self._rows, self._columns = max(row, self._rows), max(column, self._columns)
            limits.check(self._rows * self._columns, limits.CELLS, "cells")
