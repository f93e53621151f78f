"""The store's version follows every change, tells histories apart, and guards the schema."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import event, insert, text

from app import times
from app.accuracy.tables import ForecastRow
from app.database import Base, open_database, store_version
from app.nowcasts.publishing import publish_pending
from app.registry import nowcasters
from app.registry.directory import directory
from app.registry.spec import Spec
from app.vintages.tables import Series
from model.errors import NewerFormatError
from tests.support.api import get, metrics, post, refusal, work
from tests.support.backups import back_up
from tests.support.wakeups import change

BOOKKEEPING = {"versions", "chores"}
WRITTEN_WITH_ANOTHER = {
    *("statements", "suspects"),  # with a release
    *("estimates", "packed_estimates", "data_statuses"),  # with an update
    "backtest_series",
}
TRIGGERS = {
    "sqlite": "SELECT tbl_name FROM sqlite_master WHERE type = 'trigger'",
    "postgresql": "SELECT tgrelid::regclass::text FROM pg_trigger WHERE NOT tgisinternal",
}


def version_of(sessions):
    with sessions() as session:
        return store_version(session)


def run(sessions, statement):
    with sessions.kw["bind"].begin() as connection:
        connection.exec_driver_sql(statement)


def test_every_table_that_an_answer_can_show_has_its_three_triggers(sessions):
    with sessions() as session:
        tables = session.scalars(text(TRIGGERS[session.bind.name])).all()
    expected = Base.metadata.tables.keys() - BOOKKEEPING - WRITTEN_WITH_ANOTHER
    assert sorted(tables) == sorted([*expected] * 3)


def test_every_column_of_a_model_but_its_lease_changes_the_version(sessions, trained):
    unnoticed = []
    for column in Base.metadata.tables["models"].columns.keys():  # noqa: SIM118
        before = version_of(sessions)
        run(sessions, f"UPDATE models SET {column} = {column}")
        unnoticed += [column] * (version_of(sessions).registry == before.registry)
    assert unnoticed == ["leased_until"]


def test_a_restore_starts_a_new_history_even_at_the_same_number(sessions, database_url):
    restore, first = back_up(database_url), version_of(sessions)
    change(sessions)
    lost = version_of(sessions)
    restore()
    run(sessions, "UPDATE nowcasters SET spec = spec")
    restored = version_of(sessions)
    assert first.history == lost.history != restored.history
    assert first.number < lost.number == restored.number


def test_what_a_transaction_reads_of_its_own_writes_is_not_kept(sessions):
    before = version_of(sessions)
    with sessions() as session:
        directory(session)
        nowcasters.put(session, "trial", Spec())
        assert list(directory(session).entries) == ["default", "trial"]
        session.rollback()
        assert list(directory(session).entries) == ["default"]
    assert version_of(sessions) == before
    change(sessions)
    with sessions() as session:
        assert list(directory(session).entries) == ["default"]


def test_writers_that_commit_together_each_add_a_version(sessions):
    def add_series(number):
        run(
            sessions,
            "INSERT INTO series (id, name, frequency, transform, unit, group_name, delay_days, "
            f"aggregation, modelled) VALUES ('S{number}', '', '', '', '', '', 0, '', true)",
        )
        return version_of(sessions).history

    before = version_of(sessions)
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(add_series, range(40))) == {before.history}
    assert version_of(sessions).number == before.number + 40


def test_noticing_a_change_reads_no_table_of_data(client, sessions):
    client.put("/series/A", json={"frequency": "monthly"})
    forecast = {"series_id": "A", "period": "2016-01", "as_of": times.now(), "unit": "", "value": 1}
    with sessions.begin() as session:
        session.execute(insert(ForecastRow), [{**forecast, "source": f"{n}"} for n in range(50)])
    get(client, "/series")
    with sessions.begin() as session:
        session.get(Series, "A").name = "Another name"
    statements, engine = [], client.app.state.sessions.kw["bind"]
    client.app.state.versions._disconnect()  # so that the listener sees its next connection
    event.listen(engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    assert get(client, "/series")["items"][0]["name"] == "Another name"
    assert any("FROM versions" in statement for statement in statements)
    assert not any("rival_forecasts" in statement for statement in statements)


def test_a_process_stops_work_once_a_newer_one_has_migrated(client, sessions, trained):
    get(client, "/nowcast/GDPC1")
    post(client, "2016-07-08", ("PAYEMS", "2016-06", 144_000))
    run(sessions, "UPDATE alembic_version SET version_num = '9999'")
    before = dump_counts(sessions)
    for reply in (
        *map(client.get, ("/nowcast/GDPC1", "/releases", "/readyz")),
        post(client, "2016-07-09", ("PAYEMS", "2016-06", 144_001)),
        client.post("/models"),
    ):
        assert "now has schema 9999" in refusal(reply, 503)
    assert metrics(client)[("d2fm_database_up",)] == 0
    for job in (publish_pending, work):
        with pytest.raises(NewerFormatError, match="upgrade d2fm"):
            job(sessions)
    assert dump_counts(sessions) == before


def dump_counts(sessions):
    with sessions.kw["bind"].connect() as connection:
        tables = ("releases", "updates", "models")
        return [connection.scalar(text(f"SELECT count(*) FROM {table}")) for table in tables]


def test_an_older_backup_gets_503_until_the_schema_is_back(client, database_url):
    restore, other = back_up(database_url), open_database(database_url)
    get(client, "/series")
    run(other, "DROP TABLE versions")
    assert "run `d2fm migrate`" in refusal(client.get("/series"), 503)
    restore()
    assert get(client, "/series")["items"] == []
    other.kw["bind"].dispose()


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_restore_is_an_outage_until_its_last_trigger_is_back(client, sessions, database_url):
    restore = back_up(database_url)
    run(sessions, "DROP TRIGGER d2fm_updates_update ON updates")
    for reply in (client.get("/readyz"), client.put("/series/A", json={})):
        assert "wait for any restore to end" in refusal(reply, 503)
    restore()
    assert client.put("/series/A", json={}).status_code == 201
