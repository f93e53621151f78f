"""Years of small releases, made up and stored in a moment."""

from datetime import UTC, datetime, timedelta

import numpy as np
from sqlalchemy import func, insert, select

from app.vintages import cells
from app.vintages.submission import content_hash
from app.vintages.tables import Mode, Release, StatementRow, Status
from model.data.variables import Levels

SOURCES, BEGINS = 50, datetime(2016, 7, 1, tzinfo=UTC)


def fill(sessions, series, count):
    """Store that many reports as applied, in bulk."""
    with sessions.begin() as session:
        last = session.scalar(select(func.max(Release.position))) or 0
        reports = [report(series, number) for number in range(1, count + 1)]
        releases = [
            {
                **dict.fromkeys(("released_at", "stated_at", "ingested_at", "applied_at"), at),
                **{"new": 0, "revised": len(said), "withdrawn": 0, "flags": []},
                **{"source": source, "mode": Mode.PARTIAL, "status": Status.APPLIED},
                "content_hash": content_hash(Mode.PARTIAL, said),
                "position": position,
            }
            for position, (source, at, said) in enumerate(reports, last + 1)
        ]
        session.execute(insert(Release), releases)
        ids = session.scalars(
            select(Release.id).where(Release.position > last).order_by("position")
        )
        rows = [
            {"series_id": key, "release_id": release_id, "cells": cells.pack(levels)}
            for release_id, (_, _, said) in zip(ids.all(), reports, strict=True)
            for key, levels in said.items()
        ]
        session.connection().execute(insert(StatementRow), rows)


def report(series, number):
    """A small revision to one of each series' last three values, from one of many sources."""
    row = [-1 - number % 3]
    said = {
        key: Levels(dates[row], values[row] * (1 + 1e-4 * np.sin(number)))
        for key, (dates, values) in series.items()
    }
    return f"feed{number % SOURCES}", BEGINS + timedelta(minutes=number), said
