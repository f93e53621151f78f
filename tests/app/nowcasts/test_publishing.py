"""What happens while an update is computed, what is kept of it, and pruning."""

import re
from collections import deque

import pytest
from sqlalchemy import select

from app.cli.prune import prune
from app.database import open_database
from app.jobs import webhook
from app.nowcasts.information_set import InformationSet
from app.nowcasts.publishing import publish_pending
from app.nowcasts.tables import Update
from app.registry import activations
from app.registry.tables import Model
from app.settings import Settings
from tests.support.api import get, post, refusal

GDP = "/nowcast/GDPC1"
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def payrolls(client, day):
    return post(client, f"2016-07-{day:02d}", ("PAYEMS", "2016-06", 143_900 + 10 * day)).json()


def add_copy(sessions, status="ready"):
    """Another model like the first. If it is ready, it holds in the place of all before it."""
    with sessions.begin() as session:
        first = session.get(Model, 1)
        names = set(Model.__table__.columns.keys()) - {"id", "status"}
        model = Model(status=status, **{name: getattr(first, name) for name in names})
        session.add(model)
        session.flush()
        if status == "ready":
            activations.activate(session, "default", model, model.as_of)


@on_sqlite
def test_nothing_is_doubled_or_lost_whatever_comes_during_an_update(
    client, sessions, database_url, trained, monkeypatch
):
    other, meanwhile, forecast = open_database(database_url), deque(), InformationSet.forecast

    def interrupted(self, session):
        if meanwhile:
            meanwhile.popleft()()
        return forecast(self, session)

    def published_despite(day, *interruptions):
        """The model and the position of each update that a post leads to."""
        with sessions() as session:
            count = len(session.scalars(select(Update.id)).all())
        payrolls(client, day)
        meanwhile.append(lambda: [each() for each in interruptions])
        publish_pending(sessions)
        assert get(client, "/releases", status="pending")["items"] == []
        with sessions() as session:
            rows = select(Update.model_id, Update.position).order_by(Update.id)
            return session.execute(rows).all()[count:]

    def another_scheduler():
        publish_pending(other)

    monkeypatch.setattr(InformationSet, "forecast", interrupted)
    assert published_despite(1, lambda: payrolls(client, 2)) == [(1, 2), (1, 3)]
    assert published_despite(3, another_scheduler) == [(1, 4)]
    assert published_despite(4, lambda: client.post("/releases/5/retract")) == [(1, 5), (1, 6)]
    assert published_despite(5, lambda: add_copy(sessions)) == [(2, 7)]
    assert published_despite(6, lambda: add_copy(sessions), another_scheduler) == [(3, 8)]
    other.kw["bind"].dispose()


@on_sqlite
def test_the_last_status_and_indicator_follow_each_update(client, sessions, trained, monkeypatch):
    settings = Settings(webhook_url="http://localhost/", webhook_secret="s", webhook_suspects=True)
    events, seen = [], []
    monkeypatch.setattr(webhook, "_send", lambda event, _: events.append(event))
    webhook.notify(sessions, settings)
    for change in (
        lambda: post(client, "2016-07-01", ("HSN1F", "2016-06", 592_000)),
        lambda: payrolls(client, 8),
        lambda: client.post("/releases/3/retract"),
        lambda: client.post("/releases/2/confirm"),
    ):
        change()
        publish_pending(sessions)
        for path, field in (("/indicator", "points"), (GDP, "doubted")):
            served, computed = get(client, path), get(client, path, as_of="2016-07-09")
            assert served[field] == computed[field]
            seen.append(served[field])
    assert (seen[0] == seen[4] != seen[2], seen[1] == seen[5] != seen[7]) == (True, True)
    assert webhook.notify(sessions, settings)
    (event_id,) = [event["id"] for event in events if event["type"] == "values.set_aside"]
    assert re.fullmatch(r"update-2-\w+-set-aside", event_id)
    counts = {"2016Q1": 1, "2016Q2": 5, "2017Q1": 4, "2017Q2": 0, "9999Q4": 0, "1000Q1": 0}
    assert {x: len(get(client, f"{GDP}/history", period=x)["points"]) for x in counts} == counts


def test_pruning_drops_only_what_never_served(
    client, sessions, database_url, trained, monkeypatch, capsys
):
    def pruned():
        return [each["id"] for each in get(client, "/models")["items"] if each["pruned_at"]]

    monkeypatch.setenv("D2FM_DATABASE_URL", database_url)
    for status in ("rejected", "ready", "ready"):
        add_copy(sessions, status)
    before = get(client, GDP, model_id=3)["value"]
    prune(dry_run=True)
    assert ("Would drop 2 artifacts" in capsys.readouterr().out, pruned()) == (True, [])
    prune()
    assert ("Dropped 2 artifacts" in capsys.readouterr().out, pruned()) == (True, [3, 2])
    for response in (client.get(f"{GDP}?model_id=3"), client.post("/models/3/activate")):
        assert "dropped by `d2fm prune`" in refusal(response, 409)
    assert [get(client, GDP, model_id=key)["value"] for key in (1, 4)] == [before, before]
    prune()
    assert "nothing to prune" in capsys.readouterr().out
