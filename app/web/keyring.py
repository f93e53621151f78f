"""Whose key a request bears, and what that key may do."""

import hmac
from dataclasses import dataclass
from enum import Enum, auto
from hashlib import sha256

from starlette.datastructures import Headers

from app.actors import UNNAMED_KEY
from app.errors import ForbiddenError
from app.keys import NamedKey
from app.settings import Settings


class Role(Enum):
    ADMIN = auto()
    POST = auto()
    READ = auto()


@dataclass(frozen=True)
class Holder:
    name: str
    role: Role

    def beyond_role(self) -> ForbiddenError:
        allowed = (
            "read"
            if self.role is Role.READ
            else "post releases, without force=true or force_series"
        )
        return ForbiddenError(f"the key of {self.name} can only {allowed}")


class Keyring:
    def __init__(self, settings: Settings) -> None:
        unnamed = [NamedKey(UNNAMED_KEY, secret) for secret in settings.api_keys]
        by_role = {
            Role.ADMIN: unnamed + settings.admin_keys,
            Role.POST: settings.post_keys,
            Role.READ: settings.read_keys,
        }
        self._holders = [
            (sha256(key.secret.get_secret_value().encode()).digest(), Holder(key.name, role))
            for role, keys in by_role.items()
            for key in keys
        ]

    def holder(self, headers: Headers) -> Holder | None:
        """All the digests are compared, so the time shows neither a key nor its length."""
        scheme, _, given = headers.get("authorization", "").partition(" ")
        digest = sha256(given.strip().encode("latin-1")).digest()
        found = [holder for each, holder in self._holders if hmac.compare_digest(digest, each)]
        return found[0] if found and scheme.lower() == "bearer" else None
