"""An outage gets 503, and a faulty statement is not taken for one."""

import pytest
from sqlalchemy import make_url, text
from sqlalchemy.exc import OperationalError

from app.database import OUTAGES, make_engine
from tests.support.api import client_for, get, refusal

TOO_COMPLEX = "SELECT 1 WHERE " + " + ".join(["1"] * 50_000) + " > 0"


def test_a_statement_that_is_too_complex_is_no_outage(sessions):
    with sessions() as session, pytest.raises(OperationalError) as raised:
        session.execute(text(TOO_COMPLEX))
    assert not isinstance(raised.value, OUTAGES)


def test_a_read_only_server_is_not_ready_and_recovers_without_a_restart(postgres_url):
    def set_read_only(value):
        with administrator.begin() as connection:
            connection.exec_driver_sql("SET TRANSACTION READ WRITE")
            name = make_url(postgres_url).database
            connection.exec_driver_sql(
                f"ALTER DATABASE {name} SET default_transaction_read_only = {value}"
            )

    def put():
        return client.put("/series/A", json={"frequency": "monthly"})

    administrator = make_engine(postgres_url)
    with client_for(postgres_url) as client:
        set_read_only("on")
        client.app.state.sessions.kw["bind"].dispose()
        for reply in (client.get("/readyz"), put()):
            assert refusal(reply, 503) == "the database is read-only"
        assert get(client, "/series")["items"] == []
        set_read_only("off")
        assert [put().status_code for _ in range(2)][-1] in (200, 201)
        get(client, "/readyz")
    administrator.dispose()
