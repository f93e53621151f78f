"""A first group for each of a file's series: from its sheet, its title, or its behaviour.

The default spec leaves out prices, wages and money, so those need the best evidence.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.feeds.conclusions import Conclusion
from app.feeds.subjects import subjects
from app.feeds.tabular.vocabulary import unaccented
from app.vintages.schemas import LONGEST_LABEL, SeriesFields
from model.data.groups import NOMINAL, Group
from model.data.periods import Frequency, months_of
from model.data.signatures import Signature
from model.data.variables import Levels

_NO_SUBJECT = re.compile(
    r"\d|sheet|tab(le|el|la)|hoja|feuil|foglio|planilha|blad|arkusz|лист|工作表|シート|\bdat[aeio]|"
    r"dados|donnees|данные|数据|serie|month|quarter|week|daily|annual|year|mensu?[ae]l|mensil|"
    r"trimest|seman|diari|anual|monat|quartal|месяц|квартал|[月季年周日]|\b(n?sa|raw|all|main|"
    r"input|other|misc|levels?|values?|index|growth|yoy|mom|qoq)\b|adjust|indica[td]|indikat"
)
_LEAST_INFLATION = 0.04  # a year; employment can rise as smoothly, but not as fast
_LIKE_PRICES = "taken for a price or money, which are not modelled, as it rises fast and smoothly"


class Clues(NamedTuple):
    series_id: str
    name: str
    published: Levels
    sheet: str = ""
    file_name: str = ""  # of a file that holds nothing else


def groups(clues: Sequence[Clues]) -> dict[str, Conclusion]:
    """Conclude for each series of one file. Where nothing speaks, no group is set."""
    titled = {series.series_id: _of_title(series) for series in clues}
    by_sheet: dict[str, list[Group | None]] = defaultdict(list)
    for series in clues:
        by_sheet[series.sheet].append(titled[series.series_id])
    sheets = {name: _of_sheet(name, by_sheet) for name in by_sheet}
    return {x.series_id: _conclusion(x, titled[x.series_id], sheets[x.sheet]) for x in clues}


def _conclusion(clues: Clues, of_title: Group | None, of_sheet: str | None) -> Conclusion:
    """The title overrules the sheet where that decides whether the series is modelled."""
    overrules = (of_title in NOMINAL and of_sheet != Group.SURVEYS) or (
        of_sheet in NOMINAL and of_title in (Group.RATES, Group.STOCK_MARKET, Group.SURVEYS)
    )
    overrules |= of_sheet == Group.WAGES and of_title is Group.LABOR
    group = of_title if overrules else of_sheet or of_title
    if group := group or next(iter(subjects(clues.file_name)), None):
        return Conclusion(SeriesFields(group=str(group)))
    if _rises_like_prices(clues.published):
        return Conclusion(SeriesFields(group=Group.PRICES.value), (_LIKE_PRICES,))
    return Conclusion(SeriesFields())


def _of_title(clues: Clues) -> Group | None:
    spoken = subjects(clues.name) or subjects(clues.series_id)
    return spoken[0] if spoken else None


def _of_sheet(name: str, by_sheet: Mapping[str, Sequence[Group | None]]) -> str | None:
    """Return the one known subject in a sheet's name, or else the name, if it seems a subject."""
    parts = re.split(r"[,&+/]| (?:and|und|et|[eyiи]) ", name)
    spoken = {group for part in parts for group in subjects(part)[:1]}
    if spoken:
        is_single = len(spoken) == 1 and (len(parts) == 1 or all(map(subjects, parts)))
        # A workbook's only sheet is often named after the target, and holds its indicators too.
        agree = {*filter(None, by_sheet[name])} <= spoken
        return spoken.pop() if is_single and (len(by_sheet) > 1 or agree) else None
    counts = Counter(filter(None, by_sheet[name]))
    is_mixed = len(counts) > 2 and max(counts.values()) < 0.6 * counts.total()
    is_word = not name.isupper() and (len(name) > 3 or not name.isascii())
    if len(by_sheet) < 2 or len(by_sheet[name]) < 2 or is_mixed or not is_word:
        return None
    return None if _NO_SUBJECT.search(unaccented(name)) else " ".join(name.split())[:LONGEST_LABEL]


def _rises_like_prices(published: Levels) -> bool:
    """Whether five years or more of monthly levels seldom fall, and rise at a persistent rate."""
    dates, values = published
    if len(values) < 60 or not (values > 0).all() or (np.diff(months_of(dates)) != 1).any():
        return False
    growth = np.diff(np.log(values))
    is_steady = (growth > 0).mean() > 0.9 and 12 * np.median(growth) > _LEAST_INFLATION
    return bool(
        is_steady and Signature(Levels(dates[1:], growth), Frequency.MONTHLY).persistence > 0.5
    )
