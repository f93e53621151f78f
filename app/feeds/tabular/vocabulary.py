"""What the usual headings mean."""

import re
import unicodedata
from functools import lru_cache

from app.feeds.tabular.date_words import QUARTER_WORDS, WEEK_WORDS

# These words choose the row or column that gives the ids. One more of them under `date` or `id`
# can give other ids to a file that users import already, so new ones belong in `_LABELS`.
_VOCABULARY = {
    "date": "date dates sasdate observationdate period timeperiod time month day datum fecha data "
    "periode periodo zeit zeitraum tid monat berichtsmonat mois mes mese maand refdate "
    + " ".join(QUARTER_WORDS + WEEK_WORDS),
    "id": "seriesid fred id code seriescode mnemonic cdid ticker vector key serieskey series "
    "variable indicator symbol serie",
    "value": "value obsvalue val observation wert valeur valor valore waarde",
    "vintage": "realtimestart releasedat releasedate released vintage vintagedate edition edi "
    "revdate",
    "end": "realtimeend",
    "updated": "updated lastupdated lastupdate downloaded published",
    "year": "year jahr annee ano anno jaar",
    "name": "name seriesname title description",
    "group": "group category",
    "frequency": "frequency freq",
    "transform": "transform transformation tcode",
    "delay_days": "delaydays delay",
    "modelled": "modelled model",
    "unit": "unit units valueunit",
    "source": "source",
    "aggregation": "aggregation",
    "factors": "factors",
}
# These count only as spelled here, since offices use the same words for other things.
PUBLICATION = ("published_as", "year_to_date", "january_with_february", "seasonal_adjustment")
_RANKS = {
    word: (meaning, rank)
    for meaning, words in _VOCABULARY.items()
    for rank, word in enumerate(words.split())
}
# What a row or column says of the series. Each is matched with the label's letters alone.
_LABELS = {
    "code": r"series(id|code|key|reference)|cdid|mnemonic|idbank|(unique|dataset)?identifier(code)?"
    r"|sourcekey|code(dela)?serie|codigo(delaserie)?|clave|データコード|系列コード",
    "title": r"(series)?(title|name|label)(ts|compl)?|desc|descriptions?|nameoftimeseries|libelle"
    r"|titre|titulo|titel|bezeichnung|descri(pcion|cao|zione)(delaserie)?|系列名称?"
    r"|(indicator|variable|long|full)(name|label|description)|nombre|nome|nazwa|(指标)?名称",
    "unit": r"(value|period)?units?(ofmeasure|measure)?|uom|typeofdata|(mass)?einheit|unite|unita"
    r"|(descripciondelas)?unidade?s?(demedida)?|eenheid|enhet|単位|单位|단위",
    "scale": r"(unit)?multiplier|unitmult|scalarfactor|scale|magnitude?|mag|powercode",
    "adjustment": r"(seasonal)?adjustment|sadj|(series)?type|saisonbereinigung|correction",
    "group": r"(series|data|main)?(group|category|block|sector|theme|topic|class)(name)?|groupe"
    r"|gruppe|grupo|gruppo|[ck]ategori[ae]|bloque|分类|类别|分類|группа|категория",
    "basis": r"(data|value|series)?(type|format|form|basis|kind|measure)|transformation|tipo|typ"
    r"|calculation|口径|类型",
    "dataflow": r"dataflow|structureid|dataset(id|code)?|statisti(cs|k)code",
    "flag": r".*(flags?(codes?)?|footnotes?(codes?)?)|(obs(ervation)?|conf)?(status|conf)|valueq"
    r"|decimals|baseper|(uom|scalar)id|terminated|suppressed|action",
    "remark": r"(important)?notes?|(comment|kommentar|timeformat|collection|bbk|method).*|dimension"
    r"|dezimalstellen|kategorie|quelle|fuente|fonte|datatype|noobs|preunit|frequen[cz](e|ia)?",
    "counter": r"|id|index|unnamed0|obs|no|nr|n|t|row|line|x|column1",
    "year": r"year|yyyy|yr|jahr|annee|an[no]?o|an|jaar|ar|rok|vuosi|ev|yil|tahun|год|西暦年?|暦?年"
    r"|(fiscal|financial|calendar)year|fy|年度",
    "day": r"day|dd|tag|jour|dia|giorno|dag|日",
    "event": r"(?!week|period|month|quarter)\w*(updated?|changed|correction|revis(ed|ion)|release"
    r"|publi|start|end$|latest|modified|geandert)\w*",
    "generic": r"(obs|data|index)?values?|werte?|valeurs?|valor(es)?|total|index|close|adjclose"
    r"|price|last|pxlast|level|data|rate|amount|x|y|v1",
}
_PERIOD_WORDS = {
    "Q": rf"{'|'.join(QUARTER_WORDS)}|^q$|vierteljahr|ctvrtleti|四半期|季度?|분기"
    r"|kwartal|negyedev|ceyrek|квартал",
    "W": rf"{'|'.join(WEEK_WORDS)}|^(cal|iso)?[kc]?w$|^wk|settimana|vecka|^uke|yyyyww",
    "M": r"month|monat|mois|^mes[ei]?|maand|^mm?$|^mo$|manad|mesic|yyyymm|月份?|월"
    r"|miesiac|mesiac|honap|kuukausi|maned|^luna|^ay$|bulan|месяц",
    "H": r"half(year)?|halbjahr|semest(er|re)",
}
_UNIT = re.compile(
    r"[%€$£¥]|=\s*100|^(\W|\d|ind(ex|ice)|per ?cent|rate|level|number|persons|points|balance|"
    r"eur|euros?|usd|gbp|dollars?|m|mn|bn|mio|mrd|thousands?|[mb]illions?|of|n?sa|saar)+$",
    re.IGNORECASE,
)
_WHOLE_YEAR = re.compile(
    r"(annual|yearly|year|jahres|jahr|annee|anual|ano|anno|jaar|total|年)"
    r"(average|avg|mean|total|durchschnitt|summe|平均|計)?|average|avg|insgesamt"
)


def meaning(heading: str) -> str | None:
    return _RANKS.get(folded(heading), (None, 0))[0]


def named_columns(header: list[str]) -> dict[str, int]:
    """The column for each meaning, by the most telling of the headings that have it."""
    if (
        len(header) > 2
        and header[0][:1].isdigit()
        and not "".join(header[1:3]).strip("-.,0123456789")
    ):
        return {}  # a row of data
    known = [(_RANKS[word], n) for n, word in enumerate(map(folded, header)) if word in _RANKS]
    return {sense: column for (sense, _), column in sorted(known, reverse=True)}


def labels(heading: str, sense: str) -> bool:
    """Whether a heading is one of the words for this sense in `_LABELS`."""
    return bool(re.fullmatch(_LABELS[sense], _letters(heading)))


def period_mark(heading: str) -> str:
    """Q for a heading like 'Quartal' or 'year_quarter', and so W, M and H; else nothing."""
    word = _letters(heading)
    found = (
        mark
        for mark, words in _PERIOD_WORDS.items()
        if re.search(rf"(?:{words})(s|e|n|no|nr|number|year|jahr)?$", word)
    )
    return next(found, "") if len(word) < 25 else ""


def is_fiscal(heading: str) -> bool:
    return bool(re.fullmatch(r"(fiscal|financial|fy)(year|quarter|qtr)*|年度", _letters(heading)))


def is_whole_year(label: str) -> bool:
    return not re.search(r"[\d%]", label) and bool(_WHOLE_YEAR.fullmatch(_letters(label)))


def is_unit(heading: str) -> bool:
    return len(heading) < 25 and bool(_UNIT.search(heading))


@lru_cache(maxsize=1 << 14)
def folded(heading: str) -> str:
    """Its Latin letters and digits."""
    return "" if heading[:1].isdigit() else re.sub(r"[^a-z0-9]", "", _letters(heading))


def unaccented(text: str) -> str:
    if text.isascii():
        return text.lower()
    marks = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", marks).lower().replace("ß", "ss").replace("\u0131", "i")


@lru_cache(maxsize=1 << 14)
def _letters(heading: str) -> str:
    return re.sub(r"[\W_]", "", unaccented(heading[:40]))
