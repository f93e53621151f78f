"""Statistical formats that d2fm names, but does not read."""

import re

from app.errors import NoTableError

_SIGNS = {
    "SDMX-ML": r"\A\s*<(?=.{0,3000}xmlns[^>]*sdmx\.org)",
    "SDMX-JSON": r'\A\s*\{.*"dataSets"\s*:\s*\[',
    "JSON-stat": r'\A\s*[\[{].*("class"\s*:\s*"(dataset|collection)"|"dimension"\s*:\s*\{)',
    "PC-Axis": r"\A\s*(CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGES?|MATRIX|DECIMALS|CREATION-DATE)=",
}
_START = 100_000  # characters


def refuse_unsupported(text: str) -> None:
    for name, sign in _SIGNS.items():
        if re.match(sign, text[:_START], re.DOTALL):
            raise NoTableError(f"this is {name}, which d2fm does not read; download it as CSV")
