"""Databases for tests, on SQLite and on PostgreSQL."""

import uuid

from sqlalchemy import create_engine

BACKENDS = ["sqlite", "postgresql"]


def new_database(request, backend):
    """The URL of an empty database, which is dropped when the request's scope ends."""
    if backend == "sqlite":
        return f"sqlite:///{request.getfixturevalue('tmp_path_factory').mktemp('db')}/d2fm.db"
    server = request.getfixturevalue("postgres")
    name = f"test_{uuid.uuid4().hex}"

    def run(statement):
        engine = create_engine(server, isolation_level="AUTOCOMMIT")
        with engine.connect() as connection:
            connection.exec_driver_sql(statement)
        engine.dispose()

    run(f"CREATE DATABASE {name}")
    request.addfinalizer(lambda: run(f"DROP DATABASE {name} WITH (FORCE)"))
    return server.set(database=name).render_as_string(hide_password=False)
