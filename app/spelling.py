"""Telling a misspelt name from an unrelated one."""

import re
from collections.abc import Iterable

_SEPARATORS = re.compile(r"[\W_]+")


def intended(given: str, names: Iterable[str]) -> str | None:
    """The name that `given` is a near miss of, if any.

    Case and punctuation count for nothing. A name of four or five letters may have one typo and a
    longer one two: with more, short names would be near too many other words.
    """
    word, bare_names = _bare(given), [(name, _bare(name)) for name in sorted(names)]
    for typos, shortest in enumerate((1, 4, 6)):
        for name, bare in bare_names:
            if len(bare) >= shortest and _within(word, bare, typos):
                return name
    return None


def _bare(name: str) -> str:
    return _SEPARATORS.sub("", name).casefold()


def _within(a: str, b: str, typos: int) -> bool:
    """A typo is a letter added, dropped, replaced, or swapped with the next."""
    if a == b or not typos or abs(len(a) - len(b)) > typos:
        return a == b
    while a[:1] == b[:1]:
        a, b = a[1:], b[1:]
    mended = [(a[1:], b), (a, b[1:]), (a[1:], b[1:]), (a[1:2] + a[:1] + a[2:], b)]
    return any(_within(*pair, typos - 1) for pair in mended)
