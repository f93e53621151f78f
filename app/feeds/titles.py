"""What a series' title and unit say of how it is published, in the main languages.

The patterns are matched in lower case and without accents, so the Russian й is written и.
"""
# ruff: noqa: RUF001

import re
from enum import Enum, auto

from app.feeds.tabular.vocabulary import unaccented
from model.data.suggestions import Measure

# "The year before", "the month before" and "the quarter before".
_BEFORE = r"(previous|preceding|prior|last|prev\.?)"
_LAST_YEAR = (
    rf"{_BEFORE} year|year (ago|earlier|before)|(ano|anno) (anterior|precedente|prima)|vorjahr|"
    r"annee precedente|vorig jaar|jaar eerder|roku? (poprzedni|ubiegl)|(poprzedni|ubiegl)\w* rok|"
    r"(предыдущ|прошл)\w+ год|onceki yil|gecen yil|tahun (sebelumnya|lalu)|上年|去年|前年|전년|"
    r"predchoziho roku|foregaende ar"
)
_LAST_MONTH = (
    rf"{_BEFORE} (month|period)|month (ago|earlier|before)|vormonat|vorperiode|vorige maand|"
    r"(mes|mese|mois|periodo|periode) (imediatamente )?(anterior|precedent)|maand eerder|"
    r"poprzedni\w* (miesiac|okres)|(miesiac|okres)\w* poprzedni|предыдущ\w+ (месяц|период)|"
    r"onceki (ay|donem)|bulan sebelumnya|上月|上期|前月|前期|전월|전기(대)?비"
)
_LAST_QUARTER = (
    rf"{_BEFORE} quarter|quarter (ago|earlier|before)|vorquartal|vorig kwartaal|kwartaal eerder|"
    r"trimestre (imediatamente )?(anterior|precedent)|poprzedni\w* kwartal|kwartal\w* poprzedni|"
    r"предыдущ\w+ квартал|onceki ceyre|(triwulan|kuartal) sebelumnya|上季|前四半期|전분기"
)
_CHANGE = (
    r"\b(changes?|chg|pch|var)\b|varia(tion|cion|cao|zion)|veranderung|mutatie|evolution|zmiana|"
    r"изменени|degisim|perubahan|変化|变化|增减|増減|증감|변동"
)
_GROWTH = (
    r"growth|grwth|inflat(ion|ie)|infla(cion|cao|zione|cja)|croissance|cres?cim[i]?ento|crescita|"
    r"wachstum|groei|wzrost|dynamika|прирост|темп\w* роста|инфляц|buyume|enflasyon|pertumbuhan|"
    r"inflasi|增速|增长|增幅|涨幅|成長率|増[加減]率|伸び率|変化率|上昇率|증[가감]률|"
    r"증[가감]율|성장률|상승률"
)
_OF_CHANGE = rf"({_CHANGE}|{_GROWTH})\w*[ ,(%]+((rate|percent|porcentual|percentual)\W+)?"
_PERCENT = (
    r"%|per ?cent|prozent|pourcent|por ?ci?ento|porcent|procent|\bp(c|ct)\b|процент|yuzde|persen"
)
OPINION = (
    r"diffusion|\b(pmi|ism|ifo|zew|esi|di(?! [a-z])|cli)\b|confi(den|an)|fiducia|vertrouwen|"
    r"sentiment|"
    r"[ck]lima|satisfaction|expecta|erwartung|tendency|уверенност|guven|信心|景气|景気|심리"
)
GDP = (
    r"gdp|gross domestic product|(?<![a-z])(bip|pib|pil|bbp|pkb|pdb|gsyi?h)(?![a-z])|ввп|"
    r"bruttoinlandsprodukt|(produ(cto|to|it)|prodotto) inter\w+ (brut|lordo)|国内生产总值|"
    r"国内総生産|국내총생산"
)


def _short(letter: str) -> str:
    """Return the pattern of abbreviations like yoy, y/y, y-o-y and y-on-y."""
    return rf"(?<![a-z/]){letter}(/|-|[-/ ]?(o|on|to)[-/ ]?){letter}(?![a-z/])"


class Cue(Enum):
    """Something that a title can say."""

    YEAR = auto()  # it compares with a year before
    MONTH = auto()  # or with the period before
    QUARTER = auto()
    ANNUALISED = auto()
    GROWTH = auto()
    CHANGE = auto()  # in percent or in amounts
    PERCENT = auto()
    HUNDRED = auto()
    FIXED_BASE = auto()
    AMOUNT = auto()
    NEVER_CHAINED = auto()
    OTHER_SPAN = auto()  # like three months on three months
    CUMULATIVE = auto()
    JANUARY_WITH_FEBRUARY = auto()
    STOCK = auto()
    FLOW = auto()
    AVERAGE = auto()
    GDP = auto()


_PATTERNS = {
    Cue.YEAR: rf"{_LAST_YEAR}|{_short('y')}|\b(yy|a/a|r/r|г/г|j/j|pc1|a?grwth a|agrwth|c-to-c)\b|"
    r"year[- ](on|over|to)[- ]year|year[- ]ended|through the year|(12|twelve)[- ]months? (%|perc|"
    r"change|growth|rate)|(4|four)[- ]quarters? (%|perc|change|growth)|interanual|homolog|"
    r"(annual|yearly) (%|percent\w* change|change|growth|inflation|variation|rate of change)|"
    rf"{_OF_CHANGE}(anual|annuel(le)?|annua|annuale)\b|tasa anual|glissement annuel|sur un an|"
    r"tendenzial|jaarmutatie|jaar[- ]op[- ]jaar|jahresrate|rok do roku|год к году|"
    r"yillik (%|degisim|buyume)|tahunan|同比|年增率",
    Cue.MONTH: rf"{_LAST_MONTH}|{_short('m')}|м/м|(month|period)[- ](on|over|to)[- ](month|period)|"
    r"monthly (%|percent\w* change|change|growth|inflation|rate of change)|intermensual|"
    rf"{_OF_CHANGE}(mensual|mensal|mensuel|mensile)|glissement mensuel|sur un mois|congiuntural|"
    r"maandmutatie|aylik (%|degisim)|\bmtm\b|环比|環比",
    Cue.QUARTER: rf"{_LAST_QUARTER}|{_short('q')}|\b(t/t|k/k|кв/кв|qtq)\b|intertrimestral|"
    r"quarter[- ](on|over|to)[- ]quarter|quarterly (%|percent\w* change|change|growth)|"
    rf"{_OF_CHANGE}trimestr|glissement trimestriel|kwartaalmutatie|ceyreklik (%|degisim|buyume)",
    Cue.ANNUALISED: r"ann?uali[sz]|annual rate(?! of change)|\b(saar|ar|pca)\b|rythme annuel|"
    r"jahresrate hochger|op jaarbasis|годовом исчислении|yilliklandir|年率|年化|折年|연율",
    Cue.GROWTH: _GROWTH,
    Cue.CHANGE: _CHANGE,
    Cue.PERCENT: _PERCENT,
    Cue.HUNDRED: r"= ?100(?!\d)|为100",
    Cue.FIXED_BASE: r"(19|20)\d\d(\W?[qm]?\d\d?)?\W{0,2}(年|년)? ?[= ] ?100(?!\d)",
    Cue.AMOUNT: r"[€$£¥]|illion|thousand|\b(persons|number|eur|usd|mn|bn|mln|mio|mrd|tons?|"
    r"k|000)\b|milh|millon|milli?ard|miles de|tausend|тыс|млн|млрд|[亿万億千]|억|absolut|"
    r"\bnet change",
    Cue.NEVER_CHAINED: r"contribu|beitrag|bijdrage|wklad|вклад в|katki|andil|贡献|拉动|寄与|기여|"
    r"\b(points?|pts|p\.?p|ppts?|bps?)\b|punt(os|i|en)|pontos|punkt|пункт|п\.п|puan|百分点|"
    r"ポイント|%p|(\b(of|to|del|do|du|des|van het)|%|/|\bк) ?(the )?(gdp|pib|bip|pil|bbp|"
    r"pkb|ввп)\b(?! ?growth)|\b(rates?|ratio|yields?|spreads?|share|gap|taux|tasa|taxa|"
    r"tasso|stopa|tingkat|orani?)\b|quote\b|zins|ставк|уровень|доля|比重|占|率|률|율|"
    r"(?<!loan )(?<!deposit )balance(?!s? of (loans|deposits))|\bsald|solde|сальдо|"
    r"deficit|surplus|current account|net (exports|trade)|"
    rf"(changes? in|variation des) (\w+ )?(inventor|stocks)|survey|{OPINION}",
    Cue.OTHER_SPAN: r"\b([2-9]|three|six)[- ]?(m|mo|months?|meses|mois|mesi)\b|3m ?/|3mma|rolling|"
    r"moving|movil|movel|mobile|gleitend|скользящ|移动平均|移動平均|\b(ttm|ltm)\b|trailing|"
    r"(acumul|cumul)\w* (\w+ ){0,3}(12|doce|doze|douze|4|cuatro|quatro) |"
    r"(last|past) (12|twelve|4|four) |(12|twelve)[- ]month (sum|total|cumul|average)|"
    r"(december|dezember|grudzien|декабрю|diciembre|dezembro|aralik)\D{0,25}(100|year|"
    r"vorjahr|roku|года|anterior)|上年12月|"
    rf"(average|mean) of (the )?{_BEFORE} year|{_BEFORE} year('s)? average",
    Cue.CUMULATIVE: r"\bytd\b|year[- ]to[- ]date|[ck]umul|acc?umul|"
    r"since (the )?(start|beginning) of|since january|en lo que va|ano corrido|"
    r"depuis (le debut|janvier)|seit jahresbeginn|da inizio anno|narastaj|od poczatku roku|"
    r"нарастающ|с начала года|birikimli|\bc-to-c\b|累计|累計|年初来|누계|누적",
    Cue.JANUARY_WITH_FEBRUARY: r"jan\w*\.? ?(-|–|/|\+|&|and|with) ?feb|1[-—–~]2月",
    Cue.STOCK: r"end[- ]of[- ](the )?(period|quarter|month)|(period|quarter)[- ]end\b|\beop\b|"
    r"outstanding|\bstock of|fi(n|m|nal|ne) (de |del |do |du |di )?(periodo|periode|"
    r"trimestre)|encours|(quartals|perioden)ende|ende des quartals|endstand|"
    r"einde (van het )?(kwartaal|periode)|koniec (okresu|kwartalu)|на конец|donem sonu|"
    r"akhir (periode|triwulan)|期末|季末|余额|残高|기말|잔액",
    Cue.FLOW: r"(weekly|daily) (totals?|sums?|flows?|sales|receipts|count)|\b(sum|flow)\b|"
    r"total (per|for the|of the) (week|day)|total (semanal|diario|hebdomadaire|settimanale)|"
    r"(wochen|tages)summe|за (неделю|день|сутки)|当[周日]值|[周日週]合[计計]",
    Cue.AVERAGE: r"average|\b(avg|mean|index)\b|promedio|\bmedia\b|moyenne|durchschnitt|"
    r"средн|平均|평균",
    Cue.GDP: GDP,
}
# Phrases that hold a telling word and do not mean it.
_PRICE_BASE = re.compile(
    rf"({_LAST_YEAR})('?s|es)?[ -]?(prices|preis\w*)|"
    rf"(prices?|precios|precos|prix|prezzi|cen\w*|ценах)"
    rf" (of|del?|do|dell')( the| l')? ?({_LAST_YEAR})|exchange rate|"
    rf"(taux|taxa|tasa) de (change|cambio)|"
    r"share prices?|汇率|환율"
)
_GROWTH_RATE = re.compile(
    r"(growth|inflation|annual\w*|monthly|quarterly|yoy|mom|qoq|change) rates?|"
    r"rates? of (change|growth)|(taux|tasa|taxa|tasso) (de |di |d')?(varia|cre|croiss|infla|"
    r"evol|anual|inter(anual|trim|mens))|(degisim|buyume) orani|(增长|增|成長|増加|増減|"
    r"伸び|変化|上昇|年)率|(증가|증감|성장|상승|연)[률율]|(growth|change|crecimiento|"
    r"variacion|variacao|crescimento|croissance) (rate )?(of|del|do|du) "
)
_ANY_CHANGE = re.compile(
    r"growth|grwth|\b(change|chg|pch|[myq][-/ ]?o?[-/ ]?[myq]|3m on 3m)\b|inflation|veranderung|"
    r"varia(tion|cion|cao|zione)|croissance|crecimiento|wachstum|mutatie|glissement|evolution|"
    r"(month|quarter|year|period)[- ]on[- ](month|quarter|year|period)|前\w+比|増加率|同比|环比"
)
_IN_PERCENT = re.compile(r"%|per ?cent|prozent|pourcent|por ?ci?ento|procent|\bp(c|ct)\b|balance$")
_RATE = re.compile(r"\b(rates?|ratio|yields?|spread|taux|tasa|taxa|tasso)\b|quote\b|zins|率")
_NO_RATE = re.compile(r"(annual|annuali[sz]ed|wage) rates?")
_EXCHANGE = re.compile(r"(exchange|fx) rate|(taux|taxa|tasa) de (change|cambio)")
_AMOUNT = re.compile(
    r"ind(ex|ice)|= ?100|[€$£¥元]|illion|thousand|number|persons|\b(eur|usd|dollar|yuan|tons?\b)"
)


def cues(*texts: str) -> frozenset[Cue]:
    """Return all that a series' id, title and unit say."""
    text = re.sub(r"(?<=[a-z]{2})(?=YoY|MoM|QoQ|YTD)|(?<=GDP)(?=[a-zY])", " ", "; ".join(texts))
    text = _PRICE_BASE.sub(" ", unaccented(text).replace("_", " ").replace("ł", "l"))
    of_other_rates = _GROWTH_RATE.sub(" ", text)
    return frozenset(
        cue
        for cue, pattern in _PATTERNS.items()
        if re.search(pattern, of_other_rates if cue is Cue.NEVER_CHAINED else text)
    )


def measure(name: str, unit: str) -> Measure:
    """Return what kind of values a series has that is modelled as it is published."""
    name, unit = (unaccented(text).replace("_", " ") for text in (name, unit))
    if re.search(OPINION, name) and not _ANY_CHANGE.search(f"{name}; {unit}"):
        return Measure.RATE
    if _AMOUNT.search(unit) and not (_IN_PERCENT.search(unit) or _ANY_CHANGE.search(unit)):
        return Measure.AMOUNT
    if _ANY_CHANGE.search(_EXCHANGE.sub("", f"{name}; {unit}")):
        return Measure.GROWTH
    if _EXCHANGE.search(name):
        return Measure.AMOUNT
    rate = _IN_PERCENT.search(f"{name}; {unit}") or _RATE.search(_NO_RATE.sub("", name))
    return Measure.RATE if rate else Measure.AMOUNT
