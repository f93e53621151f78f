"""What the usual headings mean."""

import re
import unicodedata
from functools import lru_cache

QUARTER_WORDS = ("quarter", "qtr", "quartal", "trimestre", "kwartaal", "kvartal")
WEEK_WORDS = ("week", "woche", "semaine", "semana")
_VOCABULARY = {
    "date": "date dates sasdate observationdate period timeperiod time month day datum fecha data "
    "periode periodo zeit zeitraum tid monat berichtsmonat mois mes mese maand refdate "
    + " ".join(QUARTER_WORDS + WEEK_WORDS),
    "id": "seriesid fred id code seriescode mnemonic cdid ticker vector key serieskey series "
    "variable indicator symbol serie",
    "value": "value obsvalue val observation wert valeur valor valore waarde",
    "vintage": "realtimestart releasedat releasedate released vintage vintagedate",
    "end": "realtimeend",
    "updated": "updated lastupdated lastupdate downloaded published",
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
_UNIT = re.compile(
    r"[%€$£¥]|=\s*100|^(\W|\d|ind(ex|ice)|per ?cent|rate|level|number|persons|points|balance|"
    r"eur|euros?|usd|gbp|dollars?|m|mn|bn|mio|mrd|thousands?|[mb]illions?|of|n?sa|saar)+$",
    re.IGNORECASE,
)


def meaning(heading: str) -> str | None:
    return _RANKS.get(folded(heading), (None, 0))[0]


def named_columns(header: list[str]) -> dict[str, int]:
    """The column for each meaning, by the most telling of the headings that have it."""
    if len(header) > 2 and all(cell[:1].isdigit() for cell in header[:3]):
        return {}  # a row of data
    known = [(_RANKS[word], n) for n, word in enumerate(map(folded, header)) if word in _RANKS]
    return {sense: column for (sense, _), column in sorted(known, reverse=True)}


def is_unit(heading: str) -> bool:
    return len(heading) < 25 and bool(_UNIT.search(heading))


def folded(heading: str) -> str:
    return "" if heading[:1].isdigit() else _folded(heading[:40])


@lru_cache(maxsize=4096)
def _folded(heading: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", heading).lower())
