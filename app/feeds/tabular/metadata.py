"""What a table's headings say of its series: title, code, unit and seasonal adjustment."""

import re
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass

from app.feeds.tabular.headings import describes, label, naming_rows, stacked
from app.feeds.tabular.layout import Layout
from app.feeds.tabular.numbers import is_number, is_word
from app.feeds.tabular.periods import is_date
from app.feeds.tabular.sheets import Sheet
from app.feeds.tabular.vocabulary import is_unit, labels, meaning, unaccented

_UNADJUSTED = re.compile(
    r"\b(not|non|neither|nicht|sin|sem|no|niet)[- ](\w+ )?(season|saison|des?estac|destag|ajust|"
    r"seizoen|cvs)|unadjusted|\bn\.?s\.?a\b|^original( series)?$|originalwerte|ursprungswerte|"
    r"\bbrut(es?|s)\b|datos originales|grezz|原数値|原系列|serie original|non corrige|"
    r"niewyrownan|без (\w+ )?сезонн|не скорректирован|arindirilmamis|未经?季[调节]|非季调|"
    r"원계열|원지수|\bnot[- ]seas\b|\b(without|before|prior to|excluding|excl\.?|ohne|vor|sans|"
    r"avant|senza|zonder) (seas(onal|\.)? adj|saisonberein|correction|cvs|destag|seizoen\w*corr)"
)
_ADJUSTED = re.compile(
    r"seasonal(ly)?[- ]([\w-]+ ){0,3}adj|\bseas\b|\bs\.a\.|\b(sa|saar|sca|swda|cvs)\b|saison\w*"
    r"[- ](\w+ )?\w*bereinigt|saisonbereinigt|desestacional|destagional|ajuste sazonal|"
    r"seizoen\w* ?gecorr|corrig\w+ .*(saisonn|estacional)|季節調整|계절조정|dessazonal|"
    r"ajustad\w+ (\w+ ){0,2}(sazonal|estacional)|wyrownan\w+ sezonowo|odsezonowan|季调|"
    r"季节调整|季調|сезонно (скоррект|сглаж)|(исключени|устранени)\w+ сезонн|"
    r"mevsim\w* (\w+ ){0,3}arindirilmis|penyesuaian musiman"
)
_ADJUSTMENT_CODES = {"y": True, "s": True, "n": False, "w": False, "ca": False}
_CODE = re.compile(r"(?=.*[A-Z])(?=.*\d|.*\..*\..*\.)[A-Z0-9][\w.'@/:-]{5,}|\d{5,}")
_CODE_IN_TITLE = [re.compile(each) for each in (r" [(\[](\S+)[)\]]$", r" (\S+)$", r"^(\S+) - ")]
_LEGEND_ROWS = 50
_NO_TITLE = re.compile(r"source|quelle|fuente|extract|download|updat|releas|©|http", re.I)
_UNIT_IN_TITLE = [re.compile(each) for each in (r"[(\[]([^()\[\]]+)[)\]]$", r"[-,;] ([^-,;]+)$")]


@dataclass(frozen=True)
class Metadata:
    title: str = ""
    code: str = ""  # the publisher's, or its dataflow and whole key
    unit: str = ""
    seasonally_adjusted: bool | None = None


def of_columns(layout: Layout, columns: Sequence[int]) -> dict[int, Metadata]:
    senses = ("title", "code", "unit", "scale", "adjustment")
    said = {sense: _labelled(layout, columns, sense) for sense in senses}
    named = naming_rows(layout, columns)
    units = [row for row in named[1:] if _holds_units(layout, row, columns)]
    plain = [row for row in named if _holds_titles(layout, row, columns)]
    plain = [row for row in plain if row not in units or not all(row[n] for n in columns)]
    common = of_lone_series(layout).unit if layout.body.axis == "column" else ""
    titles, general = stacked(layout, plain, columns), _adjustment_of_all(preamble(layout))
    return {
        n: from_texts(
            said["title"][n] or titles[n],
            [said["adjustment"][n], *(row[n] for row in named)],
            general,
            said["code"][n],
            with_scale(
                said["unit"][n] or next((row[n] for row in units), common), said["scale"][n]
            ),
        )
        for n in columns
    }


def of_lone_series(layout: Layout) -> Metadata:
    """Of a table that holds one series, and describes it in the lines above."""
    lines = preamble(layout)
    pairs = {line: (line.partition(":")[0], line.partition(":")[2].strip()) for line in lines}

    def said(sense: str) -> str:
        return next((value for key, value in pairs.values() if value and labels(key, sense)), "")

    titles = [
        line
        for line, (key, _) in pairs.items()
        if not (_NO_TITLE.search(line) or _has_years(line) or labels(key, "code") or describes(key))
    ]
    title = said("title") or ", ".join(titles[-3:])
    return from_texts(title, [], _adjustment_of_all(lines), said("code"), said("unit"))


def legend(sheets: Sequence[Sheet], ids: Set[str]) -> dict[str, Metadata]:
    """From rows that begin with an id and go on with its title, outside the tables of values."""
    found = {}
    for sheet in sheets:
        for row in sheet.rows[: _LEGEND_ROWS + len(ids)] if sheet.width < _LEGEND_ROWS else ():
            key, *rest = [cell.strip() for cell in row if cell.strip()] or [""]
            words = [cell for cell in rest if is_word(cell) and not is_date(cell, numeric=False)]
            if key in ids and words and len(words) == len(rest) and not ids & set(words):
                title = max(words[:2], key=lambda cell: not _NO_TITLE.search(cell) and len(cell))
                found[key] = from_texts(title, [], None, "", "")
    return found


def preamble(layout: Layout) -> list[str]:
    """The lines above the heading, each a title or a label with its value."""
    lines = layout.head[:-1]
    if layout.body.axis == "column" and layout.date_column:
        rows = [*layout.head, *layout.body.rows[:3]]
        lines = [[row[n].strip() for row in rows] for n in range(layout.date_column)]
    texts = (list(filter(None, cells)) for cells in lines)
    return [": ".join(cell.rstrip(":") for cell in cells) for cells in texts if 0 < len(cells) < 3]


def is_code(text: str) -> bool:
    """Whether it looks like a publisher's code for one series."""
    return bool(_CODE.fullmatch(text)) and not is_date(text, numeric=len(text) > 5)


def adjustment(texts: Iterable[str]) -> bool | None:
    """What the first text that speaks of seasonal adjustment says."""
    for text in texts:
        plain = unaccented(text).replace("_", " ")
        if _UNADJUSTED.search(plain):
            return False
        if _ADJUSTED.search(plain):
            return True
    return None


def adjustment_code(cell: str) -> bool | None:
    return _ADJUSTMENT_CODES.get(cell.lower(), adjustment([cell]))


def code_in(title: str) -> str:
    """A code at the end or the start of a title."""
    found = (match[1] for pattern in _CODE_IN_TITLE if (match := pattern.search(title)))
    return next(filter(is_code, found), "")


def with_scale(unit: str, scale: str) -> str:
    if scale.lower() in ("", "0", "1", "one", "unit", "units") or not unit:
        return unit
    return f"{unit}, ×10^{scale}" if re.fullmatch("[2-9]", scale) else f"{unit}, {scale}"


def from_texts(title: str, own: list[str], general: bool | None, code: str, unit: str) -> Metadata:
    """What a series' `own` texts say of its adjustment comes before the `general` word."""
    adjusted = adjustment([*own, title, unit])
    within = (match[1] for pattern in _UNIT_IN_TITLE if (match := pattern.search(title)))
    unit = unit or next(filter(_is_unit, within), "")
    unit = re.sub(r"^[(\[]([^()]*?) ?[)\]]$", r"\1", unit)
    return Metadata(title, code, unit, general if adjusted is None else adjusted)


def _adjustment_of_all(lines: list[str]) -> bool | None:
    said = {adjustment([line]) for line in lines} - {None}
    return said.pop() if len(said) == 1 else None


def _is_unit(text: str) -> bool:
    return is_unit(text) and not re.fullmatch(
        r"[\d\W]*\d[\d\W]*|n?sa", text.replace("=", "x"), re.I
    )


def _labelled(layout: Layout, columns: Sequence[int], sense: str) -> dict[int, str]:
    """The cells of a row with such a label, in words if there is the choice.

    Above the names, one cell can serve all the columns.
    """
    rows = [row for row in layout.head if labels(label(layout, row), sense)]
    for row in sorted(rows, key=lambda row: sense != "code" and _holds_codes(row, columns)):
        if cells := list(filter(None, row[layout.date_column + 1 :])):
            above = layout.head[: layout.head.index(row)]
            shared = len(cells) == 1 and sense not in ("title", "code")
            shared &= not any(all(each[n] for n in columns) for each in above)
            return {n: cells[0] if shared else row[n] for n in columns}
    return dict.fromkeys(columns, "")


def _holds_codes(row: list[str], columns: Sequence[int]) -> bool:
    cells = (row[n] for n in columns if row[n])
    return all(is_number(x) or is_code(x) or re.fullmatch(r"[A-Z\d_]{1,3}", x) for x in cells)


def _holds_units(layout: Layout, row: list[str], columns: Sequence[int]) -> bool:
    cells = [row[n] for n in columns if row[n]]
    unlabelled = meaning(own := label(layout, row)) == "date" or not own
    return unlabelled and sum(map(_is_unit, cells)) > 0.7 * len(cells)


def _holds_titles(layout: Layout, row: list[str], columns: Sequence[int]) -> bool:
    """Words, under no label or under that of a dimension."""
    own, cells = label(layout, row), [row[n] for n in columns if row[n]]
    heads = not own or meaning(own) == "date" or len(set(cells)) > 1
    about = describes(own) or labels(own, "code") or labels(own, "adjustment")
    return heads and not about and not _holds_codes(row, columns)


def _has_years(line: str) -> bool:
    return bool(re.search(r"(?<!\d)(19|20)\d\d(?![\d=]| =)", line))
