"""Which published updates rest on a retracted value."""

import random
from datetime import UTC, datetime, timedelta

import numpy as np
from sqlalchemy import event, insert, select

from app.nowcasts import unscored
from app.nowcasts.tables import Update
from app.vintages import cells
from app.vintages.tables import Release, StatementRow
from model.data.variables import Levels
from tests.support.api import get

MODELLED, UNMODELLED = ["PAYEMS", "INDPRO"], "OTHER"
MONTHS = np.arange("2016-01", "2016-05", dtype="datetime64[M]").astype("datetime64[D]")


def day(number):
    return datetime(2016, 7, 1, tzinfo=UTC) + timedelta(days=number)


def store_random_history(sessions, count, *, seed, longest_wait):
    """Store releases in any order of time, most of them retracted, and return them."""
    rng, releases, statements = random.Random(seed), [], []
    for number in range(2, count + 2):
        position = 2 * count * number
        wait = 2 * count * rng.randrange(longest_wait) + number
        stated = {
            series_id: set(rng.sample(range(len(MONTHS)), rng.randint(1, 3)))
            for series_id in rng.sample([*MODELLED, UNMODELLED], rng.randint(1, 2))
        }
        retracted = rng.random() < 0.8
        releases.append(
            {
                **dict.fromkeys(("released_at", "stated_at", "ingested_at"), day(rng.randrange(9))),
                **{"id": number, "position": position, "new": 0, "revised": 0, "withdrawn": 0},
                "source": rng.choice("ab"),
                "mode": rng.choice(["partial", "partial", "snapshot"]),
                "content_hash": str(rng.randrange(count // 4)),
                "retracted_position": position + wait if retracted else None,
                "status": "retracted" if retracted else "applied",
                "reason": "it failed" if retracted and rng.random() < 0.05 else None,
                "flags": [],
            }
        )
        statements.append(stated)
    rows = [
        {
            "release_id": release["id"],
            "series_id": series_id,
            "cells": cells.pack(Levels(MONTHS[sorted(months)], np.ones(len(months)))),
        }
        for release, stated in zip(releases, statements, strict=True)
        for series_id, months in stated.items()
    ]
    with sessions.begin() as session:
        session.execute(insert(Release).execution_options(render_nulls=True), releases)
        session.execute(insert(StatementRow), rows)
    return [release | {"stated": x} for release, x in zip(releases, statements, strict=True)]


def rests_on_retracted(update, releases):
    """The definition, value by value."""
    arrived = [release for release in releases if release["position"] <= update.position]
    standing = {
        (x["content_hash"], x["released_at"]) for x in releases if not x["retracted_position"]
    }

    def is_restated(release, series_id, month):
        return any(
            month in later["stated"][series_id]
            or (later["mode"], later["source"]) == ("snapshot", release["source"])
            for later in arrived
            if later["position"] > release["position"] and series_id in later["stated"]
            if later["released_at"] >= release["released_at"]
        )

    return any(
        not is_restated(release, series_id, month)
        for release in arrived
        if update.position < (release["retracted_position"] or 0) and not release["reason"]
        if release["released_at"] <= update.as_of
        if (release["content_hash"], release["released_at"]) not in standing
        for series_id in MODELLED
        for month in release["stated"].get(series_id, ())
    )


def test_the_marked_updates_are_those_of_the_definition(client, sessions, trained):
    client.put(f"/series/{UNMODELLED}", json={})
    releases = store_random_history(sessions, 200, seed=0, longest_wait=8)
    updates = [
        {"model_id": 1, "release_id": 1, "published_at": day(9), "data_status": {}}
        | {"position": position, "as_of": day(number)}
        for release in releases
        for position in {release["position"], release["retracted_position"]} - {None}
        for number in (0, 3, 8)
    ]
    with sessions.begin() as session:
        session.execute(insert(Update), updates)
        stored = session.scalars(select(Update)).all()
        expected = {update.id for update in stored if rests_on_retracted(update, releases)}
        assert unscored.from_retracted(session, "default") == expected
    assert 0.2 < len(expected) / len(stored) < 0.8


def test_thousands_of_retractions_take_few_queries(client, sessions, trained):
    client.put(f"/series/{UNMODELLED}", json={})
    store_random_history(sessions, 2000, seed=1, longest_wait=2000)
    queries = []
    engine = client.app.state.sessions.kw["bind"]
    event.listen(engine, "before_cursor_execute", lambda *arguments: queries.append(arguments[2]))
    assert get(client, "/nowcast/GDPC1/history", period="2016Q2")["points"]
    assert len(queries) < 100
