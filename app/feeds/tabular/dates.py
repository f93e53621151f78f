"""One date or period, as people write it."""

import re
import unicodedata
from datetime import date, timedelta
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from app import times
from app.feeds.tabular.date_words import MARKS, ROMAN, month_number
from app.feeds.tabular.vocabulary import unaccented


class Grain(IntEnum):
    """How long a period a date names."""

    DAY = 0
    WEEK = 1
    MONTH = 2
    THREE_MONTHS = 3  # that are no calendar quarter; dated by the last of them
    QUARTER = 4
    HALF = 5  # or any other run of four to eleven months
    YEAR = 6


class Dated(NamedTuple):
    day: date
    grain: Grain = Grain.DAY


_ERAS = {"昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911, "民国": 1911}
_ERA_YEAR = re.compile(rf"(?:({'|'.join(_ERAS)}) ?|^(?=1[01]\d年))(\d+|元)")
_EAST_ASIAN = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"(\d{4}) ?年度", r"fy\1+ "),  # a fiscal year that is named by its start
        (r"第? ?([1-4]) ?(?:季度?|四半期|분기)", r" q\1"),
        (r"[月월] ?(?=[-~]|$)|月?期$", "."),
        (r"[年년月월日일]", " "),
    )
]
_NUMERALS = str.maketrans("一二三四–—〜", "1234--~", "¹²³⁰⁴⁵⁶⁷⁸⁹ᵖʳᵉ⁾†‡")
_TIME = re.compile(r"[ t,]+\d{1,2}:\d{2}(:\d{2}(\.\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$")
_FOOTNOTES = re.compile(
    r"( ?(\*+|#|\([a-z][a-z. ]*\)|\[[^\]]*\]|/[pre]\d?|(?<![a-z])[pre][/)]?)"
    r"| \(?\d\)|(?<=^\d{4})\d\)| \d/)+$"
)
_FILLER = re.compile(
    r"^(?!monat|month)(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? | (de|del|of)(?= )| (года?|\u0433\.?)$"
    r"|^[pr] (?=\d{4})|^annual (?=\d{4}$)|(?<=\d)(st|nd|rd|th|er|eme|e|o|°)(?![a-z0-9])"
)
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_ALLOWED = re.compile(r"[^\W_][-\w ./,:'~]*")
_NUMBER_IN_BRACKETS = re.compile(r"^(\d{4})\((\d\d?)\)$")
_NUMBERED_MONTHS = re.compile(r"(\d{4})[/ .]+(\d\d?)\.? ?[-~] ?(\d\d?)\.?")
_QUARTER_OF_FOUR = re.compile(r"^(\d{4})[. ]+([1-4])/4$")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


@lru_cache(maxsize=1 << 17)
def bare(text: str) -> str:
    """In lower case and Latin script, without times of day, footnotes and words like 'of'."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_NUMERALS))
        text = _ERA_YEAR.sub(
            lambda m: str(_ERAS[m[1] or "民國"] + int(m[2].replace("元", "1"))), text
        )
        for pattern, replacement in _EAST_ASIAN:
            text = pattern.sub(replacement, text.strip())
    text = " ".join(unaccented(text).split()).lstrip("'")
    text = _FILLER.sub("", _TIME.sub("", _NUMBER_IN_BRACKETS.sub(r"\1:\2", text)))
    return _QUARTER_OF_FOUR.sub(r"\1q\2", _FOOTNOTES.sub("", text).strip())


@lru_cache(maxsize=1 << 17)
def parse_date(text: str, day_first: bool = False) -> Dated | None:
    if len(text) > 50 or not _ALLOWED.fullmatch(plain := bare(text)):
        return None
    tokens = _TOKEN.findall(plain)
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    words = [token for token in tokens if token not in numbers and token not in ("to", "bis")]
    try:
        if (run := _NUMBERED_MONTHS.fullmatch(plain)) and int(run[3]) - int(run[2]) == 2:
            return _run_of_months(full_year(run[1]), int(run[2]), int(run[3]))
        if not numbers:
            return None
        if not words:
            return _from_numbers(numbers, day_first) if plain[-1] != "-" else None
        return _from_words(words, numbers)
    except ValueError:
        return None


def full_year(text: str) -> int:
    year = int(text)
    if len(text) == 2:
        return year + (2000 if 2000 + year <= times.now().year + 1 else 1900)
    if len(text) != 4 or not 1500 < year < 2500:
        raise ValueError(text)
    return year


def _from_numbers(numbers: list[str], day_first: bool) -> Dated | None:
    values, text = list(map(int, numbers)), numbers[0]
    match [len(number) for number in numbers]:
        case [8]:
            return Dated(date(full_year(text[:4]), int(text[4:6]), int(text[6:])))
        case [6]:
            return _numbered(full_year(text[:4]), "M", int(text[4:]), totals=False)
        case [5]:
            return Dated(_SPREADSHEET_EPOCH + timedelta(days=values[0]))
        case [4]:
            return Dated(date(full_year(text), 1, 1), Grain.YEAR)
        case [4, 1 | 2]:
            return _numbered(full_year(text), "M", values[1], totals=False)
        case [1 | 2, 4]:
            return _numbered(full_year(numbers[1]), "M", values[0], totals=False)
        case [4, 1 | 2, 1 | 2]:
            return Dated(date(values[0], values[1], values[2]))
        case [1 | 2, 1 | 2, 2 | 4]:
            month, day = values[1::-1] if day_first else values[:2]
            return Dated(date(full_year(numbers[2]), month, day))
    return None


def _from_words(words: list[str], numbers: list[str]) -> Dated | None:
    months = [month for word in words if (month := month_number(word))]
    marks = [MARKS[word] for word in words if word in MARKS and not month_number(word)]
    numerals = [ROMAN[word] for word in words if word in ROMAN]
    if words == ["m", "d"] and len(numbers) == 3:
        return _from_numbers(numbers, day_first=False)
    if len(months) + len(marks) + len(numerals) < len(words) or len(numbers) > 2:
        return None
    if words in (["mo"], ["qr"], ["qu"]) and list(map(len, numbers)) == [6]:  # MO072016
        numbers = [numbers[0][:2], numbers[0][2:]]
    year_first = len(numbers[0]) == 4 or (marks and len(numbers[-1]) == 1 < len(numbers[0]))
    year = full_year(numbers[0 if year_first else -1])
    other = [int(numbers[-1 if year_first else 0])] if len(numbers) == 2 else []
    match months, marks, numerals, other:
        case [month], [], [], []:
            return _numbered(year, "M", month)
        case [month], [], [], [day]:
            return Dated(date(year, month, day))
        case [month], ["Q"], [], []:  # the March quarter
            return _numbered(year, "Q", (month + 2) // 3) if month % 3 == 0 else None
        case [first, *_, last], [] | ["A"], [], _ if not other or other[0] - year in (0, 1):
            return _run_of_months(max([year, *other]), first, last)
        case [], [] | ["Q"], [number], [] if len(numbers[0]) == 4:
            return _numbered(year, "Q" if number <= 4 else "M", number)
        case [], ["A"], [], [] | [0 | 1] if len(numbers[0]) == 4:
            return Dated(date(year, 1, 1), Grain.YEAR)
        case [], [mark], [], [number] if mark != "A":
            weekly = (words, number > 4) == (["kw"], True) or (words, number > 3) == (["s"], True)
            return _numbered(year, "W" if weekly else mark, number)
    return None


def _numbered(year: int, mark: str, number: int, *, totals: bool = True) -> Dated:
    """With `totals`, the period after a year's last, like M13, is the whole year."""
    if mark == "W":  # a week is of its Thursday's month
        return Dated(date.fromisocalendar(year, number, 4), Grain.WEEK)
    length, grain = {"M": (1, Grain.MONTH), "Q": (3, Grain.QUARTER), "H": (6, Grain.HALF)}[mark]
    if totals and number == 12 // length + 1:
        return Dated(date(year, 1, 1), Grain.YEAR)
    return Dated(date(year, length * (number - 1) + 1, 1), grain)


def _run_of_months(year: int, first: int, last: int) -> Dated | None:
    """The year is that of the last month."""
    length, end = (last - first) % 12 + 1, date(year, last, 1)
    if length == 3:
        return Dated(end, Grain.THREE_MONTHS) if last % 3 else _numbered(year, "Q", last // 3)
    return Dated(end, Grain.YEAR if length == 12 else Grain.HALF) if length > 3 else None
