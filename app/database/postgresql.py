"""Connections that give up on a frozen server, and show the server that this process is not frozen.

A frozen server's kernel still acknowledges what is sent, so no TCP setting can notice it,
and the server cannot enforce its own time-outs. This hooks `Connection.wait`, which is internal to
psycopg, so pyproject.toml allows only the minor version that the tests have run on.
"""

import socket
import threading
import weakref
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from math import ceil
from time import monotonic
from typing import Any, TypeVar

import psycopg
from psycopg import generators
from psycopg.abc import PQGen
from psycopg.errors import ConnectionTimeout
from psycopg.pq import ExecStatus, TransactionStatus

from app.database import holders
from app.database.patience import Patience

Result = TypeVar("Result")
_LONGEST_TICK_SECONDS = 0.5  # psycopg's are 0.1; a longer one means that this process stood still
_RECOVERY_SECONDS = 1.0  # in which a server that is well again takes a connection
_IN_TRANSACTION = (TransactionStatus.INTRANS, TransactionStatus.INERROR)
# A pooler hides which backend is ours, so any that is busy in an old enough transaction may be it.
_ANY_AT_WORK = """
    SELECT count(*) > 0 FROM pg_stat_activity
    WHERE datname = current_database() AND usename = session_user AND pid <> pg_backend_pid()
    AND (state = 'disabled' OR state = 'active' AND xact_start < now() - make_interval(secs => %s))
"""


class WatchedConnection(psycopg.Connection[Any]):
    """Every exchange with the server passes through `wait`, which is where silence is timed."""

    is_pooled = False  # then each transaction may be on another backend

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._last_used, self._was_given_up = monotonic(), False
        self._closing, self._in_pulse = threading.Event(), threading.RLock()

    def watch(self, patience: Patience, is_at_work: Callable[[], bool] = lambda: False) -> None:
        """`is_at_work` is asked whether a transaction's statement is still worth waiting for."""
        self._patience, self._is_at_work = patience, is_at_work

    def keep_pulsing(self) -> None:
        """From a thread of its own, so that it goes on while the transaction's thread computes."""
        own, closed, pause = weakref.WeakMethod(self._pulse), self._closing, self._patience

        def run() -> None:
            while not closed.wait(pause.between_pulses) and (pulse := own()):
                pulse()
                del pulse  # so that a connection which nobody closes is still collected

        threading.Thread(target=run, name="pulse", daemon=True).start()

    def wait(self, gen: PQGen[Result], *args: Any, **options: Any) -> Result:
        try:
            return super().wait(self._timed(gen), *args, **options)
        except psycopg.Error as error:
            if self._was_given_up:
                self.pgconn.finish()
                raise ConnectionTimeout("the server does not answer") from None
            if self.broken and not isinstance(error, psycopg.OperationalError):
                # psycopg takes a server's last words before it hangs up for a fault of ours.
                raise psycopg.OperationalError(f"the connection was lost: {error}") from error
            raise
        finally:
            self._last_used = monotonic()

    def close(self) -> None:
        self._closing.set()
        with self._in_pulse:
            super().close()

    def _timed(self, exchange: PQGen[Result]) -> PQGen[Result]:
        """Outside a transaction all statements are short, so the server is not asked about them."""
        silence, then, is_hopeless = 0.0, monotonic(), False
        try:
            awaited = next(exchange)
            while True:
                ready = yield awaited
                tick, then = min(monotonic() - then, _LONGEST_TICK_SECONDS), monotonic()
                if ready or self.pgconn.transaction_status != TransactionStatus.ACTIVE:
                    silence, is_hopeless = 0.0, False  # an idle one only waits for notifications
                elif is_hopeless:  # and the answer did not come while the server was asked
                    self._hang_up()
                elif (silence := silence + tick) > self._patience.for_silence:
                    silence, is_hopeless = 0.0, self.autocommit or not self._is_at_work()
                awaited = exchange.send(ready)
        except StopIteration as end:
            result: Result = end.value
            return result

    def _hang_up(self) -> None:
        """libpq then fails as on any lost connection, and the server undoes the transaction."""
        self._was_given_up = True
        borrowed = socket.socket(fileno=self.pgconn.socket)
        with suppress(OSError):
            borrowed.shutdown(socket.SHUT_RDWR)
        borrowed.detach()

    def _pulse(self) -> None:
        """An empty statement, if a transaction is open and has been quiet."""
        is_quiet = monotonic() - self._last_used > self._patience.between_pulses
        if not is_quiet or not self.lock.acquire(blocking=False):
            return
        try:
            with self._in_pulse:
                is_open = self.pgconn.transaction_status in _IN_TRANSACTION
                if is_open and not self.pgconn.pipeline_status and not self._echoes():
                    self.pgconn.finish()  # else a commit would pass, and store nothing
        finally:
            self.lock.release()

    def _echoes(self) -> bool:
        try:
            self.pgconn.send_query(b"")
            results = self.wait(generators.execute(self.pgconn))
        except psycopg.Error:
            return False
        return [each.status for each in results] == [ExecStatus.EMPTY_QUERY]


class Server:
    """Makes one engine's connections."""

    def __init__(self, patience: Patience) -> None:
        self._patience = patience
        self._is_silent, self._trying, self._tried_at = False, threading.Lock(), 0.0

    def connect(self, *args: Any, **given: Any) -> WatchedConnection:
        """While the server is silent, one thread waits for it and the others fail at once.

        Else requests would queue up, each to wait in its turn.
        """
        if self._is_silent:
            left = self._tried_at + _RECOVERY_SECONDS - monotonic()
            if not self._trying.acquire(timeout=max(left, 0)):
                raise ConnectionTimeout("the server does not answer")
            try:
                if self._is_silent:
                    self._tried_at = monotonic()
                    return self._connect(args, given)
            finally:
                self._trying.release()
        return self._connect(args, given)

    def _connect(self, args: tuple[Any, ...], given: dict[str, Any]) -> WatchedConnection:
        given = {"fallback_application_name": holders.APPLICATION, **given, "autocommit": True}
        try:
            connection = WatchedConnection.connect(*args, **given)
            connection.watch(self._patience, partial(self._is_at_work, args, given))
            backend = connection.execute("SELECT pg_backend_pid()").fetchall()
        except psycopg.OperationalError as error:
            self._is_silent = isinstance(error, ConnectionTimeout)
            raise
        self._is_silent = False
        if backend != [(connection.info.backend_pid,)]:  # a pooler makes up its own
            connection.is_pooled, connection.prepare_threshold = True, None
        connection.autocommit = False
        connection.keep_pulsing()
        return connection

    def _is_at_work(self, args: tuple[Any, ...], given: dict[str, Any]) -> bool:
        """Ask by a new connection. A statement may also be waiting for a frozen process's rows."""
        patience = self._patience
        given = {**given, "connect_timeout": ceil(patience.for_silence), "prepare_threshold": None}
        try:
            with closing(WatchedConnection.connect(*args, **given)) as other:
                other.watch(patience)
                with other.transaction():
                    with holders.as_login_role(other.execute):
                        at_work = other.execute(_ANY_AT_WORK, [patience.for_silence / 2]).fetchall()
                    holders.end_the_frozen(other.execute, holders.IN_ANOTHERS_WAY, patience)
                return at_work == [(True,)]
        except ConnectionTimeout:
            self._is_silent = True
            return False
        except psycopg.Error:  # a refusal, as of one connection too many, is a sign of life
            return True
