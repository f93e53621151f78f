"""Numbers as people write them."""

import math
import re
from functools import lru_cache

_MISSING = re.compile(
    r"|[-–—.:…]{1,3}|: ?[a-z]{1,2}|x|n[./]?[ad]\.?|nan|null|none|missing|#n/a( n/a)?|#nv|<na>",
    re.IGNORECASE,
)
# Currency and percent signs, and statistical offices' marks for provisional or revised figures.
_DRESSING = re.compile(
    r"^['$€£¥] ?|(?<=^[-+(])[$€£¥] ?| ?[%$€£¥*]$| ?[(\[][a-z][)\]]$| [bcdefprsu]{1,2}$"
)


def _grammar(point: str, groups: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{groups}]\d{{2}})*(?:[{groups}]\d{{3}})+|\d*)"
    return re.compile(rf"([-+]?)({whole})(?:{point}(\d*))?([eE][-+]?\d+)?", re.ASCII)


_WITH_POINT, _WITH_COMMA = _grammar(r"\.", ", '"), _grammar(",", ". '")
_PLAIN = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")


@lru_cache(maxsize=1 << 16)
def readings(cell: str) -> tuple[float | None, float | None]:
    """Its value with a decimal point, and with a decimal comma. NaN is missing, None no number."""
    text = cell.translate(_PLAIN).strip()
    if len(text) > 400:
        return None, None
    if _MISSING.fullmatch(text):
        return math.nan, math.nan
    text = _DRESSING.sub("", _DRESSING.sub("", text))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    return _value(_WITH_POINT.fullmatch(text)), _value(_WITH_COMMA.fullmatch(text))


def is_number(cell: str) -> bool:
    return any(value is not None and not math.isnan(value) for value in readings(cell))


def _value(match: re.Match[str] | None) -> float | None:
    if not match or not (match[2] or match[3]):
        return None
    whole = "".join(filter(str.isdigit, match[2]))
    value = float(f"{match[1]}{whole or 0}.{match[3] or 0}{match[4] or ''}")
    return value if math.isfinite(value) else None
