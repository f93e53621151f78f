"""A file's sheets, whether it is a workbook, a web page or plain text."""

from typing import NamedTuple

from app.errors import InvalidError, NoTableError
from app.feeds.tabular.encodings import decode
from app.feeds.tabular.markup import markup_sheets
from app.feeds.tabular.options import ReadOptions, matches
from app.feeds.tabular.sheets import Sheet
from app.feeds.tabular.text import csv_sheet
from app.feeds.tabular.unsupported import refuse_unsupported
from app.feeds.tabular.workbooks import is_workbook, workbook_sheets


class Opened(NamedTuple):
    sheets: list[Sheet]  # those that were asked for, and are not empty
    others: int  # how many were not asked for
    guessed_encoding: str | None


def open_sheets(content: bytes, options: ReadOptions, notes: list[str]) -> Opened:
    others: list[str] = []

    def pick(names: list[str]) -> list[str]:
        for pattern in options.sheets:
            if not any(matches(pattern, name) for name in names):
                raise NoTableError(f"no sheet is named {pattern!r}; it has {', '.join(names)}")
        wanted = options.sheets or ("*",)
        others.extend(name for name in names if not any(matches(each, name) for each in wanted))
        return [name for name in names if name not in others]

    guess = None
    if is_workbook(content):
        sheets = workbook_sheets(content, pick, notes)
    else:
        text, guess = decode(content, options.encoding)
        refuse_unsupported(text)
        sheets = markup_sheets(text) if text.lstrip().startswith("<") else [csv_sheet(text)]
        if sheets[0].name:
            picked = pick([sheet.name for sheet in sheets])
            sheets = [sheet for sheet in sheets if sheet.name in picked]
    if guess:
        notes.append(f"it is not UTF-8, and was read as {guess.replace('cp125', 'Windows-125')}")
    if others:
        notes.append(f"these sheets were not asked for: {', '.join(others)}")
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise InvalidError("; ".join([*notes[:3], "the file is empty"]))
    return Opened(sheets, len(others), guess)
