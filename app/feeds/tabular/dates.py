"""Dates as people write them."""

import re
import unicodedata
from datetime import date, timedelta
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from app import times
from app.feeds.tabular.numbers import is_number
from app.feeds.tabular.vocabulary import QUARTER_WORDS, WEEK_WORDS, folded


class Grain(IntEnum):
    """What a date names. A month is as fine as a day, since either can stand for the other."""

    DAY = 0
    QUARTER = 1
    YEAR = 2


class Dated(NamedTuple):
    day: date
    grain: Grain = Grain.DAY


# English, German, French, Spanish, Italian, Portuguese and Dutch, without their accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai maj mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_TIME = re.compile(r"[ t,]+\d{1,2}:\d{2}(:\d{2}(\.\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$")
_FILLER = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? |(?<=\d)(st|nd|rd|th|er|e)\b"
    r"| de(?= )| ?(\*|\([a-z]\)| [pre])$"
)
_TOKEN = re.compile(r"[0-9]+|[a-z]+")
_ALLOWED = re.compile(r"[0-9a-z][-0-9a-z ./,:_'年月日]*")
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_QUARTER_WORDS = frozenset(["q", "t", "k", "trim", "vj", *QUARTER_WORDS])
_YEAR_AND_NUMBER = re.compile(r"((?:19|20)\d\d)([-./: ]?)(\d\d?)")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


@lru_cache(maxsize=1 << 17)
def parse_date(text: str, day_first: bool = False) -> Dated | None:
    if len(text) > 50:
        return None
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    plain = _FILLER.sub("", _TIME.sub("", plain.strip().lstrip("'").lower().replace("–", "-")))
    if not _ALLOWED.fullmatch(plain):
        return None
    tokens = _TOKEN.findall(plain)
    if len(tokens) == 2 and tokens[1] in _ROMAN:
        tokens = [tokens[0], "q", _ROMAN[tokens[1]]]
    numbers = [token for token in tokens if token.isdigit()]
    words = [token for token in tokens if not token.isdigit()]
    try:
        if not words:
            return _from_numbers(numbers, day_first) if plain[-1] != "-" else None
        return _with_word(words[0], numbers) if len(words) == 1 else None
    except ValueError:
        return None


@lru_cache(maxsize=1 << 16)
def is_date(cell: str, bare: bool) -> bool:
    """A `bare` number can be a date only in a column that is known to hold them."""
    if not bare and is_number(cell):
        return False
    found = parse_date(cell.strip()) or parse_date(cell.strip(), True)
    return found is not None and (bare or found.grain is not Grain.YEAR)


def respelled(cells: list[str], heading: str) -> list[str]:
    """A year and a number is a month, unless its column shows that it is a quarter or a week."""
    if not _YEAR_AND_NUMBER.fullmatch(cells[0]):
        return cells
    found = [_YEAR_AND_NUMBER.fullmatch(cell) for cell in cells]
    parts = [match.groups() for match in found if match]
    if len(parts) < len(cells):
        return cells
    years, marks, numbers = map(set, zip(*parts, strict=True))
    word = folded(heading)
    quarters = word in QUARTER_WORDS or (
        numbers <= set("1234")
        and (len(years) > 1 or marks == {"."})
        and word not in ("month", "monat")
    )
    if quarters or word in WEEK_WORDS:
        mark = "Q" if quarters else "W"
        if not quarters or all(int(number) <= 4 for number in numbers):
            return [f"{year}{mark}{number}" for year, _, number in parts]
    if marks == {"."} and any(number.startswith("0") for number in numbers):
        return [f"{year}-{number:0<2}" for year, _, number in parts]  # 2020.10 lost its zero
    return cells


def month_number(word: str) -> int | None:
    """Of a month's name, or of a start of it that no other month shares."""
    found = {
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        for name in names.split()
        if len(word) >= 3 and name.startswith(word)
    }
    return found.pop() if len(found) == 1 else None


def _from_numbers(numbers: list[str], day_first: bool) -> Dated | None:
    values, text = list(map(int, numbers)), numbers[0]
    match [len(number) for number in numbers]:
        case [8]:
            return Dated(date(_year(text[:4]), int(text[4:6]), int(text[6:])))
        case [6]:
            return Dated(date(_year(text[:4]), int(text[4:]), 1))
        case [5]:
            return Dated(_SPREADSHEET_EPOCH + timedelta(days=values[0]))
        case [4]:
            return Dated(date(_year(text), 1, 1), Grain.YEAR)
        case [4, 1 | 2]:
            return Dated(date(_year(text), values[1], 1))
        case [1 | 2, 4]:
            return Dated(date(_year(numbers[1]), values[0], 1))
        case [4, 1 | 2, 1 | 2]:
            return Dated(date(values[0], values[1], values[2]))
        case [1 | 2, 1 | 2, 2 | 4]:
            month, day = values[1::-1] if day_first else values[:2]
            return Dated(date(_year(numbers[2]), month, day))
    return None


def _with_word(word: str, numbers: list[str]) -> Dated | None:
    if not 1 <= len(numbers) <= 2:
        return None
    marked = word in _QUARTER_WORDS or word in ("m", "w")
    year_first = len(numbers[0]) == 4 or (marked and len(numbers[-1]) == 1 < len(numbers[0]))
    year = _year(numbers[0 if year_first else -1])
    other = int(numbers[-1 if year_first else 0]) if len(numbers) == 2 else None
    if month := month_number(word):
        return Dated(date(year, month, 1 if other is None else other))
    if other is None or not marked:
        return None
    if word == "w":
        return Dated(date.fromisocalendar(year, other, 4))  # a week is of its Thursday's month
    if word == "m":
        return Dated(date(year, other, 1))
    return Dated(date(year, 3 * other - 2, 1), Grain.QUARTER)


def _year(text: str) -> int:
    year = int(text)
    if len(text) == 2:
        return year + (2000 if 2000 + year <= times.now().year + 1 else 1900)
    if len(text) != 4 or not 1500 < year < 2500:
        raise ValueError(text)
    return year
