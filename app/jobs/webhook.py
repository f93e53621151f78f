"""Telling a webhook when the target's nowcast moves, or a value is set aside.

Events go in order, signed, and at least once.
"""

import hmac
import json
import logging
from base64 import b64encode
from datetime import timedelta
from fnmatch import fnmatchcase
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app import times
from app.database import Sessions
from app.jobs import periodic
from app.nowcasts import data_status, published
from app.nowcasts.schemas import EstimateOut
from app.nowcasts.tables import Update
from app.registry import models
from app.settings import Settings, signing_key
from model.data.transforms import Unit

MOST_FAILURES = 15  # with the waits doubling from a second to an hour, about four hours
_NAME, _HOLD, _TIMEOUT_SECONDS = "webhook", timedelta(seconds=40), 10
log = logging.getLogger(__name__)


def notify(sessions: Sessions, settings: Settings) -> bool:
    """Go through the updates since the last that was told. Returns whether none is left.

    The first call only marks the place.
    """
    while _is_behind(sessions):
        if (job := periodic.claim(sessions, _NAME, _HOLD)) is None:
            return False
        with sessions() as session:
            after = select(Update).where(Update.id > (job.cursor or 0)).order_by(Update.id)
            update = None if job.cursor is None else session.scalar(after.limit(1))
            events = _events(session, update, settings) if update else []
            reached = (
                update.id if update else _newest(session) if job.cursor is None else job.cursor
            )
        if problem := next(filter(None, (_send(each, settings) for each in events)), None):
            job.failures += 1
            last = job.failures >= MOST_FAILURES
            log.error("webhook for update %d: %s%s", reached, problem, "; given up" * last)
            if not last:
                periodic.reschedule(
                    sessions, job, timedelta(seconds=min(2 ** (job.failures - 1), 3600))
                )
                return False
        job.cursor, job.failures = reached, 0
        periodic.reschedule(sessions, job, timedelta())
    return True


def _newest(session: Session) -> int:
    return session.scalar(select(func.max(Update.id))) or 0


def _is_behind(sessions: Sessions) -> bool:
    with sessions() as session:
        job = session.get(periodic.PeriodicJob, _NAME)
        return job is None or job.cursor is None or job.cursor < _newest(session)


def _events(session: Session, update: Update, settings: Settings) -> list[dict[str, Any]]:
    if not any(fnmatchcase(update.nowcaster, each) for each in settings.webhook_nowcasters):
        return []
    own = select(Update).where(Update.nowcaster == update.nowcaster, Update.id < update.id)
    earlier = session.scalar(own.order_by(Update.id.desc()).limit(1))
    events = [
        _set_aside(update, earlier) if settings.webhook_suspects else None,
        _moved(session, update, earlier.id, settings.webhook_threshold) if earlier else None,
    ]
    return [each for each in events if each]


def _event_id(update: Update) -> str:
    """It includes the time, because an update's id is used again after a failover or a restore."""
    return f"update-{update.id}-{update.published_at:%Y%m%dT%H%M%S%f}"


def _set_aside(update: Update, earlier: Update | None) -> dict[str, Any] | None:
    before = earlier.data_status if earlier else None
    if not (values := data_status.newly_set_aside(update.data_status, before)):
        return None
    return {
        "type": "values.set_aside",
        "id": f"{_event_id(update)}-set-aside",
        "nowcaster": update.nowcaster,
        "as_of": times.iso_time(update.as_of),
        "values": values,
    }


def _moved(
    session: Session, update: Update, earlier: int, threshold: float
) -> dict[str, Any] | None:
    """The backcast and nowcast that moved since the update before."""
    model = models.get(session, update.model_id)
    target = (model.summary or {})["target"]
    found = published.read(session, [earlier, update.id], target)
    before, estimates = {row.period: row.value for row in found[earlier]}, found[update.id]
    moves = [
        {**EstimateOut(**row._asdict()).model_dump(mode="json"), "previous": before[row.period]}
        for row in estimates[:2]
        if row.period in before and abs(row.value - before[row.period]) > threshold
    ]
    if not moves:
        return None
    is_adjusted = None
    if not models.artifact_error(model):
        fitted = models.open_model(model)
        is_adjusted = fitted.variables[fitted.columns[target]].is_adjusted_in(
            Unit(estimates[0].unit)
        )
    return {
        "type": "nowcast.moved",
        "id": _event_id(update),
        "nowcaster": update.nowcaster,
        "series_id": target,
        "unit": estimates[0].unit,
        "seasonally_adjusted": is_adjusted,
        "as_of": times.iso_time(update.as_of),
        "model_id": update.model_id,
        "release_id": update.release_id,
        "estimates": moves,
    }


def _send(event: dict[str, Any], settings: Settings) -> str | None:
    """What went wrong, if anything. It never names the address, which may hold a token."""
    import httpx  # slow to load, and most schedulers have no webhook

    assert settings.webhook_url
    assert settings.webhook_secret
    body, stamp = json.dumps(event), str(int(times.now().timestamp()))
    signed = f"{event['id']}.{stamp}.{body}".encode()
    key = signing_key(settings.webhook_secret, settings.webhook_secret_format)
    signature = hmac.digest(key, signed, "sha256")
    headers = {
        "Content-Type": "application/json",
        "Webhook-Id": event["id"],
        "Webhook-Timestamp": stamp,
        "Webhook-Signature": f"v1,{b64encode(signature).decode()}",
    }
    try:
        with httpx.stream(
            "POST", settings.webhook_url, content=body, headers=headers, timeout=_TIMEOUT_SECONDS
        ) as reply:
            return None if reply.is_success else f"it answered {reply.status_code}"
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return type(error).__name__
