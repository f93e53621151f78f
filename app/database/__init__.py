"""PostgreSQL or SQLite. Start at `schema`, which opens and migrates what `engines` connects to.

Tables build on `base`, and writers take turns by `locks`. So that nothing frozen holds the rest up,
`postgresql` gives up on a silent server and `holders` ends a silent client, after their `patience`.
"""

from app.database.base import Base, UtcTime
from app.database.engines import CONNECTIONS, OUTAGES, make_engine
from app.database.locks import Lock, acquire_lock
from app.database.schema import Sessions, migrate, open_database, revisions

__all__ = [
    "CONNECTIONS",
    "OUTAGES",
    "Base",
    "Lock",
    "Sessions",
    "UtcTime",
    "acquire_lock",
    "make_engine",
    "migrate",
    "open_database",
    "revisions",
]
