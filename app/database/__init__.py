"""PostgreSQL or SQLite. Start at `schema`, which opens and migrates what `engines` connects to.

Tables build on `base`, writers take turns by `locks`, and readers learn of changes from `versions`.
So that nothing frozen holds the rest up, `postgresql` gives up on a silent server and `holders`
ends a silent client, after their `patience`.
"""

from app.database.base import Base, UtcTime
from app.database.engines import CONNECTIONS, make_engine
from app.database.locks import Lock, acquire_lock
from app.database.outages import OUTAGES, READ_ONLY, UNAVAILABLE, OutageError, describe_outage
from app.database.revisions import revisions
from app.database.schema import Sessions, migrate, open_database
from app.database.versions import Version, VersionWatcher, cached, store_version

__all__ = [
    "CONNECTIONS",
    "OUTAGES",
    "READ_ONLY",
    "UNAVAILABLE",
    "Base",
    "Lock",
    "OutageError",
    "Sessions",
    "UtcTime",
    "Version",
    "VersionWatcher",
    "acquire_lock",
    "cached",
    "describe_outage",
    "make_engine",
    "migrate",
    "open_database",
    "revisions",
    "store_version",
]
