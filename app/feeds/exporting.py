"""Every vintage, as one long table that `import` reads back to the same answers."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from sqlalchemy.orm import Session

from app.feeds.forms.described import DESCRIBING
from app.times import iso_time
from app.vintages import cells, queries, series
from app.vintages.statements import LatestValues
from model.data.variables import Levels

HEADER = ("series_id", "date", "value", "released_at", "source", *DESCRIBING)


def export_rows(session: Session) -> Iterator[list[object]]:
    """A row for each value that a moment's releases added, revised or withdrew.

    A series' first row describes it. A moment that changed nothing restates one value, so that it
    is still there to be the newest.
    """
    undescribed = series.catalogue(session)
    latest = LatestValues()
    statements = queries.all_statements(session, queries.last_position(session))
    for moment, group in groupby(statements, key=lambda pair: pair[1].released_at):
        before: dict[str, Levels] = {}
        sources = {}
        for key, statement in group:
            before.setdefault(key, latest.of(key))
            sources[key] = statement.source
            latest.add(key, statement)
        changes = {key: cells.difference(old, latest.of(key)) for key, old in before.items()}
        if not any(len(levels.dates) for levels in changes.values()):
            dates, values = latest.of(key)
            changes[key] = Levels(dates[-1:], values[-1:])
        for key in sorted(changes, key=lambda key: sources[key] == statement.source):
            for day, value in zip(*(each.tolist() for each in changes[key]), strict=True):
                about = undescribed.pop(key, None)
                fields = [getattr(about, name, None) for name in DESCRIBING]
                yield [
                    key,
                    day,
                    "" if np.isnan(value) else value,
                    iso_time(moment),
                    sources[key],
                    *fields,
                ]
