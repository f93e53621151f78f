"""Variables that look like settings, and are none."""

import re
from collections.abc import Collection, Iterator, Mapping
from difflib import get_close_matches

from app.spelling import intended

PREFIX = "D2FM_"
# The tests' own, and those that Kubernetes makes up for a service whose name begins with d2fm.
_OF_OTHERS = re.compile(r"^D2FM_TEST_|_SERVICE_(HOST|PORT)|_PORT_\d+_|_PORT=tcp://")
_NAME = re.compile(r"[\w-]*")


def warnings_about(variables: Mapping[str, str | None], fields: Collection[str]) -> Iterator[str]:
    """None of them shows a value, not even from a line of .env that lacks its `=`."""
    settings = {PREFIX + field.upper() for field in fields}
    for given, value in variables.items():
        if (name := given.upper()) in settings or _OF_OTHERS.search(f"{name}={value}"):
            continue
        shown = _NAME.findall(name)[0]
        # Only what begins much like the prefix is worth comparing.
        right = intended(shown, settings) if len({*shown[:6]} & {*"D2FM"}) > 1 else None
        if right or name.startswith(PREFIX):
            right = right or _most_like(shown, fields)
            advice = f"did you mean {right}?" if right else "docs/operations.md lists them"
            shown += "" if shown == name else "..."
            yield f"{shown} is not a setting, and is ignored; {advice}"


def _most_like(name: str, fields: Collection[str]) -> str | None:
    like = get_close_matches(name.removeprefix(PREFIX).lower(), fields, n=1, cutoff=0.75)
    return PREFIX + like[0].upper() if like else None
