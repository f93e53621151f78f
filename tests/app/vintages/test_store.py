"""The store against a reference that replays every release, cell by cell."""

from datetime import UTC, date, datetime

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sqlalchemy import text

from app.accuracy.tables import StoredBacktest
from app.database import Base, migrate, open_database
from app.errors import ConflictError
from app.jobs.periodic import PeriodicJob
from app.times import Span
from app.vintages import ingestion, queries, releases
from app.vintages.schemas import SeriesFields
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from model.data.variables import Levels

IDS = ["A", "B"]
MONTHS = [date(2000, month, 1) for month in (1, 2, 3)]
TIMES = [datetime(2001, 1, day, tzinfo=UTC) for day in range(1, 5)]
CELLS = st.dictionaries(st.sampled_from(MONTHS), st.sampled_from([1.0, 2.0, None]), min_size=1)
RELEASE = st.tuples(
    st.sampled_from(["x", "y"]),
    st.sampled_from(TIMES),
    st.sampled_from(Mode),
    st.dictionaries(st.sampled_from(IDS), CELLS, min_size=1),
)


def reference(arrived, as_of):
    said = []
    for source, at, mode, content in sorted(arrived, key=lambda release: release[1]):
        if at <= as_of:
            if mode == Mode.SNAPSHOT:
                said = [cell for cell in said if cell[0] != source or cell[1] not in content]
            said += [
                (source, key, *cell) for key, cells in content.items() for cell in cells.items()
            ]
    latest = {(key, day): value for _, key, day, value in said}
    return {cell: value for cell, value in latest.items() if value is not None}


def submission(source, at, mode, content):
    series = {
        key: Levels(np.array(list(cells), "datetime64[D]"), np.array(list(cells.values()), float))
        for key, cells in content.items()
    }
    return Submission(source, Span(at, at), mode, series, dict.fromkeys(IDS, SeriesFields()))


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.one_of(RELEASE, RELEASE, st.integers(0, 9)), min_size=1, max_size=10))
def test_every_time_and_position_matches_the_reference(sessions, events):
    with sessions() as session:  # rolled back at the end
        live, states = {}, {}
        for event in events:
            if not isinstance(event, int):
                receipt = ingestion.ingest(session, submission(*event), force=True)
                assert receipt.repeat == (event in live.values())
                live[receipt.release.id] = event
            elif live:
                del live[releases.retract(session, list(live)[event % len(live)]).id]
            states[queries.last_position(session)] = list(live.values())
        for position, arrived in states.items():
            for as_of in TIMES:
                found = queries.read(session, queries.Vintage(as_of, position), IDS)
                cells = {
                    (key, day): value
                    for key, (dates, values) in found.items()
                    for day, value in zip(dates.tolist(), values, strict=True)
                }
                assert cells == reference(arrived, as_of)


def test_the_migrations_build_the_tables_that_the_code_uses(sessions):
    with sessions() as session:
        context = MigrationContext.configure(session.connection())
        assert {
            PeriodicJob.__tablename__,
            StoredBacktest.__tablename__,
        } < Base.metadata.tables.keys()
        assert compare_metadata(context, Base.metadata) == []


def test_a_database_from_a_newer_version_is_left_alone(sessions, database_url):
    with sessions.begin() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(ConflictError, match="schema 9999"):
        open_database(database_url)
    with pytest.raises(ConflictError, match="newer d2fm"):
        migrate(sessions.kw["bind"])
