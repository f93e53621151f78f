"""A migration does not run under other d2fm processes."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from importlib.resources import files

import psycopg
import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import make_url

from app.database import make_engine, migrate, other_clients, revisions
from app.errors import ConflictError
from tests.support.postgres import PGBOUNCER, own_postgres, pgbouncer


def create_schema(url, revision):
    engine, config = make_engine(url), Config()
    config.set_main_option("script_location", str(files("migrations")))
    with engine.begin() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, revision)
    engine.dispose()


def idle_client(url, application_name):
    if url.startswith("sqlite"):
        connection = sqlite3.connect(make_url(url).database)
    else:
        plain = url.replace("+psycopg", "")
        connection = psycopg.connect(plain, application_name=application_name, autocommit=True)
    connection.execute("SELECT count(*) FROM releases").fetchall()
    return closing(connection)


def migrated(url, **options):
    engine = make_engine(url)
    try:
        return migrate(engine, **options) == revisions()[-1]
    finally:
        engine.dispose()


@pytest.mark.parametrize(("revision", "application_name"), [("0001", ""), ("0007", "d2fm")])
def test_it_refuses_under_an_idle_older_process(
    database_url, revision, application_name, monkeypatch
):
    create_schema(database_url, revision)
    with idle_client(database_url, application_name) as older, monkeypatch.context() as patch:
        patch.setattr(other_clients, "GRACE_SECONDS", 0.1)
        with pytest.raises(ConflictError, match="Stop every d2fm process"):
            migrated(database_url)
        assert older.execute("SELECT * FROM alembic_version").fetchall() == [(revision,)]
    assert migrated(database_url)
    with idle_client(database_url, "d2fm"):
        assert migrated(database_url)  # there is nothing to do


def test_it_can_be_forced(database_url):
    create_schema(database_url, "0007")
    with idle_client(database_url, "d2fm") as older:
        assert migrated(database_url, force=True)
        assert older.execute("SELECT * FROM alembic_version").fetchall() == [(revisions()[-1],)]


def test_other_programs_and_other_migrations_are_not_in_the_way(postgres_url):
    create_schema(postgres_url, "0007")
    with idle_client(postgres_url, "psql"), ThreadPoolExecutor(2) as pool:
        assert list(pool.map(migrated, [postgres_url] * 2)) == [True, True]


@pytest.mark.slow
@pytest.mark.skipif(not PGBOUNCER, reason="needs PgBouncer: apt-get install pgbouncer")
def test_what_a_pooler_keeps_of_stopped_processes_is_not_in_the_way():
    with own_postgres() as server, pgbouncer(server.url) as pooled:
        create_schema(server.url, "0007")
        with (
            idle_client(pooled, "d2fm") as first,
            idle_client(pooled, "d2fm") as second,
            first.transaction(),
        ):
            second.execute("SELECT 1")
        assert migrated(pooled)
