"""Taking back what a frozen process holds on PostgreSQL, by ending its connection.

A live process sends a pulse while its transaction is open, so a silent one is frozen. The server's
`idle_in_transaction_session_timeout` would miss one that froze in the middle of a statement, and
would end transactions that are in nobody's way.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from app.database.patience import Patience

APPLICATION = "d2fm"
IN_ANOTHERS_WAY = (  # by a lock of any kind
    f"starts_with(application_name, '{APPLICATION}') AND pid IN "
    "(SELECT unnest(pg_blocking_pids(pid)) FROM pg_locks WHERE NOT granted)"
)
_HOLDERS = """
    SELECT pid, state, extract(epoch FROM statement_timestamp() - state_change)::float,
           wait_event_type = 'Client' AND pg_has_role(usesysid, 'USAGE')
    FROM pg_stat_activity WHERE datname = current_database() AND
"""
log = logging.getLogger(__name__)


def holding(number: int) -> str:
    """The condition of holding this advisory lock."""
    return (
        "pid IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted AND objsubid = 1 "
        f"AND classid = {number >> 32} AND objid = {number & 0xFFFF_FFFF})"
    )


@contextmanager
def as_login_role(execute: Callable[[str], object]) -> Iterator[None]:
    """Let this transaction see the current activity of the backends that share its login.

    After `ALTER ROLE login SET role owner`, a session acts as a role that may not see them.
    """
    execute("SELECT set_config('role', 'none', true), pg_stat_clear_snapshot()")
    yield
    execute("SET LOCAL role TO DEFAULT")


def end_the_frozen(execute: Callable[[str], Any], condition: str, patience: Patience) -> float:
    """End the frozen connections that meet the condition, and return the longest silence of any.

    The silence of another database user cannot be seen, and counts as endless.
    """
    longest = 0.0
    with as_login_role(execute):
        for pid, state, silence, may_be_ended in execute(_HOLDERS + condition).fetchall():
            longest = max(longest, float("inf") if silence is None else silence)
            limit = patience.for_a_transfer if state == "active" else patience.for_silence
            if may_be_ended and silence is not None and silence > limit:
                log.warning("a lock is taken back from backend %d, silent for %.0f s", pid, silence)
                execute(f"SELECT pg_terminate_backend({pid})")
    return longest
