"""Where a sheet's table is: its dates, its rows of data, and the rows that head it."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

from app.errors import InvalidError
from app.feeds.tabular.dates import Grain, parse_date
from app.feeds.tabular.numbers import is_number
from app.feeds.tabular.sheets import Sheet

TITLE_ROWS, _LEADING_COLUMNS = 200, 20  # how far in the table may start
_VOCABULARY = {
    "date": "date dates sasdate observationdate period timeperiod time month quarter week day "
    "datum fecha data periode periodo zeit zeitraum monat mois refdate",
    "id": "seriesid fred id code seriescode mnemonic cdid ticker key serieskey series variable "
    "indicator symbol serie",
    "value": "value obsvalue val observation wert valeur valor valore waarde",
    "vintage": "realtimestart releasedat releasedate released vintage vintagedate",
    "end": "realtimeend",
    "year": "year jahr annee ano anno jaar",
    "name": "name seriesname title description",
    "group": "group category",
    "frequency": "frequency freq",
    "transform": "transform transformation tcode",
    "delay_days": "delaydays delay",
    "modelled": "modelled model",
    "unit": "unit units",
    "source": "source",
    "aggregation": "aggregation",
    "factors": "factors",
}
_RANKS = {
    word: (meaning, rank)
    for meaning, words in _VOCABULARY.items()
    for rank, word in enumerate(words.split())
}


def meaning(heading: str) -> str | None:
    return _RANKS.get(_folded(heading), (None, 0))[0]


def named_columns(header: list[str]) -> dict[str, int]:
    """The column for each meaning, by the most telling of the headings that have it."""
    known = [(_RANKS[word], n) for n, word in enumerate(map(_folded, header)) if word in _RANKS]
    return {sense: column for (sense, _), column in sorted(known, reverse=True)}


@dataclass(frozen=True)
class Layout:
    head: list[list[str]]
    body: Sheet
    date_column: int

    def labelled(self, sense: str) -> list[str] | None:
        """The heading row whose label has this meaning."""
        return next((row for row in reversed(self.head) if self._label(row) == sense), None)

    def ids(self, columns: list[int]) -> list[str]:
        """The row of codes if there is one, else the first that names every column."""
        plain = [
            row
            for row in self.head
            if self._label(row) in (None, "date", "id", "name") and any(row[c] for c in columns)
        ]
        complete = [row for row in plain if all(row[column] for column in columns)]
        ranked = sorted(
            complete, key=lambda row: {"id": 0, "date": 1}.get(self._label(row) or "", 2)
        )
        row = next(iter(ranked), plain[-1] if plain else [""] * len(self.body.rows[0]))
        if _twice(row, columns) and self._label(row) != "id" and len(plain) > 1:
            row = _joined(plain[max(plain.index(row) - 1, 0) :][:2], self.date_column)
        if twice := _twice(row, columns):
            raise InvalidError(f"two columns are named {twice}")
        return row

    def _label(self, row: list[str]) -> str | None:
        return meaning(row[self.date_column]) or meaning(row[0])


def locate(sheet: Sheet) -> Layout | None:
    """Dates run down a column or, if more of them do so, along a row."""
    sheet = _with_joined_periods(sheet)
    corner = sheet.rows[:TITLE_ROWS]
    if not corner:
        return None
    counts = [
        sum(_is_date(row[column], bare=False) for row in corner)
        for column in range(min(len(corner[0]), _LEADING_COLUMNS))
    ]
    along = (
        max(sum(_is_date(cell, bare=False) for cell in row[:TITLE_ROWS]) for row in corner[:30])
        if max(counts) < 30
        else 0
    )
    if along > max(*counts, 2) and sheet.axis == "row":
        return locate(sheet.transposed())
    named = next((named["date"] for row in corner if "date" in (named := named_columns(row))), None)
    if named is not None and named < len(counts) and 2 * counts[named] >= max(counts) - 2:
        column = named
    else:
        column = counts.index(max(counts))
    return below_heading(sheet, column)


def below_heading(sheet: Sheet, column: int, top: int | None = None) -> Layout | None:
    """The rows with no date and no number are notes, and are passed over."""
    dated = [_is_date(cell, bare=True) for cell in sheet.column(column)]
    if not any(dated):
        return None
    if top is None:
        runs = (row for row, pair in enumerate(pairwise(dated)) if all(pair))
        top = next(runs, len(dated) - 1 - dated[::-1].index(True))
        while top and _is_data(sheet.rows[top - 1], column):
            top -= 1
    rows = [n for n in range(top, len(dated)) if dated[n] or any(map(is_number, sheet.rows[n]))]
    head = [[cell.strip() for cell in row] for row in sheet.rows[:top]]
    return Layout(head, sheet.take(rows), column) if rows else None


def _is_data(row: list[str], column: int) -> bool:
    """Though its date may be a bad one."""
    return row[column].strip()[:1].isdigit() and any(
        map(is_number, row[:column] + row[column + 1 :])
    )


def _is_date(cell: str, bare: bool) -> bool:
    """A `bare` number can be a date only in a column that is known to hold them."""
    if not bare and is_number(cell):
        return False
    found = parse_date(cell.strip()) or parse_date(cell.strip(), True)
    return found is not None and (bare or found.grain is not Grain.YEAR)


def _with_joined_periods(sheet: Sheet) -> Sheet:
    """A column of years, perhaps filled only where they change, and one of months or quarters."""
    for top, header in enumerate(sheet.rows[:30]):
        words = [_folded(cell) for cell in header[:_LEADING_COLUMNS]]
        year = next((n for n, word in enumerate(words[:-1]) if meaning(word) == "year"), None)
        if year is not None and words[year + 1] in ("month", "monat", "mois", "quarter", "period"):
            rows, last = [list(row) for row in sheet.rows], ""
            for row in rows[top + 1 :]:
                last, part = row[year].strip() or last, row[year + 1].strip()
                mark = "Q" * (words[year + 1] == "quarter" and part.isdigit())
                whole = _is_date(part, bare=False) or not part
                row[year], row[year + 1] = "", part if whole else f"{last}-{mark}{part}"
            rows[top][year] = ""
            return replace(sheet, rows=rows)
    return sheet


def _joined(rows: list[list[str]], date_column: int) -> list[str]:
    """Two rows as one. A heading in the upper, as of merged cells, reaches to the next."""
    joined, above = [], ""
    for column, (upper, lower) in enumerate(zip(*rows, strict=True)):
        above = (upper or above) if column != date_column else ""
        joined.append(f"{above} {lower}".strip())
    return joined


def _twice(row: list[str], columns: list[int]) -> str | None:
    counts = Counter(row[column] for column in columns)
    return next((name for name, count in counts.items() if name and count > 1), None)


def _folded(heading: str) -> str:
    return re.sub(r"[^a-z0-9]", "", heading[:40].lower().replace("é", "e").replace("ñ", "n"))
