"""Checking that the scheduler's wake-ups follow the store's changes."""

from concurrent.futures import ThreadPoolExecutor, wait

from app import times
from app.registry.tables import Nowcaster


def change(sessions):
    with sessions.begin() as session:
        session.get(Nowcaster, "default").changed_at = times.now()


def assert_rests_and_wakes(sessions, watch):
    with ThreadPoolExecutor(1) as pool:
        for _ in range(100):  # a few come at the start
            if wait([woken := pool.submit(next, watch)], timeout=0.15).not_done:
                break
        assert not woken.done()
        change(sessions)
        woken.result(timeout=3)
        change(sessions)  # while the caller is at work
        pool.submit(next, watch).result(timeout=3)
