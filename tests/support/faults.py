"""Kills and freezes, each timed to land on work in progress."""

import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from threading import Event

import httpx
import psycopg

from tests.support.signals import frozen

LEASE_SECONDS, TIMEOUT_SECONDS = 3, 1.5
# PostgreSQL's death stops all work for a while, and a worker's holds its run up for a lease.
SHARES = {"api": 0.38, "scheduler": 0.48, "worker": 0.08, "postgres": 0.06}
_AT_WORK = {"api": '"status": 202', "scheduler": "published update", "worker": "is being trained"}
_LONGEST_RESPITE = {"api": 0.3, "scheduler": 0.3, "worker": 0.6}  # once it is seen at work
_OVERTAKING = 12  # how many faults are waited for at once
_STALLED_SECONDS = 120
_IN_TRANSACTION = """
    SELECT substr(application_name, length('d2fm ') + 1),
           bool_or(pid IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted))
    FROM pg_stat_activity WHERE xact_start IS NOT NULL AND application_name LIKE 'd2fm %' GROUP BY 1
"""


def dealt(kills, freezes, rng):
    """Faults in order, each kind spread evenly. Every role is killed twice before shares count."""
    counts = Counter()
    for _ in range(kills):
        role = min(SHARES, key=lambda each: (min(counts[each], 2), counts[each] / SHARES[each]))
        counts[role] += 1
    kinds = {("kill", role): counts[role] for role in SHARES}
    kinds |= {("freeze", role): freezes for role in SHARES}
    timed = [((n + rng.random()) / of, kind) for kind, of in kinds.items() for n in range(of)]
    return [kind for _, kind in sorted(timed)]


class Faults:
    """Nothing waits for a restart, or for a frozen process: the others are killed meanwhile."""

    def __init__(self, fleet, kills, freezes, seed):
        self.fleet, self.rng = fleet, random.Random(seed)
        self.kills, self.freezes, self.needs_a_run = Counter(), Counter(), Event()
        self._left, self._last_at = dealt(kills, freezes, self.rng), time.monotonic()
        self._ripe_at, self._read = {}, Counter()  # by log, so for each life of a process
        self._frozen, self._thaw_at, self._thaw = None, 0.0, ExitStack()
        self._watch = None

    def are_left(self):
        return bool(self._left or self._frozen)

    def step(self):
        """Make the next fault whose moment has come, if any. Returns whether it was a kill."""
        assert time.monotonic() - self._last_at < _STALLED_SECONDS, f"no work for {self._left[:3]}"
        time.sleep(self.rng.uniform(0.005, 0.025))
        self.fleet.revive()
        ripe = [name for name in self.fleet.running if name != self._frozen and self._is_ripe(name)]
        busy, next_up = self._in_transaction(), self._left[:_OVERTAKING]
        self._thaw_if_due(busy)
        wanted = any(role == "worker" for _, role in next_up)
        workers = (log for name, log in self.fleet.logs.items() if name.startswith("worker"))
        training = any(log in self._ripe_at for log in workers)
        (self.needs_a_run.set if wanted and not training else self.needs_a_run.clear)()
        for action, role in next_up:
            names = self._victims(action, role, ripe, busy)
            make = self._kill if action == "kill" else self._freeze
            if names and make(self.rng.choice(names)):
                self._left.remove((action, role))
                (self.kills if action == "kill" else self.freezes)[role] += 1
                self._last_at = time.monotonic()
                return action == "kill"
        return False

    def close(self):
        self._thaw.close()
        if self._watch:
            self._watch.close()

    def _is_ripe(self, name):
        """It has done its job since it or PostgreSQL started. A worker must still be training."""
        role, log = name.split()[0], self.fleet.logs[name]
        if role == "worker" or log not in self._ripe_at:
            said = log.read_text()[self._read[log] :]
            if role == "worker":
                said = said.rstrip().rpartition("\n")[2]
            if _AT_WORK[role] not in said:
                self._ripe_at.pop(log, None)
                return False
        respite = self.rng.uniform(0, _LONGEST_RESPITE[role])
        return self._ripe_at.setdefault(log, time.monotonic() + respite) < time.monotonic()

    def _in_transaction(self):
        """Which processes are, and whether each holds a lock."""
        self._watch = self._watch or psycopg.connect(self.fleet.postgres.url, autocommit=True)
        return dict(self._watch.execute(_IN_TRANSACTION).fetchall())

    def _victims(self, action, role, ripe, busy):
        if self._frozen and (action == "freeze" or role == "postgres"):
            return []  # its lock must be taken back, and not just lost
        if role == "postgres":
            is_serving = {"api", "scheduler"} <= {name.split()[0] for name in ripe}
            return [role] if is_serving and any(busy.values()) else []
        names = [name for name in ripe if name.startswith(role)]
        if role == "worker":
            return names
        return [name for name in names if (name in busy if action == "kill" else busy.get(name))]

    def _kill(self, name):
        time.sleep(self.rng.uniform(0, 0.01))  # so that some land on the commit, or on the reply
        self.fleet.kill(name)
        if name == "postgres":
            self._watch.close()
            self._watch = None
            self._await_new_work()
        return True

    def _freeze(self, name):
        """An API or a scheduler with a lock, and a worker until its lease has lapsed."""
        if name == "postgres":
            self._freeze_postgres()
            return True
        self._thaw.enter_context(frozen(self.fleet.running[name]))
        time.sleep(0.02)  # for a commit that was on its way
        is_worker = name.startswith("worker")
        if is_worker or self._in_transaction().get(name):
            self._frozen = name
            self._thaw_at = time.monotonic() + (LEASE_SECONDS + 1) * is_worker
        else:
            self._thaw.close()
        return bool(self._frozen)

    def _thaw_if_due(self, busy):
        if self._frozen and (overdue := time.monotonic() - self._thaw_at) > 0:
            assert overdue < _STALLED_SECONDS / 2, f"{self._frozen} is frozen, and keeps its lock"
            if not busy.get(self._frozen):
                self._thaw.close()
                self._frozen = None

    def _freeze_postgres(self):
        def check(client, path):
            with suppress(httpx.ConnectError, httpx.ReadError):  # it was starting
                reply = client.get(path)
                assert (reply.status_code, reply.headers.get("retry-after")) == (503, "5"), path

        asked = [(each, path) for each in self.fleet.clients for path in ("/readyz", "/releases")]
        with ThreadPoolExecutor(len(asked)) as pool, self.fleet.postgres.frozen():
            list(pool.map(check, *zip(*asked, strict=True)))
        self._await_new_work()

    def _await_new_work(self):
        for name, log in self.fleet.logs.items():
            if not name.startswith("worker"):
                self._read[log] = len(log.read_text())
                self._ripe_at.pop(log, None)
