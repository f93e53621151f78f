"""What a process remembers is never stale, and a read costs only what is new."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
from sqlalchemy import event, select

from app import times
from app.cache import Cache
from app.database import open_database
from app.errors import UserError
from app.times import Span
from app.vintages import cache, cells, ingestion, queries, releases, suspects, timing
from app.vintages.queries import Vintage
from app.vintages.schemas import SeriesFields
from app.vintages.scope import Scope
from app.vintages.submission import Submission
from app.vintages.tables import (
    Confirmation,
    Failure,
    Mode,
    Release,
    StatementRow,
    Status,
    Suspect,
)
from model.data.periods import Period
from model.data.variables import Levels
from tests.support.backups import back_up
from tests.support.reports import fill

IDS = ["A", "B", "C"]
MONTHS = np.arange("2000-01", "2010-01", dtype="M8[M]").astype("M8[D]")
TRUE = {
    key: 100 * np.exp(np.random.default_rng(seed).normal(0, 0.01, len(MONTHS)).cumsum())
    for seed, key in enumerate(IDS)
}
START = datetime(2016, 1, 1, tzinfo=UTC)


def day(number):
    return START + timedelta(days=number)


def store(session, at, series, source="x", mode=Mode.PARTIAL, force=False):
    said = {key: Levels(MONTHS[list(x)], np.array(list(x.values()))) for key, x in series.items()}
    release = Submission(source, Span(at, at), mode, said, dict.fromkeys(IDS, SeriesFields()))
    return ingestion.ingest(session, release, force=force).release


def history(key, end=30):
    return dict(enumerate(TRUE[key][:end]))


@pytest.fixture
def begun(sessions):
    with sessions.begin() as session:
        store(session, day(0), {key: history(key) for key in IDS}, mode=Mode.SNAPSHOT)


@pytest.fixture
def elsewhere(database_url, sessions):
    """As another process has them: nothing that they do reaches the cache of `sessions`."""
    other = open_database(database_url)
    yield other
    other.kw["bind"].dispose()


def as_dict(levels):
    return dict(zip(levels.dates.tolist(), levels.values.tolist(), strict=True))


class Tables:
    """The data of any vintage, cell by cell from the rows."""

    def __init__(self, session):
        self.releases, self.statements, self.suspects, self.confirmations, self.failures = (
            session.execute(select(table.__table__)).all()
            for table in (Release, StatementRow, Suspect, Confirmation, Failure)
        )
        self.said = {(x.series_id, x.release_id): cells.unpack(x.cells) for x in self.statements}

    def read(self, vintage, key):
        """The values that count, and the dates of those that are set aside."""
        name, position = vintage.scope.nowcaster, vintage.position
        left_out = {x.release_id for x in self.failures if x.left_out and x.nowcaster == name}
        held = [
            each
            for each in sorted(self.releases, key=lambda x: (x.released_at, x.position))
            if each.position <= position < (each.retracted_position or position + 1)
            if each.released_at <= vintage.as_of and not each.reason and each.id not in left_out
        ]
        vouching = {None, *(each.id for each in held)}
        counted = {
            each.suspect_id
            for each in self.confirmations
            if each.position <= position and each.release_id in vouching
        }
        own = [each for each in held if (key, each.id) in self.said]
        snapshots = {each.source: each for each in own if each.mode == Mode.SNAPSHOT}
        values, waiting = {}, {}
        for each in own:
            last = snapshots.get(each.source, each)
            if each.released_at < last.released_at:
                continue
            said, aside = as_dict(self.said[key, each.id]), {}
            for x in () if vintage.as_published else self.suspects:
                if (x.series_id, x.release_id) == (key, each.id) and x.id not in counted:
                    dates = cells.unpack(x.cells).dates.tolist()
                    aside |= dict.fromkeys(dates, each.source)
                    said = {at: value for at, value in said.items() if at not in dates}
                    said |= as_dict(cells.unpack(x.previous))
            replaced = each.source if each.mode == Mode.SNAPSHOT else None
            waiting = {at: by for at, by in waiting.items() if at not in said and by != replaced}
            waiting |= aside
            if (each.released_at, each.position) >= (last.released_at, last.position):
                values |= said
        return {at: value for at, value in values.items() if value == value}, set(waiting)


def check(session, vintages):
    tables = Tables(session)
    for vintage, ids in vintages:
        for key, state in cache.states(session, vintage, ids).items():
            waiting = {at for each in state.set_aside for at in each.levels.dates.tolist()}
            assert (as_dict(state.levels), waiting) == tables.read(vintage, key), (vintage, key)


def check_now(session, as_of=None):
    check(session, [(Vintage(as_of or day(999), queries.last_position(session)), IDS)])


class Desk:
    """Everything that can happen to a store, at random."""

    def __init__(self, seed):
        self.rng, self.today, self.end = random.Random(seed), 0, dict.fromkeys(IDS, 30)
        self.level = dict.fromkeys(IDS, 1.0)

    def act(self, session):
        posts = [self.new, self.new, self.jump, self.slip, self.revise, self.late, self.snapshot]
        reviews = [self.withdraw, self.retract, self.confirm, self.fail, self.leave_out, self.retry]
        with suppress(UserError):  # which is raised before anything is written
            self.rng.choice(posts * 2 + reviews)(session)

    def post(self, session, series, at=None, **options):
        self.today += self.rng.randint(0, 1)
        store(session, day(at or self.today), series, self.rng.choice("xyz"), **options)

    def value(self, key, row):
        return TRUE[key][row] * self.level[key] * (1 + self.rng.gauss(0, 1e-3))

    def new(self, session, key=None, factor=1):
        key = key or self.rng.choice(IDS)
        self.end[key] += 1
        self.post(session, {key: {self.end[key] - 1: factor * self.value(key, self.end[key] - 1)}})

    def jump(self, session):
        """It is set aside, and the series' next value bears it out."""
        key = self.rng.choice(IDS)
        self.level[key] *= 1.3
        self.new(session, key)

    def slip(self, session):
        self.new(session, factor=1000)

    def revise(self, session, at=None):
        rows = {key: self.end[key] - self.rng.randint(1, 2) for key in self.rng.sample(IDS, 2)}
        self.post(session, {key: {row: self.value(key, row)} for key, row in rows.items()}, at)

    def late(self, session):
        self.revise(session, self.rng.randint(0, self.today))

    def withdraw(self, session):
        key = self.rng.choice(IDS)
        self.post(session, {key: {self.end[key] - 1: np.nan}})

    def snapshot(self, session):
        series = {key: history(key, self.end[key] - self.rng.randint(0, 3)) for key in IDS}
        some = {key: series[key] for key in self.rng.sample(IDS, 2)}
        self.post(session, some, mode=Mode.SNAPSHOT, force=self.rng.random() < 0.5)

    def any_of(self, session, query):
        return self.rng.choice(sorted(session.scalars(query))[-6:] or [0])

    def recent(self, session):
        return self.any_of(session, select(Release.id).where(Release.position > 1))

    def retract(self, session):
        releases.retract(session, self.recent(session))

    def confirm(self, session):
        suspects.confirm(session, self.any_of(session, select(Suspect.release_id)))

    def fail(self, session):
        release = releases.get(session, self.recent(session))
        if release.status == Status.PENDING:
            release.status, release.reason = Status.FAILED, "it broke"

    def leave_out(self, session):
        release = releases.get(session, self.recent(session))
        session.merge(Failure(release_id=release.id, nowcaster="n", reason="", left_out=True))

    def retry(self, session):
        out = select(Release.id).where(Release.status != Status.PENDING)
        ingestion.put_back(session, self.any_of(session, out))

    def vintages(self, session):
        rng, last = self.rng, queries.last_position(session)
        past = day(max(self.today - rng.randint(0, 5), 0)), max(last - rng.randint(0, 4), 0)
        return [
            (Vintage(day(self.today), last), rng.sample(IDS, 2)),
            (Vintage(*past), IDS),
            (Vintage(past[0], last, Scope(rng.choice("no")), rng.random() < 0.3), IDS),
        ]


def test_no_sequence_of_events_makes_a_read_stale(sessions, elsewhere, begun, monkeypatch):
    monkeypatch.setattr(times, "now", lambda: day(999))  # so that no time tells two writes apart
    monkeypatch.setattr("app.vintages.statements._MOST_RECENT", 3)
    desk = Desk(seed=1)
    for _ in range(50):
        with desk.rng.choice([sessions, sessions, elsewhere])() as session:
            desk.act(session)
            if desk.rng.random() < 0.2:
                check(session, desk.vintages(session))
                session.rollback()
            session.commit()
        with sessions() as session:
            check(session, desk.vintages(session))
    with sessions() as session:
        tables = Tables(session)
    assert {each.release_id is None for each in tables.confirmations} == {True, False}
    assert {each.status for each in tables.releases} >= {Status.FAILED, Status.RETRACTED}
    assert tables.failures


def test_a_value_counts_only_in_the_vintages_that_bear_it_out(sessions, begun):
    with sessions.begin() as session:
        store(session, day(1), {"A": {30: 1.3 * TRUE["A"][30]}})
    with sessions.begin() as session:
        bearer = store(session, day(2), {"A": {31: 1.3 * TRUE["A"][31]}})
    for number, count in [(1, 30), (2, 32), (1, 30), (2, 32)]:
        with sessions() as session:
            assert len(queries.read(session, Vintage(day(number), 3), IDS)["A"].dates) == count
    with sessions.begin() as session:
        releases.retract(session, bearer.id)
    with sessions() as session:
        assert len(queries.read(session, Vintage(day(2), 4), IDS)["A"].dates) == 30


def test_a_snapshot_that_drops_a_correction_brings_the_mistake_back(sessions, begun):
    for number, series, source, mode, waiting in [
        (1, {30: 1000 * TRUE["A"][30]}, "y", Mode.PARTIAL, 1),
        (2, {30: TRUE["A"][30]}, "x", Mode.PARTIAL, 0),
        (3, history("A"), "x", Mode.SNAPSHOT, 1),
    ]:
        with sessions.begin() as session:
            store(session, day(number), {"A": series}, source, mode)
        with sessions() as session:
            assert len(suspects.set_aside_now(session)) == waiting


def test_a_restored_backup_is_noticed(sessions, elsewhere, database_url, begun):
    restore = back_up(database_url)
    for value in (101.0, 102.0):
        with elsewhere.begin() as session:
            store(session, day(1), {"A": {29: value}}, force=True)
        with sessions() as session:
            check_now(session)
        restore()


def test_a_position_that_is_not_yet_taken_is_not_remembered(sessions, begun):
    with sessions() as session:
        queries.read(session, Vintage(day(999), 2), IDS)
    with sessions.begin() as session:
        store(session, day(0), {"A": {30: TRUE["A"][30]}})
    with sessions() as session:
        check_now(session)


def test_unchanged_series_are_the_same_read_only_objects(sessions, begun):
    found = []
    for number, mode in enumerate(Mode, 1):
        with sessions.begin() as session:
            store(
                session, day(number), {"A": history("A", 30 + number), "B": history("B")}, mode=mode
            )
        with sessions() as session:
            found.append(queries.read(session, queries.find_vintage(session)[0], IDS))
    assert [found[0][key] is found[1][key] for key in IDS] == [False, True, True]
    assert not any(array.flags.writeable for levels in found[1].values() for array in levels)


def test_threads_share_a_cache_that_is_too_small(sessions, begun, monkeypatch):
    small = Cache(10_000, cache._entries._values.getsizeof)
    monkeypatch.setattr(cache, "_entries", small)
    with sessions.begin() as session:
        for number in range(1, 7):
            store(session, day(number), {key: {29 + number: TRUE[key][29 + number]} for key in IDS})

    def read(number):
        with sessions() as session:
            found = queries.read(session, Vintage(day(number % 7), 7), IDS)
        return all(np.array_equal(found[key].values, TRUE[key][: 30 + number % 7]) for key in IDS)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(read, range(40)))
    assert 0 < small._values.currsize <= 10_000


def test_the_earliest_bounds_of_a_time_change_with_its_data_alone(sessions, begun):
    def bounds_after(change):
        with sessions.begin() as session:
            change(session)
            vintage = Vintage(day(99), queries.last_position(session), Scope("n"))
            assert queries.release_times(session, vintage, day(5), day(20)) == [day(10)]
            return queries.earliest_bounds(session, replace(vintage, as_of=day(10)))

    failure = Failure(release_id=4, nowcaster="n", reason="", left_out=True)
    first = bounds_after(lambda x: store(x, day(10), {"A": {30: 1000 * TRUE["A"][30]}}))
    assert first == bounds_after(lambda x: store(x, day(20), {"B": {30: TRUE["B"][30]}}))
    changes = [
        lambda x: store(x, day(2), {"C": {30: TRUE["C"][30]}}),
        lambda x: store(x, day(1), {"C": {30: TRUE["C"][29]}}),
        lambda x: releases.retract(x, 5),
        lambda x: suspects.confirm(x, 2),
        lambda x: x.add(failure),
    ]
    assert len({first, *map(bounds_after, changes)}) == 1 + len(changes)


def test_expected_days_follow_a_retraction(sessions, begun):
    due = {"A": (Period.parse("2016-05"), date(2016, 6, 15))}
    with sessions.begin() as session:
        for month, out in enumerate(["01-08", "02-05", "03-04", "04-08"]):
            at = datetime.fromisoformat(f"2016-{out}T13:30Z")
            levels = Levels(np.array([np.datetime64("2015-12") + month], "M8[D]"), TRUE["A"][-1:])
            release = Submission("x", Span(at, at), Mode.PARTIAL, {"A": levels})
            last = ingestion.ingest(session, release, force=True).release
        for expected in (date(2016, 6, 3), date(2016, 6, 15)):
            vintage = Vintage(day(120), queries.last_position(session))
            assert timing.expected_days(session, vintage, due) == {"A": expected}
            releases.retract(session, last.id)


@contextmanager
def counting_steps(sessions):
    """SQLite's own instructions, in tens."""
    steps = []

    def count(connection, *_):
        connection.set_progress_handler(lambda: steps.append(1), 10)

    event.listen(sessions.kw["bind"], "checkout", count)
    yield steps
    event.remove(sessions.kw["bind"], "checkout", count)


def test_the_work_of_a_post_and_its_read_does_not_grow_with_the_store(tmp_path):
    def work(size):
        sessions, scope = (
            open_database(f"sqlite:///{tmp_path}/{size}.db"),
            Scope("n", frozenset(IDS)),
        )
        with sessions.begin() as session:
            store(session, day(0), {key: history(key) for key in IDS}, mode=Mode.SNAPSHOT)
        fill(sessions, {key: Levels(MONTHS[:30], TRUE[key][:30]) for key in IDS}, size)
        for number in range(3):
            with counting_steps(sessions) as steps:
                with sessions.begin() as session:
                    store(session, day(300 + number), {"A": {30 + number: TRUE["A"][30 + number]}})
                with sessions() as session:
                    vintage = queries.find_vintage(session, scope=scope)[0]
                    queries.read(session, vintage, IDS)
                    suspects.set_aside(session, vintage)
                    queries.release_times(session, vintage, day(250), day(400))
                    queries.earliest_bounds(session, vintage)
        sessions.kw["bind"].dispose()
        return len(steps)

    assert work(1000) <= 1.1 * work(100)
