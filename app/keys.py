"""Keys that have a name, as the settings list them."""

import re
from dataclasses import dataclass

from pydantic import SecretStr

_ENTRY = re.compile(r"([A-Za-z0-9][A-Za-z0-9_.@-]{0,63})\s*:\s*(\S+)")


@dataclass(frozen=True)
class NamedKey:
    name: str
    secret: SecretStr

    @classmethod
    def parse(cls, entry: str) -> "NamedKey":
        """Its error shows nothing of the entry, which may be a bare key."""
        if (found := _ENTRY.fullmatch(entry)) is None:
            raise ValueError(
                "write each as NAME:KEY, with a name of up to 64 letters, digits, `_`, `.`, `@` "
                "and `-`, and commas between them"
            )
        return cls(found[1], SecretStr(found[2]))
