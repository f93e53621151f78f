"""Backing a database up, and restoring it in place under processes that keep running."""

import sqlite3
import subprocess
from contextlib import closing

import psycopg
from sqlalchemy import make_url

from tests.support.postgres import TOOLS


def back_up(url):
    """Back the database up, and return a function that restores it."""
    if url.startswith("sqlite"):
        backup = sqlite3.connect(":memory:")
        with closing(sqlite3.connect(make_url(url).database)) as database:
            database.backup(backup)
        return lambda: _restore_sqlite(backup, url)
    url = url.replace("+psycopg", "")
    dump = subprocess.check_output([TOOLS / "pg_dump", "--format", "custom", url])
    return lambda: _restore_postgresql(dump, url)


def _restore_sqlite(backup, url):
    with closing(sqlite3.connect(make_url(url).database)) as database:
        backup.backup(database)


def _restore_postgresql(dump, url):
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    subprocess.run([TOOLS / "pg_restore", "--no-owner", "--dbname", url], input=dump, check=True)
