"""A source's forecasts in a CSV file or a workbook, with a row for each."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from app.accuracy.forecast_checks import (
    GROWTH_UNITS,
    StatedForecast,
    agreed_unit,
    checked_rival,
    checked_unit,
)
from app.errors import InvalidError
from app.feeds.forms.dating import span_of
from app.feeds.tabular.dates import Grain, parse_date
from app.feeds.tabular.layout import HEADER_ROWS
from app.feeds.tabular.numbers import is_number, readings
from app.feeds.tabular.opening import open_sheets
from app.feeds.tabular.options import DateOrder, DecimalMark, ReadOptions, settled_by
from app.feeds.tabular.sheets import Sheet
from app.feeds.tabular.table import DateColumn, Table
from app.feeds.tabular.vocabulary import folded
from app.times import Span, parse_time
from app.vintages.schemas import SeriesOut
from app.web.csv_text import unguarded
from model.backtesting.rivals import Rival
from model.data.periods import Frequency, Period, month_of
from model.data.transforms import Unit

# Each column's headings, the most telling first. `date` is whichever of the two has no other.
_HEADINGS = {
    "as_of": "asof asofdate forecastdate vintage vintagedate releasedat releasedate date",
    "period": "period targetperiod referenceperiod quarter targetquarter quarterbeingforecasted "
    "month date",
    "value": "value forecast nowcast estimate",
    "source": "source forecaster",
    "series_id": "seriesid",
    "unit": "unit units",
}
_REQUIRED = ("as_of", "period", "value")
_MIDNIGHT = re.compile(r"[T ]00:00(:00(\.0+)?)?$")
_Columns = dict[str, int]


def read_file(
    content: bytes, series: SeriesOut, source: str, unit: Unit | None, options: ReadOptions
) -> tuple[Rival, list[str]]:
    """The source's forecasts, and notes on what was passed over or assumed."""
    notes: list[str] = []
    table, columns = _find_table(open_sheets(content, options, notes).sheets, source, options)
    table = _data_rows(table, notes)
    for name, wanted in (("series_id", series.id), ("source", source)):
        if name in columns:
            table = _rows_of(table, columns[name], wanted, notes)
    unit = _unit(table, columns.get("unit"), unit) or series.unit
    values = _values(table, columns["value"], unit)
    missing = [table.body.lines[n] for n, value in enumerate(values) if math.isnan(value)]
    if len(missing) == len(values):
        raise InvalidError(f"column {table.header[columns['value']]} holds no number")
    if missing:
        notes.append(f"rows with no value were passed over: {_listed(missing)}")
    table = _take(table, [n for n, value in enumerate(values) if not math.isnan(value)])
    values = [value for value in values if not math.isnan(value)]
    if unit in (Unit.ANNUAL_RATE, Unit.YEAR_ON_YEAR) and max(map(abs, values)) < 0.1:
        notes.append("every value is below 0.1, and was read as a percentage, not a fraction")
    as_of, period = _dates(table, columns["as_of"], columns["period"])
    rows = zip(
        (f"row {line}" for line in table.body.lines),
        _spans(table, columns["as_of"], as_of),
        _periods(table, columns["period"], period, series.frequency.period),
        values,
        strict=True,
    )
    return checked_rival(source, unit, [StatedForecast(*row) for row in rows]), notes


def _find_table(
    sheets: Sequence[Sheet], source: str, options: ReadOptions
) -> tuple[Table, _Columns]:
    """The rows under the headings, which may have a title above them."""
    found, candidates = [], []
    for sheet in sheets:
        for n, row in enumerate(sheet.rows[:HEADER_ROWS]):
            header = [cell.strip() for cell in row]
            columns = _columns(header, source)
            candidates.append(([x for x in _REQUIRED if x not in columns], sheet.lines[n], header))
            if columns.keys() >= set(_REQUIRED):
                body = replace(sheet, rows=sheet.rows[n + 1 :], lines=sheet.lines[n + 1 :])
                found.append((Table(body, header, options), columns))
                break
    if not found:
        lacking, line, header = min(candidates, key=lambda each: len(each[0]))
        raise InvalidError(
            f"row {line}: no column is headed {' or '.join(lacking)}; a file needs as_of, period "
            f"and value, and this has {_listed([repr(cell[:40]) for cell in header if cell])}"
        )
    if len(found) > 1:
        names = _listed([table.body.name for table, _ in found])
        raise InvalidError(f"the sheets {names} all hold forecasts; {settled_by('sheet', 'NAME')}")
    table, columns = found[0]
    for column in columns.values():
        if [cell.casefold() for cell in table.header].count(table.header[column].casefold()) > 1:
            raise InvalidError(f"two columns are headed {table.header[column]}; keep one")
    return table, columns


def _columns(header: list[str], source: str) -> _Columns:
    """In a table with a column for each source, the source's own holds the values."""
    words = [folded(re.sub(r"[(\[].*", "", cell)) for cell in header]  # as in "Value (%)"
    columns: _Columns = {}
    for name, headings in _HEADINGS.items():
        known = (words.index(word) for word in headings.split() if word in words)
        if (column := next((n for n in known if n not in columns.values()), None)) is not None:
            columns[name] = column
    for column, cell in enumerate(header):
        if _key(cell) == _key(source) and column not in columns.values():
            return columns if "source" in columns else columns | {"value": column}
    return columns


def _data_rows(table: Table, notes: list[str]) -> Table:
    """Less repeated headings and lines of text. A cell with no heading may be half of a number."""
    width = max(n for n, cell in enumerate(table.header) if cell) + 1
    kept, remarks = [], []
    for n, row in enumerate(table.body.rows):
        cells = [cell.strip() for cell in row]
        if cells == table.header:
            continue
        if not any(is_number(cell) or parse_date(cell) for cell in cells):
            remarks.append(table.body.lines[n])
            continue
        if beyond := [at for at in range(width, len(cells)) if cells[at][:1].isdigit()]:
            reason = "has no heading; a decimal comma needs quotes, or semicolons between cells"
            raise table.refusal(n, beyond[0], reason)
        kept.append(n)
    if not kept:
        raise InvalidError("the file has headings, and no forecast under them")
    if remarks:
        notes.append(f"rows with no date and no number were passed over: {_listed(remarks)}")
    return _take(table, kept)


def _rows_of(table: Table, column: int, wanted: str, notes: list[str]) -> Table:
    """Those with this name, or all if they share one name."""
    cells, heading = [unguarded(cell) for cell in table.body.column(column)], table.header[column]
    names = sorted(set(cells))
    if len(names) == 1:
        if names[0] and _key(names[0]) != _key(wanted):
            notes.append(f"the file's {heading} is {names[0]!r}, and was stored as {wanted!r}")
        return table
    if "" in names:
        raise table.refusal(cells.index(""), column, "is empty, and other rows have a name here")
    rows = [n for n, cell in enumerate(cells) if _key(cell) == _key(wanted)]
    if not rows:
        raise InvalidError(f"column {heading}: no row is of {wanted!r}; it has {_listed(names)}")
    if len(spellings := [name for name in names if _key(name) == _key(wanted)]) > 1:
        notes.append(f"these were read as one {heading}: {_listed(spellings)}")
    if others := [name for name in names if name not in spellings]:
        notes.append(f"rows of another {heading} were passed over: {_listed(others)}")
    return _take(table, rows)


def _key(name: str) -> str:
    """A name, whatever its letter case, Unicode form, spacing or final full stop."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def _unit(table: Table, column: int | None, unit: Unit | None) -> Unit | None:
    if column is not None:
        for line, cell in zip(table.body.lines, table.body.column(column), strict=True):
            place = f"row {line}, column {table.header[column]}"
            unit = agreed_unit(unit, checked_unit(cell or None, place), place)
    return unit


def _values(table: Table, column: int, unit: Unit) -> list[float]:
    """Among growth rates, 2,125 is not two thousand: the mark that keeps all below 100 holds."""
    if unit in GROWTH_UNITS and table.options.decimal is None:
        pairs = [readings(cell) for cell in table.body.column(column)]
        for at, mark in enumerate((DecimalMark.POINT, DecimalMark.COMMA)):
            if all((value := pair[at]) is not None and not abs(value) >= 100 for pair in pairs):
                table = replace(table, options=replace(table.options, decimal=mark))
                break
    values: list[float] = table.numbers([column]).values[0].tolist()
    return values


def _dates(table: Table, as_of: int, period: int) -> list[DateColumn]:
    """Forecasts come on any day, so their spacing cannot tell 01/02/2016 from 02/01/2016."""
    found, cells = table.dates(as_of, period), table.body.column(as_of)
    if table.options.date_order is None and all(
        parse_date(cell) and parse_date(cell, True) for cell in cells + table.body.column(period)
    ):
        for row, cell in enumerate(cells):
            if parse_date(cell) != parse_date(cell, True):
                reason = f"could be day or month first; {settled_by('date-order', *DateOrder)}"
                raise table.refusal(row, as_of, reason)
    return found


def _spans(table: Table, column: int, dates: DateColumn) -> list[Span]:
    """A time where one is given as in ISO 8601. A spreadsheet's midnight is only a date."""
    spans = []
    cells = zip(table.body.column(column), dates.days.tolist(), dates.grains.tolist(), strict=True)
    for row, (cell, day, grain) in enumerate(cells):
        if grain > Grain.MONTH:
            raise table.refusal(row, column, "is not the day on which the forecast was made")
        try:
            spans.append(parse_time(_MIDNIGHT.sub("", cell), ""))
        except InvalidError:
            spans.append(span_of(day, grain))
    return spans


def _periods(table: Table, column: int, dates: DateColumn, frequency: Frequency) -> list[Period]:
    quarterly = frequency is Frequency.QUARTERLY
    allowed = (Grain.DAY, Grain.MONTH, Grain.QUARTER) if quarterly else (Grain.DAY, Grain.MONTH)
    for row, grain in enumerate(dates.grains.tolist()):
        if grain not in allowed:
            like = "a quarter, like 2016Q3" if quarterly else "a month, like 2016-07"
            raise table.refusal(row, column, f"is not {like}; the series' periods are {frequency}")
    return [Period.containing(month_of(day), frequency) for day in dates.days.tolist()]


def _take(table: Table, rows: Sequence[int]) -> Table:
    return replace(table, body=table.body.take(rows))


def _listed(items: Sequence[object], most: int = 8) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(str(item)[:60] for item in items[:most]) + more
