"""The published updates that were not honest estimates of their time, and so are not scored."""

from datetime import datetime
from heapq import heappop, heappush

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from app.nowcasts.tables import Update
from app.registry.directory import directory
from app.registry.tables import Model
from app.vintages.retracted_spans import retracted_spans


def from_retracted(session: Session, nowcaster: str) -> set[int]:
    """Return the ids of the nowcaster's updates that rest on a value that was retracted later."""
    unopened = retracted_spans(session, directory(session)[nowcaster].modelled)[::-1]
    if not unopened:
        return set()
    updates = select(Update.id, Update.position, Update.as_of).filter_by(nowcaster=nowcaster)
    updates = updates.where(Update.position >= unopened[-1].first).order_by(Update.position)
    opened: list[tuple[datetime, int]] = []  # a heap of spans, with the earliest release on top
    update_ids = set()
    for update_id, position, as_of in session.execute(updates):
        while unopened and unopened[-1].first <= position:
            span = unopened.pop()
            heappush(opened, (span.released_at, span.end))
        while opened and opened[0][1] <= position:
            heappop(opened)
        if opened and opened[0][0] <= as_of:
            update_ids.add(update_id)
    return update_ids


def with_hindsight() -> ColumnElement[bool]:
    """Whether a row of `Update` comes from a model that was trained on later data."""
    later = select(Model.id).where(Model.id == Update.model_id, Model.as_of > Update.as_of)
    return later.exists()
