"""Who makes a change: a key's name, or one of these, whose brackets no key's name can have."""

from sqlalchemy.orm import Session

UNNAMED_KEY = "(unnamed key)"
NO_KEY = "(no key)"
COMMAND_LINE = "(command line)"
SERVICE = "(service)"  # by itself, as in a FRED connector or the quarterly refit


def acting_as(actor: str | None) -> dict[str, str | None]:
    """The `info` of a session whose changes are this actor's."""
    return {"actor": actor}


def actor_of(session: Session) -> str:
    return session.info.get("actor") or SERVICE
