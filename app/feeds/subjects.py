"""The subject that a title, an id or a sheet's name speaks of, in the main languages.

The patterns are matched in lower case and without accents. The first that matches decides, so
"PMI: input prices" is a survey, and "producer prices in manufacturing" is a price.
"""
# ruff: noqa: RUF001

import re

from app.feeds.tabular.vocabulary import unaccented
from app.feeds.titles import GDP, OPINION
from model.data.groups import Group

_PRICE = (
    r"(prices?|precios?|precos?|prix|prezzi|preisen?|prijzen|priser|cen(y|ach)|цен(ы|ах)?|"
    r"fiyat\w*|harga)"
)
_VALUED = (
    r"(constant\w*|current|chained|market|basic\w*|fixed|comparable|basi[sc]|corrientes|correntes|"
    r"courants|correnti|costanti|concatenati|chaines|mercado|marche|mercato|jeweiligen|konstan\w*|"
    r"lopende|fasta|stal\w+|biezac\w+|постоянн\w+|текущ\w+|сопоставим\w+|рыночн\w+|sabit|cari|"
    r"chain.linked|fob|cif|berlaku|(19|20)\d\d(\W\d+)?)"
)
# Phrases that say how something is valued or what it leaves out, and not what it is.
_ASIDES = re.compile(
    rf"(?<!stock )(?<!share )\b{_VALUED}[ -]{_PRICE}\b(?! ind)|"
    rf"\b{_PRICE} (de |del |do |du |di |of )?{_VALUED}\b(?! ?=)|"
    rf"(previous|preceding) year\W?s? prices|prices of the (previous|preceding)|"
    rf"(?<!change )(?<!changes )\b(at|in|a|aux?|ai|zu|w|в) ([\w']+ ){{0,4}}{_PRICE}\b(?! ind)|"
    r"(price|inflation|cpi)[ -](adjusted|deflated)|preisbereinigt|\w+preisen\b|"
    r"(deflated|deflacionad|deflactad|adjusted for|corrected for|excluding|\bexcl?\b)[^;,()]*|"
    r"不变价格?|可比价格?|现价|[固]定価格|(of|%|/|del|do|du) ?(gdp|pib)\b|"
    r"(labou?r force|household|establishment|urban) survey"
)
_SUBJECTS = {
    Group.SURVEYS: rf"{OPINION}|survey|umfrage|enquete|encuesta|sondage|inchiest|опрос|tankan|"
    r"purchasing manager|\b(bci|cci|napm\w*|nbs pmi)\b|confix|sentix|koniunktur|"
    r"采购经理|短観",
    Group.RATES: r"(exchange|interest|policy|bank|repo|funds|lending|deposit|discount|mortgage|"
    r"money market|overnight|call|prime|swap|paper|long[ -]term|short[ -]term) rates?|"
    r"(?<!dividend )yields?\b|"
    r"\b(spreads?|fx|forex|[rn]eer|selic|cdi|tiie|lty|ltirt|t-?bills?|fedfunds|rates)\b(?! res)"
    r"(?<!growth rates)(?<!ment rates)(?<!wage rates)(?<!tion rates)(?<!annual rates)|"
    r"treasury (bill|rate|c minus)|ibor\b|\bcambi(o|al)\b(?! (porc|anual|mens|en))|\bjuros\b|"
    r"taux d.interet|taux de change|(tasa|tipo)s? de interes|tass[oi] d.\W?interesse|zins|rendite|"
    r"wechselkurs|wisselkoers|\brente\b|\bkurs\b|stop[ay] procent|курс|ставк|faiz|doviz kuru|"
    r"(per|against( the)?) (us )?(dollar|euro|pound)|dollar (against|index)|federal funds|"
    r"politica monetaria|money market|(year|\dy)\W+(\w+ )?(bond|treasury|gilt|bund)|"
    r"suku bunga|汇率|利率|收益率|為替|金利|利回り|환율|금리|"
    r"\b(usd|eur) ?/? ?(usd|eur|brl|try|ars|mxn|jpy|gbp|cny|rub|zar|inr|idr|pln|chf|cad)\b",
    Group.STOCK_MARKET: r"(stock|share|equity) (market|price|ind|exchange)|equities|s&p|"
    r"\b(dax|cac|ftse|nikkei|nasdaq|ibex|vix|msci|merval|kospi|sensex|bolsa|bourse|borsa)\b|"
    r"bovespa|stoxx|dow jones|aktien|фондов|股|株価|주가",
    Group.COMMODITIES: r"commodit\w+ (price|ind)|^commodit|"
    r"\b(brent|wti)\b|(oil|crude|copper|gold|metals?|ore) ?price|"
    r"precio del (petroleo|cobre)|olpreis|rohstoffpreis|油价",
    Group.WAGES: r"\bwages?\b(?! (and salary )?(earner|employ|worker))|(hourly|weekly|average) "
    r"earnings|labou?r costs?|\bulc\b|\bsalar(y|ios?|ial)\b(?! (employ|"
    r"worker))|salaires?|remunera[ct]|retribuzion|\blohne?\b|verdienst|\blonen\b|wynagrodz|заработн|"
    r"зарплат|ucret|\bupah|工资|賃金|給与|임금",
    Group.PRICES: rf"\b{_PRICE}\b|preis(e|index)|prijs|deflat[eo]u?r|deflactor|infla[tczs]|"
    r"^core$|\b(cpi\w*|ppi\w*|hicp\w*|wpi|rpi|ipca?|ipch|inpc|igp\w*|ipp|h?vpi|tufe|ufe|ihk)\b|"
    r"инфляц|ипц|enflasyon|"
    r"价格|物价|物価|価格|물가",
    Group.LABOR: r"employ|\bunemp|\bemp\b|\b(unr|unrate|jobs?|jobless|labou?r|payrolls?|"
    r"claims|hours|vacanc\w+|overtime|caged)\b|help.wanted|"
    r"emple[oa]|empreg|emploi|chom(age|eur)|\bparo\b|o[c]+upa[dtcz]|"
    r"afiliad|arbeit|erwerbs|beschaftig|werkloos|werkgeleg|trabaj|trabalh|travail|lavoro|"
    r"bezroboc|zatrudn|безработ|занятост|труда|issizlik|istihdam|就业|失业|雇用|失業|求人|고용|실업",
    Group.PUBLIC_FINANCE: r"fiscal(?! year)|budget|\btax(es)?\b|(government|public) (\w+ )?(revenue"
    r"|expenditure|debt|deficit|finance|spending)|arrecada|recauda|steuer|бюджет|财政|税收",
    Group.HOUSING: r"housing|dwelling|\b(homes?|houses?|permits?)\b|real estate|viviendas?|"
    r"logements?|baugenehm|wohnung|жиль|konut|房地产|商品房|住宅|주택",
    Group.MONEY: r"money|monetar|monetaire|geldmenge|\bmoeda\b|kred[iy]t|"
    r"\bcredit[ose]*\b(?! card)|"
    r"\b(loans?|lending|deposits?|reserves|reservas|financing)\b|prestamos|emprestimos|"
    r"reserve (assets|money)|bonds? (issu|custody|outstanding)|foreign exchange (settle|sales)|"
    r"денежн|кредит|para arzi|uang beredar|"
    r"货币|贷款|存款|融资|储备|债券|マネー|貸出|통화|대출",
    Group.ACCOUNTS: rf"{GDP}|national accounts|cuentas nacionales|contas nacionais|"
    r"comptes nationaux|\b(vgr|gva|gfcf|gnp|gni)\b|capital formation|gross value added|"
    r"(household|government|private|final) consumption|fixed investment",
    Group.TRADE: r"\b(ex|im)port|(foreign|external|international|border) trade|trade balance|"
    r"^\W*trade\W*$|external sector|current account|balance of payments|(comercio|commerce) ext|"
    r"aussenhandel|ausfuhr|einfuhr|esportaz|uitvoer|invoer|eksport|экспорт|импорт|ihracat|ithalat|"
    r"ekspor|出口|进口|輸出|輸入|수출|수입",
    Group.CONSUMPTION: r"retail|wholesale|sales|turnover|orders?\b|inventor|consumption|spending|"
    r"registrations|\bventas?\b|\bvend(as|ite)\b|varejo|\bventes?\b|consumo\b|consommation|umsatz|"
    r"auftrag|pedidos|commandes|omzet|sprzedaz|рознич|perakende|零售|消费|订单|小売|受注|消費|소매",
    Group.OUTPUT: r"produ[ckzt]+(ion|ao|tion|ione|ie|ja|si)|output|industr|manufactur|mining|"
    r"construc|activi[td]|atividade|value added|income|profit|capacity|electricity|investment|"
    r"prod\b|real (sector|economy)|\b(ip|ipi|iip|ibc|imacec|igae|emae|eai)\b|производств|uretim|"
    r"工业|产量|生产|投资|生産|생산",
}
_PATTERNS = {group: re.compile(pattern) for group, pattern in _SUBJECTS.items()}
_VOLUME = re.compile(r"\b(volum|quant(um|it)|real\b)")
# These are matched as written, and only where no words speak: m2 is an area too.
_CODES = {
    Group.MONEY: re.compile(r"(?<![A-Za-z\d.])M[0-4](SL|REAL)?(?![A-Za-z\d.])"),
    Group.OUTPUT: re.compile(r"(?<![A-Za-z])IP[A-Z]*"),
}


def subjects(text: str) -> list[Group]:
    """Return the groups that a text speaks of, the likeliest first."""
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", text)
    words = _ASIDES.sub(" ", unaccented(words).replace("ł", "l"))
    spoken = [group for group, pattern in _PATTERNS.items() if pattern.search(words)]
    if Group.PRICES in spoken[:-1] and _VOLUME.search(words):
        spoken.remove(Group.PRICES)
    return spoken or [group for group, code in _CODES.items() if code.search(text)]
