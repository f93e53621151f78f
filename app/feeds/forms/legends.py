"""Sheets that list the series of a workbook's other sheets, and say what each one is."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace

from app.feeds.forms.contents import FileSeries
from app.feeds.forms.described import fields_of
from app.feeds.subjects import subjects
from app.feeds.tabular.layout import is_long
from app.feeds.tabular.metadata import adjustment_code, from_texts, is_code, with_scale
from app.feeds.tabular.numbers import is_number, is_word
from app.feeds.tabular.periods import is_date
from app.feeds.tabular.sheets import Sheet, filled
from app.feeds.tabular.vocabulary import is_unit, labels, meaning
from model.data.groups import NOMINAL

Legend = dict[str, dict[str, str]]  # by id in lower case: its title, unit, group and so on

_MOST_FIELDS = 40
_MOST_NUMERIC_FIELDS = 12
_SENSES = ("title", "unit", "scale", "group", "adjustment", "basis")


def legend_in(sheet: Sheet, series: Sequence[FileSeries]) -> Legend:
    """Return what the sheet says of other sheets' series, if a column or a row lists them."""
    ids = {_key(other.id) for other in series if other.sheet != sheet.name}
    local = [one for one in series if one.sheet == sheet.name]
    shapes = [sheet] if ids and sheet.width <= _MOST_FIELDS else []
    shapes += [sheet.transposed()] if ids and len(sheet.rows) <= _MOST_FIELDS else []
    for shape in shapes:
        columns = [[_key(cell) for cell in shape.column(n)] for n in range(shape.width)]
        keys = max(columns, key=lambda cells: len(ids.intersection(cells)))
        if _lists(keys, ids, local) and (legend := _entries(shape, columns.index(keys), ids)):
            return legend
    return {}


def with_legend(series: FileSeries, legend: Legend) -> FileSeries:
    """Fill in what the series' headings leave unsaid."""
    if not (entry := legend.get(_key(series.id))):
        return series
    headed = series.metadata
    title = headed.title if headed.title not in ("", series.id) else entry.get("title", "")
    basis = entry.get("basis", "")
    if basis.casefold() not in title.casefold() and adjustment_code(basis) is None:
        title = f"{title or series.id}, {basis}"
    unit = headed.unit or with_scale(entry.get("unit", ""), entry.get("scale", ""))
    adjusted = headed.seasonally_adjusted
    adjusted = adjustment_code(entry.get("adjustment", "")) if adjusted is None else adjusted
    category = fields_of(series.id, {"group": entry.get("group", "")}).group
    nominal = [str(group) for group in subjects(category or "")[:1] if group in NOMINAL]
    group = series.stated.group or next(iter(nominal), category)  # which a spec leaves out by name
    return replace(
        series,
        metadata=from_texts(title, [], adjusted, headed.code, unit),
        stated=series.stated.model_copy(update={"group": group}),
    )


def _key(name: str) -> str:
    return " ".join(name.split()).casefold()


def _lists(cells: list[str], ids: Set[str], local: Sequence[FileSeries]) -> bool:
    """Tell whether the cells name most of the series once each, and head no values themselves."""
    words = [cell for cell in cells if cell and not is_date(cell, numeric=False)]
    listed = [cell for cell in words if cell in ids]
    if not 2 * len(set(listed)) > min(len(words) - 1, len(ids)) or not listed:
        return False
    return len(set(listed)) > 0.8 * len(listed) and all(
        len(one.latest.dates) <= (1 if _key(one.id) in words else len(words)) for one in local
    )


def _entries(sheet: Sheet, key: int, ids: Set[str]) -> Legend:
    """Return nothing if the cells beside the ids are values, as periods above them would show."""
    listed = [n for n, row in enumerate(sheet.rows) if _key(row[key]) in ids]
    above = sheet.rows[: listed[0]]
    header = max(above, key=lambda row: sum(map(bool, row)), default=[""] * sheet.width)
    columns = {n: sheet.take(listed).column(n) for n in range(sheet.width) if n != key}
    numeric = [n for n, cells in columns.items() if any(map(is_number, cells))]
    dated = sum(any(is_date(row[n].strip(), numeric=True) for row in above) for n in numeric)
    if dated > 1 or is_long(header) or len(numeric) > _MOST_NUMERIC_FIELDS:
        return {}
    worded = {n: cells for n, cells in columns.items() if any(map(_is_text, cells))}
    senses = _senses(header, worded)
    if "group" in senses:
        worded[senses["group"]] = filled(worded[senses["group"]])
    return {
        _key(sheet.rows[row][key]): {
            sense: " ".join(worded[n][at].split())
            for sense, n in senses.items()
            if _is_text(worded[n][at])
        }
        for at, row in enumerate(listed if worded else ())
    }


def _senses(header: list[str], columns: Mapping[int, list[str]]) -> dict[str, int]:
    """Choose the column for each sense by its heading, or else by what its cells look like."""
    senses = {
        sense: n
        for sense in _SENSES
        for n in reversed(list(columns))
        if labels(header[n], sense) or (sense, meaning(header[n])) == ("title", "name")
    }
    for n, cells in columns.items():
        texts = list(filter(_is_text, cells))
        if n in senses.values() or meaning(header[n]) not in (None, "id"):
            continue
        if 2 * sum(map(is_unit, texts)) > len(texts):
            senses.setdefault("unit", n)
        elif len(set(texts)) > 0.8 * len(cells) and 2 * sum(map(is_code, texts)) < len(texts):
            senses.setdefault("title", n)
    return senses


def _is_text(cell: str) -> bool:
    return is_word(cell) and not is_date(cell, numeric=False)
