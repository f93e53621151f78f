"""From bytes to text, in Unicode or a code page."""

import codecs
import re

from app.errors import InvalidError
from app.feeds.tabular.options import settled_by

WESTERN = "cp1252"
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_CODE_PAGES = [
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
    "euc_jp",
    "cp1251",
    "cp1250",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
]
_GARBLED = re.compile(r"[^\x00-\x7f]{3,}|[a-z][^\x00-\x7fà-ÿßœšž°²³\xa0–—€£®\u2019]+[a-z]")
_SIGN_IN_WORD = re.compile(r"[a-z][¹³¼¾¿Ÿ\ufffd][a-z]")  # where Windows-1250 has a letter
_FEWEST_BYTES = 24  # outside ASCII, to tell one code page from another


def decode(content: bytes, given: str | None) -> tuple[str, str | None]:
    """The text, with every line ended by a newline alone, and the code page if it is a guess."""
    marked = [encoding for marks, encoding in _MARKS if content.startswith(marks)]
    start = content[:200]
    if marked or given:
        encoding = marked[0] if marked else str(given)
    elif 4 * start.count(0) > len(start):
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    elif (text := _decoded(content, "utf-8")) is not None:
        return text, None
    elif (text := _decoded(content, guess := _code_page(content))) is not None:
        return text, guess
    else:
        encoding = "utf-8"
    if (text := _decoded(content, encoding)) is None:
        raise InvalidError(
            f"not a workbook, and not text in {encoding}; "
            f"if it is text, {settled_by('encoding', 'NAME')}"
        )
    return text, None


def is_garbled(name: str) -> bool:
    """Whether text that was read as Windows-1252 seems to be in another code page."""
    return bool(_GARBLED.search(name))


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        text = content.decode(encoding).rstrip("\x1a\0")
    except LookupError:
        raise InvalidError(f"encoding: {encoding[:40]!r} is not known") from None
    except ValueError:
        return None
    if "\0" in text:
        return None
    text = text.replace("\ufeff", "").replace("\u200b", "")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _code_page(content: bytes) -> str:
    """Windows-1252, unless that garbles the words and there are enough of them to know better."""
    cells = re.split(rb'[\r\n\t,;"]+', content[:1_000_000])
    words = b" ".join(dict.fromkeys(cell for cell in cells[:-1] if not cell.isascii()))
    western = words.decode(WESTERN, errors="replace")
    central = words.decode("cp1250", errors="replace")
    if len(_SIGN_IN_WORD.findall(western)) > 1 and not _SIGN_IN_WORD.search(central):
        return "cp1250"
    foreign = sum(byte > 127 for byte in words)
    if foreign < _FEWEST_BYTES or sum(map(len, _GARBLED.findall(western))) < foreign / 4:
        return WESTERN
    from charset_normalizer import from_bytes  # most files never need it

    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else WESTERN
